/* A host that lends the library a projection of its own: a plain grid of degrees, centred on the antimeridian. */

#include "boxes.h"

#define RADIUS 6371000.0
#define DEGREE 0.017453292519943295

static const char *const OPTIONS =
    "{\"systems\": {\"ellipsoid\": {\"semi_major\": 6371000, \"semi_minor\": 6371000,"
    " \"radians_per_unit\": 0.017453292519943295}, \"metres_per_unit\": 1, \"source_unit\": {\"radians\": 0.017453292519943295}}}";

/* The source is the geographic system. The map is stretched north by the factor in `context`. */
static int32_t transform(void *context, int32_t from, int32_t to, size_t count, double *xy) {
    const double stretch = *(const double *)context;
    for (double *at = xy; at < xy + 2 * count; at += 2) {
        if (from == QUADRAT_SYSTEM_TARGET) {
            at[0] = at[0] / (RADIUS * DEGREE) + 180;
            at[1] /= stretch * RADIUS * DEGREE;
        }
        if (to == QUADRAT_SYSTEM_TARGET) {
            at[0] = (at[0] < 0 ? at[0] + 180 : at[0] - 180) * RADIUS * DEGREE;
            at[1] *= stretch * RADIUS * DEGREE;
        }
    }
    return stretch > 0 ? 0 : 1;
}

/* A strip of 2 km by 2 m across the antimeridian, against two boxes that meet there and one that is far away. */
static QuadratVector *pushed(void) {
    const double strip[][2] = {{-500, 1500}}, lands[][2] = {{170, 180}, {-180, -170}, {-10, 10}};
    QuadratVector *job;
    OK(quadrat_overlay_new("{\"operation\": \"intersection\"}", NULL, &job));
    OK(push_boxes(job, QUADRAT_LAYER_A, 1, strip));
    OK(push_boxes(job, QUADRAT_LAYER_B, 3, lands));
    return job;
}

int main(void) {
    double stretch = 2, areas[3] = {0, 0, 0}, extents[3 * 4];
    const double strip[][2] = {{0, 1}}, origin[] = {0, 0};
    const char *text;
    int32_t are_degrees;
    QuadratResults results;

    QuadratVector *job = pushed();
    FAILS(quadrat_vector_align(job, OPTIONS, NULL, NULL), QUADRAT_ERROR_MISUSE, "null");
    OK(quadrat_vector_align(job, OPTIONS, transform, &stretch));
    FAILS(quadrat_vector_align(job, OPTIONS, transform, &stretch), QUADRAT_ERROR_MISUSE, "have been aligned");
    FAILS(push_boxes(job, QUADRAT_LAYER_A, 1, strip), QUADRAT_ERROR_MISUSE, "have been aligned");
    OK(quadrat_vector_feature_extents(job, QUADRAT_LAYER_B, 3, extents));
    CHECK(extents[0] < -500 && extents[4 + 2] > 1500 && extents[8] != extents[8]);
    do {
        OK(quadrat_vector_step(job, &results));
        for (size_t at = 0; at < results.count; at++) areas[results.b[at]] += results.area[at];
    } while (results.kind != QUADRAT_STEP_DONE);
    CHECK(areas[0] > 999.99 && areas[0] < 1000.01 && areas[1] > 2999.99 && areas[1] < 3000.01 && areas[2] == 0);
    OK(quadrat_vector_report(job, &text));
    CHECK(strstr(text, "areas here 2.00 times"));
    OK(quadrat_vector_free(job));

    OK(quadrat_scale_warning("{\"quantity\": \"length\", \"systems\": {\"metres_per_unit\": 1, \"ellipsoid\": {\"semi_major\":"
                             " 6371000, \"semi_minor\": 6371000, \"radians_per_unit\": 0.017453292519943295}}}",
                             NULL, 1, origin, transform, &stretch, &text));
    CHECK(strstr(text, "distances here 1.00 to 2.00 times"));
    OK(quadrat_are_degrees("{\"units\": [\"degrees_north\", \"degree_E\"]}", &are_degrees));
    CHECK(are_degrees == 1);

    OK(quadrat_overlay_new("{\"operation\": \"difference\"}", NULL, &job));
    OK(push_boxes(job, QUADRAT_LAYER_A, 1, strip));
    OK(quadrat_vector_region(job, QUADRAT_LAYER_B, "{\"extent\": [0, 0, 1, 2]}", NULL, NULL, &text));
    CHECK(strcmp(text, "null") == 0);
    OK(quadrat_vector_region(job, QUADRAT_LAYER_B, "{\"extent\": [0, 0, 900, 900]}", NULL, NULL, &text));
    CHECK(strstr(text, "\"boxes\":[[") && strstr(text, "\"approaches\":[["));
    OK(quadrat_vector_free(job));

    stretch = -1;
    job = pushed();
    FAILS(quadrat_vector_align(job, OPTIONS, transform, &stretch), QUADRAT_ERROR_CANCELLED, "cancelled");
    FAILS(quadrat_vector_step(job, &results), QUADRAT_ERROR_CANCELLED, "cancelled");
    OK(quadrat_vector_free(job));

    puts(quadrat_version());
    return 0;
}
