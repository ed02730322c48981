/* A host of the tools that merge one layer's polygons, and of clip and join. */

#include "boxes.h"

static const double A[][2] = {{0, 3}, {2, 4}, {8, 9}}, B[][2] = {{1, 2}, {2, 5}};

static QuadratVector *begin(const char *tool, const char *options) {
    QuadratVector *job;
    OK(quadrat_vector_new(tool, options, NULL, &job));
    OK(push_boxes(job, QUADRAT_LAYER_A, 3, A));
    return job;
}

/* Runs a job of one batch to its end, and compares each result's feature of A and area, and any records. */
static void expect(QuadratVector *job, const char *areas, const char *records) {
    char found[200] = "";
    const char *text;
    QuadratResults results;
    do {
        OK(quadrat_vector_step(job, &results));
        for (size_t at = 0; at < results.count; at++)
            sprintf(found + strlen(found), "%d:%g ", (int)results.a[at], results.area[at]);
        if (results.kind == QUADRAT_STEP_WRITE && records) {
            OK(quadrat_vector_records(job, &text));
            CHECK(strstr(text, records));
        }
    } while (results.kind != QUADRAT_STEP_DONE);
    CHECK(strcmp(found, areas) == 0);
    OK(quadrat_vector_free(job));
}

int main(void) {
    QuadratVector *job;
    CHECK(quadrat_abi_version() >= 7);

    job = begin("dissolve", "{\"by\": [\"use\"], \"sum\": [\"people\"]}");
    OK(quadrat_vector_push_values(job, "{\"records\": [[\"wood\", 5], [\"wood\", 7], [null, 1]]}"));
    expect(job, "2:2 0:8 ", "\"records\":[[1,1],[12,2]]");

    job = begin("flatten", "{\"classes\": true}");
    OK(quadrat_vector_push_classes(job, QUADRAT_LAYER_A, "{\"classes\": [1, 1, 2]}"));
    expect(job, "0:4 0:2 1:2 2:2 ", "\"records\":[[1,1],[2,1],[1,1],[1,1]]");

    job = begin("flatten", "{\"priority\": true}");
    OK(quadrat_vector_push_classes(job, QUADRAT_LAYER_A, "{\"classes\": [9, 3, 5]}"));
    expect(job, "0:4 1:4 2:2 ", NULL);

    job = begin("overlay", "{\"operation\": \"clip\"}");
    OK(push_boxes(job, QUADRAT_LAYER_B, 2, B));
    expect(job, "0:4 1:4 ", NULL);

    job = begin("join", "{}");
    OK(push_boxes(job, QUADRAT_LAYER_B, 2, B));
    expect(job, "0:2 1:4 2:0 ", "[1.0],[0.0]]");

    FAILS(quadrat_vector_new("flatten", "{\"classes\": true, \"priority\": true}", NULL, &job), QUADRAT_ERROR_INVALID, "priority");
    puts(quadrat_version());
    return 0;
}
