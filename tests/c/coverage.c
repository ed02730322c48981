/* A whole host of a coverage. */

#include <math.h>

#include "boxes.h"

static const double GROUND[][2] = {{0, 3}, {2, 5}, {5, 6}, {0, 6}};

/* Runs a job to its end, and gives its report. The pairs go to `pairs` as text. */
static const char *finish(QuadratVector *job, char *pairs) {
    const char *report;
    QuadratResults results;
    FAILS(quadrat_vector_report(job, &report), QUADRAT_ERROR_MISUSE, "not done");
    *pairs = 0;
    do {
        OK(quadrat_vector_step(job, &results));
        for (size_t at = 0; at < results.count; at++)
            pairs += sprintf(pairs, "%d-%d:%g ", (int)results.a[at], (int)results.b[at], results.area[at]);
    } while (results.kind != QUADRAT_STEP_DONE);
    OK(quadrat_vector_report(job, &report));
    return report;
}

static void ground_and_time(void) {
    const double day = 86400000, periods[] = {0, 2 * day, day, 4 * day, 0, day, 2 * day, day};
    QuadratVector *job;
    char pairs[100];
    OK(quadrat_coverage_new("{\"ranges\": [[\"from\", \"to\"]], \"pairs\": true, \"area_unit\": \"acre\"}", NULL, &job));
    OK(push_boxes(job, QUADRAT_LAYER_A, 4, GROUND));
    FAILS(push_boxes(job, QUADRAT_LAYER_B, 1, GROUND), QUADRAT_ERROR_MISUSE, "A alone");
    FAILS(quadrat_vector_use_index(job, QUADRAT_LAYER_A, "a.qdx", 0), QUADRAT_ERROR_MISUSE, "cannot be an index");
    FAILS(quadrat_vector_push_range(job, 1, 4, periods, 1), QUADRAT_ERROR_MISUSE, "no range 1");
    FAILS(quadrat_vector_push_range(job, 0, 4, NULL, 1), QUADRAT_ERROR_MISUSE, "null");
    OK(quadrat_vector_push_range(job, 0, 1, periods, 1));
    OK(quadrat_vector_push_range(job, 0, 3, periods + 2, 1));
    OK(quadrat_vector_push_classes(job, QUADRAT_LAYER_A, "{\"classes\": [\"mine\", \"mine\", 7, 7]}"));
    const char *report = finish(job, pairs);
    CHECK(!strcmp(pairs, "0-1:2 "));
    CHECK(strstr(report, "\"measure\":30.0") && strstr(report, "\"sum\":32.0") && strstr(report, "\"acre x day\""));
    CHECK(strstr(report, "\"group\":\"mine\",\"measure\":28.0") && strstr(report, "{\"count\":1,\"ids\":[103]}"));
    FAILS(quadrat_vector_push_range(job, 0, 1, periods, 1), QUADRAT_ERROR_MISUSE, "has begun");
    OK(quadrat_vector_free(job));
}

static void intervals(void) {
    const double ends[] = {0, 3, 2, 5, NAN, 9};
    const char *options = "{\"ranges\": [[\"top\", \"base\"]], \"no_geometry\": true}";
    QuadratVector *job;
    QuadratResults results;
    char pairs[100];
    OK(quadrat_coverage_new(options, NULL, &job));
    OK(quadrat_vector_push_range(job, 0, 3, ends, 0));
    const char *report = finish(job, pairs);
    CHECK(!*pairs && strstr(report, "\"measure\":5.0") && strstr(report, "{\"count\":1,\"ids\":[2]}"));
    OK(quadrat_vector_free(job));

    OK(quadrat_coverage_new(options, NULL, &job));
    OK(push_boxes(job, QUADRAT_LAYER_A, 2, GROUND));
    OK(quadrat_vector_push_range(job, 0, 3, ends, 0));
    FAILS(quadrat_vector_step(job, &results), QUADRAT_ERROR_INVALID, "each range once");
    OK(quadrat_vector_free(job));

    OK(quadrat_coverage_new(options, NULL, &job));
    OK(quadrat_vector_cancel(job));
    FAILS(quadrat_vector_step(job, &results), QUADRAT_ERROR_CANCELLED, "cancelled");
    OK(quadrat_vector_free(job));
}

int main(void) {
    QuadratVector *job;
    FAILS(quadrat_coverage_new("{\"envelope\": true}", NULL, &job), QUADRAT_ERROR_INVALID, "unknown field");
    FAILS(quadrat_coverage_new("{\"no_geometry\": true}", NULL, &job), QUADRAT_ERROR_INVALID, "nothing to measure");
    ground_and_time();
    intervals();
    puts(quadrat_version());
    return 0;
}
