/* A host of landscape metrics, and of the raster of patch numbers. */

#include "check.h"

#define RASTER "{\"width\": 3, \"height\": 2, \"cell_type\": \"uint8\", \"nodata\": 9, \"transform\": [0, 10, 0, 20, 0, -10], \"metres_per_unit\": 1}"

static const uint8_t CELLS[] = {5, 5, 7, 7, 9, 5};

/* Runs a job that reads all cells at once and has one batch, and compares its numbers. */
static void expect(QuadratVector *job, const double *expected, size_t length) {
    double numbers[16];
    size_t count = 0;
    QuadratResults results;
    do {
        OK(quadrat_vector_step(job, &results));
        if (results.kind == QUADRAT_STEP_READ) OK(quadrat_vector_push_cells(job, CELLS, sizeof CELLS, NULL, 0));
        if (results.kind == QUADRAT_STEP_WRITE) OK(quadrat_vector_numbers(job, numbers, 16, &count));
    } while (results.kind != QUADRAT_STEP_DONE);
    CHECK(count == length && memcmp(numbers, expected, length * sizeof *numbers) == 0);
    OK(quadrat_vector_free(job));
}

int main(void) {
    const double by_class[] = {5, 1, 30, 7, 2, 30}, site[] = {15, 10}, around[] = {1, 12, 5.0 / 6, 3};
    const uint32_t expected[] = {1, 1, 2, 3, 0, 1};
    uint32_t numbers[6];
    QuadratVector *job;
    QuadratFocal *patches;
    QuadratStep step;
    CHECK(quadrat_abi_version() >= 8);

    OK(quadrat_vector_new("landscape", "{\"a_raster\": " RASTER ", \"level\": \"class\", \"metrics\": \"NP,TE\"}", NULL, &job));
    FAILS(quadrat_vector_push_points(job, 1, site), QUADRAT_ERROR_MISUSE, "no sites");
    expect(job, by_class, 6);

    OK(quadrat_vector_new("landscape", "{\"a_raster\": " RASTER ", \"sites\": true, \"radius\": 12, \"metrics\": \"NP\"}", NULL, &job));
    OK(quadrat_vector_push_points(job, 1, site));
    expect(job, around, 4);

    OK(quadrat_focal_new("patches", RASTER, "{}", NULL, &patches));
    do {
        OK(quadrat_focal_step(patches, &step));
        if (step.kind == QUADRAT_STEP_READ) OK(quadrat_focal_push(patches, CELLS, sizeof CELLS, NULL, 0));
        if (step.kind == QUADRAT_STEP_WRITE) OK(quadrat_focal_pull(patches, numbers, sizeof numbers));
    } while (step.kind != QUADRAT_STEP_DONE);
    CHECK(memcmp(numbers, expected, sizeof numbers) == 0);
    OK(quadrat_focal_free(patches));
    puts(quadrat_version());
    return 0;
}
