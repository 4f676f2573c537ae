/* Four doubles at a time, at any address. */
#ifndef GI_QUADS_H
#define GI_QUADS_H

#include <stddef.h>

#include "common/dispatch.h"

typedef double gi_quad __attribute__((vector_size(32), aligned(8), may_alias));
typedef int64_t gi_quad_bits __attribute__((vector_size(32), aligned(8)));
#define GI_QUAD(pointer) (*(gi_quad *)(pointer))

/* The last four of n >= 4 entries, with zeros for those that a loop `j + 4 < n` has covered. */
GI_INLINE gi_quad gi_last_quad(const double *row, ptrdiff_t n) {
    static const double mask[7] = {0, 0, 0, 1, 1, 1, 1};
    return GI_QUAD(row + n - 4) * GI_QUAD(mask + ((n - 1) & 3));
}

GI_INLINE double gi_sum_lanes(gi_quad quad) {
    typedef double pair __attribute__((vector_size(16)));
    pair half = (pair){quad[0], quad[1]} + (pair){quad[2], quad[3]};
    return half[0] + half[1];
}

#endif
