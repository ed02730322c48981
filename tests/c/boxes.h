/* Features for the hosts of the jobs on layers. */

#include "check.h"

enum { BOX_BYTES = 13 + 5 * 16, MOST = 8 };

/* Pushes boxes of height 2 that span the given ranges of x, with the ids 100, 101 and so on. */
static QuadratStatus push_boxes(QuadratVector *job, int32_t layer, size_t count, const double (*spans)[2]) {
    uint8_t wkb[MOST * BOX_BYTES];
    int64_t ids[MOST];
    size_t ends[MOST];
    for (size_t at = 0; at < count; at++) {
        const uint32_t words[] = {3, 1, 5}, one = 1;
        const double low = spans[at][0], high = spans[at][1], ring[] = {low, 0, high, 0, high, 2, low, 2, low, 0};
        memcpy(wkb + at * BOX_BYTES, &one, 1); /* 1 on a little-endian machine, and 0 on another */
        memcpy(wkb + at * BOX_BYTES + 1, words, sizeof words);
        memcpy(wkb + at * BOX_BYTES + 13, ring, sizeof ring);
        ids[at] = 100 + (int64_t)at;
        ends[at] = (at + 1) * BOX_BYTES;
    }
    return quadrat_vector_push(job, layer, count, ids, ends, wkb, count * BOX_BYTES);
}
