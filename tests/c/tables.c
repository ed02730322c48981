/* A whole host of the jobs whose results are records. */

#include "boxes.h"

#define RASTER "{\"width\": 4, \"height\": 2, \"cell_type\": \"uint8\", \"nodata\": 0, \"metres_per_unit\": 1, \"transform\": [0, 1, 0, 2, 0, -1]}"
#define LEGENDS \
    "{\"unit\": \"square metre\", \"a\": {\"title\": \"<then>\", \"classes\": [{\"class\": 1, \"name\": \"Wood & heath\", \"colour\": [0, 128, 0]}]}," \
    " \"b\": {\"title\": \"now\", \"attribute_table\": [[\"Value\", \"Name\"], [\"3\", \"Town\"], []]}}"

static const uint8_t CELLS[2][2][4] = {{{1, 1, 2, 2}, {1, 1, 2, 0}}, {{1, 3, 2, 2}, {1, 3, 3, 3}}};
static const double ZONES[][2] = {{0, 1.5}, {1.5, 4}, {8, 9}}, SOURCES[][2] = {{0, 6}};

/* Runs a job to its end, and gives its one batch of records. */
static const char *records(QuadratVector *job) {
    static char kept[2000];
    const char *text;
    QuadratResults results;
    QuadratRead read;
    *kept = 0;
    do {
        OK(quadrat_vector_step(job, &results));
        if (results.kind == QUADRAT_STEP_READ) {
            uint8_t cells[8];
            OK(quadrat_vector_wanted(job, &read));
            for (size_t row = 0; row < read.height; row++)
                memcpy(cells + row * read.width, &CELLS[read.layer][read.y + row][read.x], read.width);
            FAILS(quadrat_vector_push_cells(job, cells, 0, NULL, 0), QUADRAT_ERROR_MISUSE, "not the cells");
            OK(quadrat_vector_push_cells(job, cells, read.width * read.height, NULL, 0));
        }
        if (results.kind == QUADRAT_STEP_WRITE) {
            OK(quadrat_vector_records(job, &text));
            CHECK(!*kept && results.count > 0);
            strcpy(kept, text);
        }
    } while (results.kind != QUADRAT_STEP_DONE);
    OK(quadrat_vector_records(job, &text));
    CHECK(strstr(text, "\"name\"") && strstr(text, "\"records\":[]"));
    FAILS(quadrat_vector_wanted(job, &read), QUADRAT_ERROR_MISUSE, "no cells");
    return kept;
}

static void rasters(void) {
    QuadratVector *job;
    const char *text;
    OK(quadrat_tabulate_new("{\"a_raster\": " RASTER ", \"b_raster\": " RASTER ", \"keep_rows\": true}", NULL, &job));
    FAILS(push_boxes(job, QUADRAT_LAYER_A, 1, ZONES), QUADRAT_ERROR_MISUSE, "is a raster");
    FAILS(quadrat_vector_records(job, &text), QUADRAT_ERROR_MISUSE, "has not begun");
    CHECK(strstr(records(job), "[[1,1,2.0,50.0],[1,3,2.0,50.0],[2,2,2.0,66.6"));
    OK(quadrat_vector_html(job, LEGENDS, &text));
    CHECK(strstr(text, "&lt;then&gt;") && strstr(text, "#008000\"></span>1 Wood &amp; heath") && strstr(text, "3 Town"));
    OK(quadrat_vector_free(job));

    OK(quadrat_tabulate_new("{\"a_raster\": " RASTER ", \"b_raster\": " RASTER ", \"wide\": true, \"ignore\": 2}", NULL, &job));
    CHECK(strstr(records(job), "{\"name\":\"3\",\"type\":\"real\"}],\"records\":[[1,2.0,2.0]]"));
    FAILS(quadrat_vector_html(job, LEGENDS, &text), QUADRAT_ERROR_MISUSE, "keep_rows");
    OK(quadrat_vector_free(job));

    OK(quadrat_tabulate_new("{\"a_raster\": " RASTER "}", NULL, &job));
    OK(push_boxes(job, QUADRAT_LAYER_B, 2, ZONES));
    OK(quadrat_vector_push_classes(job, QUADRAT_LAYER_B, "{\"classes\": [\"west\", 7]}"));
    CHECK(strstr(records(job), "[[1,\"7\",1.0,25.0],[1,\"west\",3.0,75.0],[2,\"7\",3.0,100.0]]"));
    OK(quadrat_vector_free(job));
}

