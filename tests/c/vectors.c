/* A whole host of the vector jobs. Its argument is a folder to write an index in. */

#include <math.h>

#include "boxes.h"

/* Runs a job to its end and frees it. Gives "a b [area [percent]];" for each result. */
static const char *finish(QuadratVector *job) {
    static char text[1000];
    char *end = text;
    const char *report;
    QuadratResults results;
    *end = 0;
    do {
        OK(quadrat_vector_step(job, &results));
        for (size_t at = 0; at < results.count; at++) {
            end += sprintf(end, "%d %d", (int)results.a[at], (int)results.b[at]);
            if (results.area) end += sprintf(end, " %g", results.area[at]);
            if (results.percent) end += sprintf(end, " %g", results.percent[at]);
            if (results.wkb) CHECK(results.wkb[(at ? results.wkb_ends[at - 1] : 0) + 1] == 6);
            end += sprintf(end, ";");
        }
    } while (results.kind != QUADRAT_STEP_DONE);
    OK(quadrat_vector_report(job, &report));
    CHECK(strstr(report, "\"warnings\":[") && results.progress == 1);
    FAILS(push_boxes(job, QUADRAT_LAYER_A, 0, NULL), QUADRAT_ERROR_MISUSE, "no more input");
    OK(quadrat_vector_free(job));
    return text;
}

static const double A[][2] = {{0, 2}, {2, 4}, {4, 6}}, B[][2] = {{3, 7}};

static void overlay_and_tabulate(void) {
    QuadratVector *job;
    OK(quadrat_overlay_new("{\"operation\": \"union\"}", NULL, &job));
    OK(push_boxes(job, QUADRAT_LAYER_B, 1, B));
    OK(push_boxes(job, QUADRAT_LAYER_A, 3, A));
    CHECK(!strcmp(finish(job), "0 -1 4;1 0 2;1 -1 2;2 0 4;-1 0 2;"));

    OK(quadrat_tabulate_new("{}", "{\"threads\": 1}", &job));
    OK(push_boxes(job, QUADRAT_LAYER_A, 3, A));
    OK(push_boxes(job, QUADRAT_LAYER_B, 1, B));
    OK(quadrat_vector_push_classes(job, QUADRAT_LAYER_A, "{\"classes\": [\"wood\", \"wood\", \"farm\"]}"));
    CHECK(!strcmp(finish(job), "2 0 4 100;0 0 2 25;"));
}

static void index_and_locate(const char *folder) {
    char path[1000], options[1100];
    const double xy[] = {1, 1, 4, 2, 6, 0, 6.5, 1, NAN, NAN};
    const char *text;
    int64_t feature, id;
    QuadratVector *job;
    QuadratIndex *index;
    QuadratResults results;
    snprintf(path, sizeof path, "%s/a.qdx", folder);
    snprintf(options, sizeof options, "{\"path\": \"%s\", \"source\": {\"layer\": \"fields\"}}", path);
    FAILS(quadrat_index_open(path, &index), QUADRAT_ERROR_INVALID, "a.qdx");
    OK(quadrat_index_new(options, NULL, &job));
    FAILS(push_boxes(job, QUADRAT_LAYER_B, 1, B), QUADRAT_ERROR_MISUSE, "layer A alone");
    OK(push_boxes(job, QUADRAT_LAYER_A, 3, A));
    CHECK(!strcmp(finish(job), ""));

    OK(quadrat_index_open(path, &index));
    OK(quadrat_index_describe(index, &text));
    CHECK(strstr(text, "\"features\":3") && strstr(text, "\"layer\":\"fields\""));
    OK(quadrat_index_locate(index, 4, 1, &feature, &id));
    CHECK(feature == 1 && id == 101);
    OK(quadrat_index_locate(index, -1, 1, &feature, &id));
    CHECK(feature == QUADRAT_NONE);
    FAILS(quadrat_index_locate(index, NAN, 1, &feature, &id), QUADRAT_ERROR_INVALID, "NaN");
    FAILS(quadrat_index_locate(index, 1, 1, NULL, &id), QUADRAT_ERROR_MISUSE, "feature");
    OK(quadrat_index_free(index));

    OK(quadrat_locate_new("{}", NULL, &job));
    OK(quadrat_vector_use_index(job, QUADRAT_LAYER_B, path, 0));
    OK(quadrat_vector_push_points(job, 5, xy));
    CHECK(!strcmp(finish(job), "0 0;1 1;2 2;3 -1;4 -1;"));

    OK(quadrat_locate_new("{}", NULL, &job));
    OK(quadrat_vector_use_index(job, QUADRAT_LAYER_B, path, 1));
    OK(push_boxes(job, QUADRAT_LAYER_B, 2, A));
    FAILS(quadrat_vector_step(job, &results), QUADRAT_ERROR_INVALID, "a.qdx' is stale");
    FAILS(quadrat_vector_step(job, &results), QUADRAT_ERROR_INVALID, "a.qdx' is stale");
    OK(quadrat_vector_free(job));
}

