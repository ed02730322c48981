/* A whole host of the live indexes, and of thinning. */

#include <math.h>

#include "check.h"

#define MANY 100000

static const int64_t IDS[] = {7, 8, 9, 3}, CLASSES[] = {70, 8, -1, 8};
static const double XY[] = {0, 5, 1, 3, 2, 4, 2, 4};

static size_t insert(QuadratLive *live, size_t count, const int64_t *ids, const double *xy, const int64_t *classes) {
    size_t done = 0, size;
    while (done < count) OK(quadrat_live_insert(live, count, ids, xy, classes, &done));
    OK(quadrat_live_size(live, &size));
    return size;
}

/* Gives the columns of each result that are there, with a semicolon after it. */
static const char *found(QuadratLive *live, const char *options, const double *numbers, size_t count, size_t width) {
    static char text[300];
    char *end = text;
    QuadratLiveFound step;
    *end = 0;
    for (size_t done = 0; done < count;) {
        OK(quadrat_live_search(live, options, numbers, count * width, &done, &step));
        for (size_t at = 0; at < step.count; at++) {
            const int64_t *columns[] = {step.ranges, step.ids, step.counts, step.richness};
            for (int own = 0; own < 4; own++) end += columns[own] ? sprintf(end, "%d ", (int)columns[own][at]) : 0;
            end += step.ys && !isnan(step.ys[at]) ? sprintf(end, "%g;", step.ys[at]) : sprintf(end, ";");
        }
    }
    return text;
}

static void priority_tree(void) {
    const double ranges[] = {-INFINITY, 2, 4, 0, 0.5, 4.9}, spans[] = {0, 2, 3, INFINITY}, wrong[] = {9, 9, NAN, 0};
    size_t done = 0;
    QuadratLive *live;
    QuadratLiveFound step;
    OK(quadrat_live_new("{}", NULL, &live));
    CHECK(insert(live, 4, IDS, XY, NULL) == 4);
    CHECK(!strcmp(found(live, "{}", ranges, 2, 3), "0 3 ;0 8 ;0 9 ;"));
    CHECK(!strcmp(found(live, "{\"find\": \"any\"}", ranges, 2, 3), "1 ;0 ;"));
    OK(quadrat_live_delete(live, 1, IDS + 1, &done));
    done = 0;
    FAILS(quadrat_live_insert(live, 2, IDS + 2, wrong, NULL, &done), QUADRAT_ERROR_INVALID, "point number 2 has a NaN");
    CHECK(!strcmp(found(live, "{\"find\": \"lowest\"}", spans, 2, 2), "3 4;-1 ;"));
    CHECK(insert(live, 1, IDS + 3, wrong, NULL) == 3);
    CHECK(!strcmp(found(live, "{\"find\": \"lowest\"}", spans, 2, 2), "9 4;3 9;"));

    FAILS(quadrat_live_insert(live, 4, IDS, XY, CLASSES, &done), QUADRAT_ERROR_INVALID, "no classes");
    FAILS(quadrat_live_search(live, "{\"find\": \"count\"}", ranges, 3, &done, &step), QUADRAT_ERROR_INVALID, "skip-quadtree");
    FAILS(quadrat_live_search(live, "{}", ranges, 4, &done, &step), QUADRAT_ERROR_MISUSE, "3 numbers");
    FAILS(quadrat_live_delete(live, 1, IDS, NULL), QUADRAT_ERROR_MISUSE, "null");
    done = 2;
    FAILS(quadrat_live_delete(live, 1, IDS, &done), QUADRAT_ERROR_MISUSE, "start it at 0");
    OK(quadrat_live_free(live));
}

static void long_lists_come_in_steps(void) {
    static int64_t ids[MANY];
    static double xy[2 * MANY];
    const double ranges[] = {0, INFINITY, 0, 0, 9, 0};
    size_t done = 0;
    QuadratLive *live;
    QuadratLiveFound step;
    for (int at = 0; at < MANY; at++) xy[2 * at] = (double)(ids[at] = at);
    OK(quadrat_live_new("{}", "{\"memory\": 1}", &live));
    FAILS(quadrat_live_insert(live, MANY, ids, xy, NULL, &done), QUADRAT_ERROR_MEMORY, "set --memory to");
    OK(quadrat_live_free(live));
    OK(quadrat_live_new("{}", NULL, &live));
    CHECK(insert(live, MANY, ids, xy, NULL) == MANY);
    OK(quadrat_live_search(live, "{}", ranges, 6, &done, &step));
    CHECK(done == 1 && step.count == MANY && !memcmp(step.ids, ids, sizeof ids));
    OK(quadrat_live_search(live, "{}", ranges, 6, &done, &step));
    CHECK(done == 2 && step.count == 10 && step.ranges[0] == 1);
    OK(quadrat_live_free(live));
}

static void skip_quadtree(void) {
    const double sites[] = {1, 4, 1, 1, 4, 9};
    size_t done = 0;
    QuadratLive *live;
    OK(quadrat_live_new("{\"structure\": \"skip-quadtree\"}", NULL, &live));
    CHECK(insert(live, 4, IDS, XY, CLASSES) == 4);
    CHECK(!strcmp(found(live, "{\"find\": \"count\", \"tolerance\": 0.1}", sites, 2, 3), "3 1 ;4 2 ;"));
    OK(quadrat_live_delete(live, 2, IDS + 1, &done));
    CHECK(!strcmp(found(live, "{\"find\": \"count\", \"shape\": \"square\"}", sites, 1, 3), "2 2 ;"));
    OK(quadrat_live_free(live));
    FAILS(quadrat_live_new("{\"structure\": \"heap\"}", NULL, &live), QUADRAT_ERROR_INVALID, "unknown variant");
    CHECK(!live);
}

static void thinning(void) {
    QuadratPoints *points;
    QuadratSearch *search;
    QuadratFound step;
    OK(quadrat_points_new("{}", NULL, 4, XY, CLASSES, NULL, &points));
    FAILS(quadrat_points_thin(points, "{\"distance\": 0}", &search), QUADRAT_ERROR_INVALID, "--distance must be");
    OK(quadrat_points_thin(points, "{\"distance\": 2}", &search));
    do OK(quadrat_search_step(search, &step));
    while (step.kind == QUADRAT_STEP_WAIT);
    CHECK(step.count == 3 && step.points[0] == 0 && step.points[1] == 1 && step.points[2] == 2 && !step.ranges);
    OK(quadrat_search_free(search));
    OK(quadrat_points_free(points));
}

int main(void) {
    priority_tree();
    long_lists_come_in_steps();
    skip_quadtree();
    thinning();
    puts(quadrat_version());
    return 0;
}