static void zonal_and_apportion(void) {
    QuadratVector *job;
    const char *report;
    OK(quadrat_zonal_new("{\"b_raster\": " RASTER ", \"metrics\": \"richness,majority,share\", \"classes\": [3], \"no_shares\": true}", NULL, &job));
    OK(push_boxes(job, QUADRAT_LAYER_A, 3, ZONES));
    FAILS(quadrat_vector_push_classes(job, QUADRAT_LAYER_A, "{\"classes\": [1]}"), QUADRAT_ERROR_MISUSE, "takes classes");
    CHECK(strstr(records(job), ",[5.0,2,3,0.6],[0.0,0,null,null]]"));
    OK(quadrat_vector_free(job));

    OK(quadrat_apportion_new("{\"counts\": [\"people\"], \"rates\": [\"income\"]}", NULL, &job));
    OK(push_boxes(job, QUADRAT_LAYER_A, 1, SOURCES));
    OK(quadrat_vector_push_values(job, "{\"records\": [[\"120\", 7]]}"));
    OK(push_boxes(job, QUADRAT_LAYER_B, 1, ZONES));
    OK(push_boxes(job, QUADRAT_LAYER_B, 1, ZONES + 2));
    CHECK(strstr(records(job), "[[30.0,7.0],[null,null]]"));
    OK(quadrat_vector_report(job, &report));
    CHECK(strstr(report, "\"people\":{\"source\":120.0,\"target\":30.0}") && strstr(report, "the rest lies outside"));
    OK(quadrat_vector_free(job));
}

/* Steps until the job fails. */
static void fails_at_last(QuadratVector *job, QuadratStatus expected, const char *words) {
    QuadratResults results;
    QuadratRead read;
    QuadratStatus status;
    while ((status = quadrat_vector_step(job, &results)) == QUADRAT_OK) {
        CHECK(results.kind != QUADRAT_STEP_DONE);
        if (quadrat_vector_wanted(job, &read) == QUADRAT_OK)
            OK(quadrat_vector_push_cells(job, CELLS, read.width * read.height, NULL, 0));
    }
    FAILS(status, expected, words);
    OK(quadrat_vector_free(job));
}

static void refusals(void) {
    QuadratVector *job;
    QuadratResults results;
    FAILS(quadrat_zonal_new("{\"metrics\": \"shanon\"}", NULL, &job), QUADRAT_ERROR_INVALID, "shannon");
    FAILS(quadrat_apportion_new("{}", NULL, &job), QUADRAT_ERROR_INVALID, "nothing to apportion");
    FAILS(quadrat_crossings_new("{\"invalid\": \"skip\"}", NULL, &job), QUADRAT_ERROR_INVALID, "unknown field");
    FAILS(quadrat_overlay_new("{\"operation\": \"union\", \"lines\": true}", NULL, &job), QUADRAT_ERROR_INVALID, "is lines");

    OK(quadrat_tabulate_new("{\"b_raster\": " RASTER "}", NULL, &job));
    OK(push_boxes(job, QUADRAT_LAYER_A, 2, ZONES));
    OK(quadrat_vector_push_classes(job, QUADRAT_LAYER_A, "{\"classes\": [1]}"));
    fails_at_last(job, QUADRAT_ERROR_INVALID, "one class");

    OK(quadrat_apportion_new("{\"counts\": [\"people\"]}", NULL, &job));
    OK(push_boxes(job, QUADRAT_LAYER_A, 2, ZONES));
    OK(push_boxes(job, QUADRAT_LAYER_B, 2, ZONES));
    fails_at_last(job, QUADRAT_ERROR_INVALID, "needs its values");

    OK(quadrat_tabulate_new("{\"a_raster\": " RASTER ", \"b_raster\": " RASTER "}", NULL, &job));
    OK(quadrat_vector_step(job, &results));
    OK(quadrat_vector_cancel(job));
    fails_at_last(job, QUADRAT_ERROR_CANCELLED, "cancel");
}

int main(void) {
    rasters();
    zonal_and_apportion();
    refusals();
    puts(quadrat_version());
    return 0;
}
