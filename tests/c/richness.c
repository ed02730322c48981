/* A host written against quadrat.h alone. It exits with 0 if the library keeps its contract. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "quadrat.h"

enum { WIDTH = 700, HEIGHT = 300, RADIUS = 3, NODATA = -9 };

static const char RASTER[] = "{\"width\": 700, \"height\": 300, \"cell_type\": \"int16\", \"nodata\": -9}";
static const char OPTIONS[] = "{\"radius\": 3, \"shape\": \"disk\"}";

#define CHECK(condition) \
    if (!(condition)) { \
        fprintf(stderr, "line %d: %s (last error: %s)\n", __LINE__, #condition, quadrat_last_error()); \
        exit(1); \
    }

static int16_t cell(long x, long y) { return (int16_t)((x / 3 * 7 + y / 2 * 13) % 23 - 10); }

static int is_unmasked(long x, long y) { return (x + 2 * y) % 11 != 0; }

static int has_class(long x, long y) {
    return x >= 0 && x < WIDTH && y >= 0 && y < HEIGHT && cell(x, y) != NODATA && is_unmasked(x, y);
}

static int brute_force(long x, long y) {
    int seen[23] = {0}, count = 0;
    for (long dy = -RADIUS; dy <= RADIUS; dy++)
        for (long dx = -RADIUS; dx <= RADIUS; dx++)
            if (dx * dx + dy * dy <= RADIUS * RADIUS && has_class(x + dx, y + dy))
                count += !seen[cell(x + dx, y + dy) + 10]++;
    return has_class(x, y) ? count : 0;
}

static void compute(const char *host) {
    /* The cells start at an odd address: the library takes any alignment. */
    static uint8_t cells[1 + 2 * WIDTH * HEIGHT], mask[WIDTH * HEIGHT], counts[WIDTH * HEIGHT];
    QuadratFocal *job;
    QuadratStep step;
    const char *report;
    size_t written = 0;
    CHECK(quadrat_richness_new(RASTER, OPTIONS, host, &job) == QUADRAT_OK);
    CHECK(quadrat_focal_report(job, &report) == QUADRAT_OK && strstr(report, "\"cell_type\":\"uint8\""));
    do {
        CHECK(quadrat_focal_step(job, &step) == QUADRAT_OK);
        size_t area = step.width * step.height;
        if (step.kind == QUADRAT_STEP_READ) {
            for (size_t at = 0; at < area; at++) {
                long x = (long)(step.x + at % step.width), y = (long)(step.y + at / step.width);
                int16_t value = cell(x, y);
                memcpy(cells + 1 + 2 * at, &value, 2);
                mask[at] = (uint8_t)is_unmasked(x, y);
            }
            CHECK(quadrat_focal_push(job, cells, area, NULL, 0) == QUADRAT_ERROR_MISUSE);
            CHECK(quadrat_focal_push(job, cells, SIZE_MAX, NULL, 0) == QUADRAT_ERROR_MISUSE);
            CHECK(quadrat_focal_push(job, NULL, 2 * area, NULL, 0) == QUADRAT_ERROR_MISUSE);
            CHECK(quadrat_focal_push(job, cells, 2 * area, NULL, area) == QUADRAT_ERROR_MISUSE);
            CHECK(quadrat_focal_push(job, cells + 1, 2 * area, mask, area) == QUADRAT_OK);
        } else if (step.kind == QUADRAT_STEP_WRITE) {
            CHECK(quadrat_focal_pull(job, NULL, area) == QUADRAT_ERROR_MISUSE);
            CHECK(quadrat_focal_pull(job, counts, area) == QUADRAT_OK);
            for (size_t at = 0; at < area; at++)
                CHECK(counts[at] == brute_force((long)(step.x + at % step.width), (long)(step.y + at / step.width)));
            written += area;
        }
    } while (step.kind != QUADRAT_STEP_DONE);
    CHECK(written == WIDTH * HEIGHT && step.progress == 1.0);
    CHECK(quadrat_focal_free(job) == QUADRAT_OK);
}

static void refuses(const char *raster, const char *options, const char *host, QuadratStatus status, const char *word) {
    QuadratFocal *job = (QuadratFocal *)&job;
    CHECK(quadrat_richness_new(raster, options, host, &job) == status);
    CHECK(job == NULL && strstr(quadrat_last_error(), word));
}

int main(void) {
    QuadratFocal *job;
    QuadratStep step;
    CHECK(quadrat_abi_version() >= QUADRAT_ABI_VERSION && *quadrat_last_error() == 0);

    compute(NULL);
    compute("{\"threads\": 3, \"memory\": 1}");

    refuses(NULL, OPTIONS, NULL, QUADRAT_ERROR_MISUSE, "raster");
    refuses(RASTER, "{\"radius\": ", NULL, QUADRAT_ERROR_INVALID, "options");
    refuses(RASTER, "[3]", NULL, QUADRAT_ERROR_INVALID, "object");
    refuses(RASTER, "{\"radius\": 1, \"\xff\": 1}", NULL, QUADRAT_ERROR_INVALID, "options");
    refuses(RASTER, "{\"radius\": 1, \"colour\": 1}", NULL, QUADRAT_ERROR_INVALID, "colour");
    refuses(RASTER, OPTIONS, "{\"cores\": 1}", QUADRAT_ERROR_INVALID, "cores");
    refuses(RASTER, "{\"radius\": -1}", "{\"option_names\": {\"radius\": \"R\"}}", QUADRAT_ERROR_INVALID, "R must be");
    refuses("{\"width\": 900000, \"height\": 900000, \"cell_type\": \"uint8\"}", "{\"radius\": 90000}", NULL,
            QUADRAT_ERROR_MEMORY, "512 MB");
    CHECK(quadrat_richness_new(RASTER, OPTIONS, NULL, NULL) == QUADRAT_ERROR_MISUSE);
    CHECK(quadrat_focal_step(NULL, &step) == QUADRAT_ERROR_MISUSE && quadrat_focal_cancel(NULL) == QUADRAT_ERROR_MISUSE);
    CHECK(quadrat_focal_free(NULL) == QUADRAT_OK);

    CHECK(quadrat_richness_new(RASTER, OPTIONS, NULL, &job) == QUADRAT_OK);
    CHECK(quadrat_focal_step(job, NULL) == QUADRAT_ERROR_MISUSE && quadrat_focal_report(job, NULL) == QUADRAT_ERROR_MISUSE);
    CHECK(quadrat_focal_cancel(job) == QUADRAT_OK && quadrat_focal_step(job, &step) == QUADRAT_ERROR_CANCELLED);
    CHECK(quadrat_focal_free(job) == QUADRAT_OK);

    puts(quadrat_version());
    return 0;
}
