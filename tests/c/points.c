/* A whole host of range searching. */

#include <math.h>

#include "check.h"

static const double XY[] = {0, 0, 3, 4, 1, 1, 9, 9, 3, 4}, TIMES[] = {1, 2, 3, 4, 9};
static const int64_t CLASSES[] = {70, 8, -1, 8, 70};

/* Gives "count richness;" or "range point;" for each result, and then the structure's name. */
static const char *found(const QuadratPoints *points, const char *options, const double *numbers, size_t length) {
    static char text[300];
    char *end = text;
    const char *report;
    QuadratSearch *search;
    QuadratFound step;
    OK(quadrat_points_search(points, options, numbers, length, &search));
    do {
        OK(quadrat_search_step(search, &step));
        for (size_t at = 0; at < step.count; at++) {
            const int64_t *first = step.counts ? step.counts : step.ranges, *second = step.counts ? step.richness : step.points;
            end += sprintf(end, "%d %d;", (int)first[at], (int)second[at]);
        }
    } while (step.kind != QUADRAT_STEP_DONE);
    OK(quadrat_search_report(search, &report));
    CHECK(sscanf(strstr(report, "\"structure\""), "\"structure\":\"%20[^\"]", end) == 1);
    OK(quadrat_search_free(search));
    return text;
}

#define FINDS(options, numbers, expected) CHECK(!strcmp(found(points, options, numbers, sizeof numbers / sizeof(double)), expected))

int main(void) {
    const double sites[] = {0, 0, NAN, 0}, sized[] = {0, 0, 1, 0, 0, 9}, timed[] = {2, 2, 2};
    const double windows[] = {2, -INFINITY, INFINITY, 5}, half[] = {-1, -1, -7};
    const char *text;
    QuadratPoints *points;
    QuadratSearch *search;
    QuadratFound step;
    OK(quadrat_points_new("{}", NULL, 5, XY, CLASSES, TIMES, &points));
    FINDS("{\"radius\": 5}", sites, "4 2;-1 -1;kd-tree");
    FINDS("{\"radius\": 5, \"tolerance\": 0.01}", sites, "4 2;-1 -1;quadtree");
    FINDS("{\"radius\": 2, \"list\": true}", sites, "0 0;0 2;kd-tree");
    FINDS("{\"shape\": \"square\", \"structure\": \"squares\"}", sized, "2 1;5 2;squares");
    FINDS("{\"shape\": \"square\", \"radius\": 4, \"structure\": \"fixed-squares\"}", sites, "4 2;-1 -1;fixed-squares");
    FINDS("{\"shape\": \"square\", \"radius\": 2, \"time_window\": 1, \"structure\": \"boxes\"}", timed, "3 2;boxes");
    FINDS("{\"radius\": 3, \"time_window\": 1, \"tolerance\": 0.1}", timed, "3 2;skip-quadtree");
    FINDS("{\"shape\": \"rectangle\", \"list\": true, \"classes\": [70]}", windows, "0 4;concurrent");
    FINDS("{\"shape\": \"half-plane\", \"list\": true, \"classes\": \"8\"}", half, "0 1;0 3;concurrent");

    FAILS(quadrat_points_search(points, "{\"radius\": 1}", sites, 3, &search), QUADRAT_ERROR_MISUSE, "2 numbers");
    FAILS(quadrat_points_search(points, "{\"radius\": 1}", NULL, 2, &search), QUADRAT_ERROR_MISUSE, "null");
    FAILS(quadrat_points_search(points, "{\"reach\": 1}", sites, 2, &search), QUADRAT_ERROR_INVALID, "unknown field");
    OK(quadrat_points_search(points, "{\"radius\": 1}", sites, 2, &search));
    OK(quadrat_points_free(points));
    OK(quadrat_search_cancel(search));
    FAILS(quadrat_search_step(search, &step), QUADRAT_ERROR_CANCELLED, "cancel");
    OK(quadrat_search_free(search));
    FAILS(quadrat_points_new("{\"labels\": [\"oak\"]}", NULL, 5, XY, CLASSES, NULL, &points), QUADRAT_ERROR_MISUSE, "labels");

    OK(quadrat_times("{\"values\": [\"1970-01-02\", null], \"ids\": [1, 2], \"layer\": \"plots\"}", NULL, &text));
    CHECK(strstr(text, "\"dates\":true") && strstr(text, "[86400000.0,null]"));
    FAILS(quadrat_times("{\"values\": [\"soon\"], \"ids\": [7], \"layer\": \"plots\"}", NULL, &text), QUADRAT_ERROR_INVALID, "feature 7 of plots");
    puts(quadrat_version());
    return 0;
}