static void refusals(void) {
    const int64_t ids[] = {5, 6};
    const size_t falling[] = {3, 2}, ends[] = {0, 2};
    const char *text;
    QuadratVector *job;
    QuadratResults results;
    FAILS(quadrat_overlay_new("{}", NULL, &job), QUADRAT_ERROR_INVALID, "operation");
    FAILS(quadrat_locate_new("{\"grid_size\": 1}", NULL, &job), QUADRAT_ERROR_INVALID, "grid_size");
    FAILS(quadrat_index_new("{\"path\": \"a.gpkg\"}", NULL, &job), QUADRAT_ERROR_INVALID, ".qdx");
    FAILS(quadrat_tabulate_new("{\"ellipsoid\": {\"semi_major\": 0, \"semi_minor\": 0, \"radians_per_unit\": 1}}", NULL, &job),
          QUADRAT_ERROR_INVALID, "ellipsoid");
    CHECK(job == NULL);
    FAILS(quadrat_vector_step(NULL, &results), QUADRAT_ERROR_MISUSE, "job");

    OK(quadrat_tabulate_new("{}", "{\"option_names\": {\"a\": \"the zones\"}}", &job));
    FAILS(quadrat_vector_push(job, 2, 0, NULL, NULL, NULL, 0), QUADRAT_ERROR_MISUSE, "QUADRAT_LAYER_A");
    FAILS(quadrat_vector_push(job, QUADRAT_LAYER_A, 2, ids, falling, "xy", 2), QUADRAT_ERROR_MISUSE, "wkb_ends");
    FAILS(quadrat_vector_push(job, QUADRAT_LAYER_A, SIZE_MAX, ids, ends, "xy", 2), QUADRAT_ERROR_MISUSE, "ids");
    FAILS(quadrat_vector_push_points(job, 0, NULL), QUADRAT_ERROR_MISUSE, "locates");
    FAILS(quadrat_vector_report(job, &text), QUADRAT_ERROR_MISUSE, "not done");
    OK(quadrat_vector_push(job, QUADRAT_LAYER_A, 2, ids, ends, "xy", 2));
    FAILS(quadrat_vector_step(job, &results), QUADRAT_ERROR_INVALID, "feature 6 in the zones");
    OK(quadrat_vector_free(job));

    OK(quadrat_overlay_new("{\"operation\": \"union\"}", NULL, &job));
    OK(push_boxes(job, QUADRAT_LAYER_A, 3, A));
    OK(quadrat_vector_cancel(job));
    CHECK(quadrat_vector_step(job, &results) == QUADRAT_ERROR_CANCELLED);
    OK(quadrat_vector_free(job));
    OK(quadrat_vector_free(NULL));
}

int main(int count, char **arguments) {
    const char *text;
    CHECK(count == 2 && quadrat_abi_version() >= QUADRAT_ABI_VERSION);
    overlay_and_tabulate();
    index_and_locate(arguments[1]);
    refusals();
    OK(quadrat_field_names("{\"names\": [\"id\", \"ID\", \"fid\"], \"reserved\": [\"fid\"]}", &text));
    CHECK(!strcmp(text, "[\"id\",\"ID_2\",\"fid_2\"]"));
    OK(quadrat_csv_text("=1+1", &text));
    CHECK(!strcmp(text, "'=1+1"));
    puts(quadrat_version());
    return 0;
}
