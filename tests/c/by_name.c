/* A host that starts its tools by name, and writes a result that appears whole or not at all. */

#include "boxes.h"

static double shared_area(void) {
    const double a[][2] = {{0, 3}}, b[][2] = {{1, 5}};
    QuadratVector *job;
    QuadratResults results;
    double area = 0;
    FAILS(quadrat_vector_new("richness", "{}", NULL, &job), QUADRAT_ERROR_INVALID, "overlay");
    CHECK(job == NULL);
    FAILS(quadrat_vector_new(NULL, "{}", NULL, &job), QUADRAT_ERROR_MISUSE, "tool");
    OK(quadrat_vector_new("overlay", "{\"operation\": \"intersection\"}", NULL, &job));
    OK(push_boxes(job, QUADRAT_LAYER_A, 1, a));
    OK(push_boxes(job, QUADRAT_LAYER_B, 1, b));
    do {
        OK(quadrat_vector_step(job, &results));
        for (size_t at = 0; at < results.count; at++) area += results.area[at];
    } while (results.kind != QUADRAT_STEP_DONE);
    OK(quadrat_vector_free(job));
    return area;
}

static void count_classes(void) {
    const char *const raster = "{\"width\": 4, \"height\": 1, \"cell_type\": \"uint8\"}";
    const uint8_t cells[] = {7, 7, 3, 9}, expected[] = {1, 2, 3, 2};
    uint8_t richness[4] = {0};
    QuadratFocal *job;
    QuadratStep step;
    FAILS(quadrat_focal_new("overlay", raster, "{\"radius\": 1}", NULL, &job), QUADRAT_ERROR_INVALID, "richness");
    OK(quadrat_diversity_new(raster, "{\"radius\": 1, \"metrics\": \"shannon\"}", NULL, &job));
    OK(quadrat_focal_free(job));
    OK(quadrat_focal_new("richness", raster, "{\"radius\": 1}", NULL, &job));
    do {
        OK(quadrat_focal_step(job, &step));
        if (step.kind == QUADRAT_STEP_READ) OK(quadrat_focal_push(job, cells, sizeof cells, NULL, 0));
        if (step.kind == QUADRAT_STEP_WRITE) OK(quadrat_focal_pull(job, richness, sizeof richness));
    } while (step.kind != QUADRAT_STEP_DONE);
    CHECK(memcmp(richness, expected, sizeof expected) == 0);
    OK(quadrat_focal_free(job));
}

/* Writes a number to a draft of `path`, and perhaps commits it. */
static void save(const char *path, double number, int commits) {
    QuadratOutput *output;
    const char *draft;
    FILE *file;
    OK(quadrat_output_new(path, 0, NULL, &output));
    OK(quadrat_output_path(output, &draft));
    CHECK((file = fopen(draft, "w")) && fprintf(file, "%g\n", number) > 0 && fclose(file) == 0);
    OK(quadrat_check_written(draft));
    if (commits) {
        OK(quadrat_output_commit(output));
        FAILS(quadrat_output_commit(output), QUADRAT_ERROR_MISUSE, "committed");
    }
    OK(quadrat_output_free(output));
}

int main(int count, char **arguments) {
    char path[4096];
    const char *const inputs[] = {path};
    const char *side_files;
    double saved = 0;
    FILE *file;
    CHECK(count == 2 && quadrat_abi_version() >= 6);
    snprintf(path, sizeof path, "%s/area.txt", arguments[1]);
    count_classes();
    save(path, shared_area(), 1);
    save(path, -1, 0);
    CHECK((file = fopen(path, "r")) && fscanf(file, "%lf", &saved) == 1 && fclose(file) == 0 && saved == 4);
    FAILS(quadrat_output_check(path, 1, inputs), QUADRAT_ERROR_INVALID, "is the input");
    OK(quadrat_side_files("parcels.shp", &side_files));
    CHECK(strstr(side_files, "\"parcels.qix\""));
    puts(quadrat_version());
    return 0;
}
