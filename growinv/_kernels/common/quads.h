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

/* The sum of each one's lanes. */
GI_INLINE gi_quad gi_sum_each(gi_quad a, gi_quad b, gi_quad c, gi_quad d) {
    const gi_quad ab = (gi_quad){a[0], b[0], a[2], b[2]} + (gi_quad){a[1], b[1], a[3], b[3]};
    const gi_quad cd = (gi_quad){c[0], d[0], c[2], d[2]} + (gi_quad){c[1], d[1], c[3], d[3]};
    return (gi_quad){ab[0], ab[1], cd[0], cd[1]} + (gi_quad){ab[2], ab[3], cd[2], cd[3]};
}

#endif
