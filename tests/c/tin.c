/* A whole host of triangulated surfaces. Its argument is a folder to write in. */

#include <math.h>

#include "check.h"

static const double SQUARE[] = {0, 0, 1, 2, 0, 1, 2, 2, 1, 0, 2, 1};
/* The centres of these cells are that square's corners. */
static const char *RASTER = "{\"width\": 2, \"height\": 2, \"cell_type\": \"int16\", \"transform\": [-1, 2, 0, 3, 0, -2]}";
static const int16_t RAMP[] = {0, 2, 0, 2};

/* Runs a job to its end, and gives its numbers and then its report. */
static const char *run(QuadratTin *job) {
    static char text[1000];
    char *end = text;
    const char *report;
    QuadratNumbers step;
    do {
        OK(quadrat_tin_step(job, &step));
        for (size_t at = 0; at < step.count * step.width; at++) {
            end += step.numbers[at] == step.numbers[at] ? sprintf(end, "%g ", step.numbers[at]) : sprintf(end, "none ");
        }
    } while (step.kind != QUADRAT_STEP_DONE);
    OK(quadrat_tin_report(job, &report));
    strcpy(end, report);
    OK(quadrat_tin_free(job));
    return text;
}

int main(int count, char **arguments) {
    const double sites[] = {1, 1, 0.5, 1, 9, 9}, peak[] = {1, 1, 5, NAN, NAN}, away[] = {1, 1, NAN, 3, 1};
    const double face[] = {0, 0, 0, 0, 1, 2, 1, 0, 1}, ring[] = {0, 0, 1, 0, 1, 2, 0, 2, 0, 0};
    const uint32_t head[] = {3, 1, 5};
    const int64_t id = 7;
    unsigned char zone[93] = {1};
    const size_t zone_end = sizeof zone;
    char path[500], options[600];
    const char *text;
    double height;
    QuadratTin *job;
    QuadratSurface *surface;
    QuadratNumbers step;
    CHECK(count == 2 && strlen(arguments[1]) < 400);
    sprintf(path, "%s/site.qtin", arguments[1]);
    memcpy(zone + 1, head, sizeof head);
    memcpy(zone + 13, ring, sizeof ring);

    sprintf(options, "{\"path\": \"%s\", \"crs\": \"local\"}", path);
    OK(quadrat_tin_build_new(options, NULL, &job));
    FAILS(quadrat_tin_push_points(job, QUADRAT_LAYER_B, 4, SQUARE), QUADRAT_ERROR_MISUSE, "no such surface");
    FAILS(quadrat_tin_push_points(job, QUADRAT_LAYER_A, 4, NULL), QUADRAT_ERROR_MISUSE, "null");
    FAILS(quadrat_tin_report(job, &text), QUADRAT_ERROR_MISUSE, "not done");
    OK(quadrat_tin_push_points(job, QUADRAT_LAYER_A, 4, SQUARE));
    CHECK(strstr(run(job), "\"triangles\":2"));
    OK(quadrat_surface_crs(path, &text));
    CHECK(!strcmp(text, "local"));

    OK(quadrat_tin_volume_new("{\"zones\": true}", NULL, &job));
    OK(quadrat_tin_use_file(job, QUADRAT_LAYER_A, path));
    OK(quadrat_tin_use_raster(job, QUADRAT_LAYER_B, RASTER));
    FAILS(quadrat_tin_push_cells(job, QUADRAT_LAYER_B, RAMP, 2, NULL, 0), QUADRAT_ERROR_MISUSE, "whole rows");
    OK(quadrat_tin_push_cells(job, QUADRAT_LAYER_B, RAMP, 4, NULL, 0));
    FAILS(quadrat_tin_step(job, &step), QUADRAT_ERROR_MISUSE, "1 of its 2 rows");
    OK(quadrat_tin_push_cells(job, QUADRAT_LAYER_B, RAMP + 2, 4, NULL, 0));
    OK(quadrat_tin_push(job, QUADRAT_LAYER_ZONES, 1, &id, &zone_end, zone, zone_end, NULL));
    CHECK(!strncmp(run(job), "1 0 2 {", 7));

    sprintf(options, "{\"path\": \"%s\"}", path);
    OK(quadrat_tin_edit_new(options, NULL, &job));
    OK(quadrat_tin_push_changes(job, NULL, 1, &id, peak));
    CHECK(strstr(run(job), "\"triangles\":4"));
    OK(quadrat_tin_edit_new(options, NULL, &job));
    OK(quadrat_tin_push_changes(job, "move", 1, &id, away));
    while (quadrat_tin_step(job, &step) == QUADRAT_OK) CHECK(step.kind != QUADRAT_STEP_DONE);
    FAILS(quadrat_tin_step(job, &step), QUADRAT_ERROR_INVALID, "change 7, to move at (1, 1), would fold");
    OK(quadrat_tin_free(job));

    OK(quadrat_tin_sample_new("{}", NULL, &job));
    OK(quadrat_tin_use_file(job, QUADRAT_LAYER_A, path));
    OK(quadrat_tin_push_sites(job, 3, sites));
    CHECK(!strncmp(run(job), "5 3 none {", 10));
    OK(quadrat_surface_open(path, &surface));
    OK(quadrat_surface_describe(surface, &text));
    OK(quadrat_surface_height(surface, 1.5, 1, &height));
    CHECK(height == 3 && strstr(text, "\"vertices\":5"));
    OK(quadrat_surface_free(surface));

    OK(quadrat_tin_export_new("{}", NULL, &job));
    OK(quadrat_tin_push_triangles(job, QUADRAT_LAYER_A, 1, face));
    CHECK(!strncmp(run(job), "0 0 0 1 0 1 0 1 2 {", 19));
    FAILS(quadrat_tin_export_new("{\"zones\": true}", NULL, &job), QUADRAT_ERROR_INVALID, "unknown field");
    OK(quadrat_tin_export_new("{}", NULL, &job));
    OK(quadrat_tin_cancel(job));
    FAILS(quadrat_tin_push_triangles(job, QUADRAT_LAYER_A, 1, face), QUADRAT_ERROR_CANCELLED, "cancel");
    OK(quadrat_tin_free(job));
    puts(quadrat_version());
    return 0;
}
