/* A block of probabilities times the values. */
#ifndef GI_DOTS_H
#define GI_DOTS_H

#include "common/quads.h"
#include "mdp/rows.h"

/* p . v, for n >= GI_SHORTEST_RUN. */
GI_INLINE double gi_dot(const double *p, const double *v, ptrdiff_t n) {
    gi_quad a = gi_last_quad(p, n) * GI_QUAD(v + n - 4);
    if (__builtin_expect(n > 16, 0)) {
        gi_quad b = {0}, c = {0}, d = {0};
        for (; n > 16; n -= 16, p += 16, v += 16) {
            a += GI_QUAD(p) * GI_QUAD(v);
            b += GI_QUAD(p + 4) * GI_QUAD(v + 4);
            c += GI_QUAD(p + 8) * GI_QUAD(v + 8);
            d += GI_QUAD(p + 12) * GI_QUAD(v + 12);
        }
        a = (a + b) + (c + d);
    }
    if (n > 4) a += GI_QUAD(p) * GI_QUAD(v);
    if (n > 8) a += GI_QUAD(p + 4) * GI_QUAD(v + 4);
    if (n > 12) a += GI_QUAD(p + 8) * GI_QUAD(v + 8);
    return gi_sum_lanes(a);
}

GI_INLINE double gi_dense_dot(gi_rows *rows, int32_t number, const double *values) {
    return gi_dot(gi_dense_row(rows, number), values, rows->n_states);
}

GI_INLINE double gi_gather(const double *p, const double *v, ptrdiff_t n) {
    const gi_offset *offset = (const gi_offset *)(p + n);
    double even = 0, odd = 0;
    ptrdiff_t j = 0;
    for (; j + 1 < n; j += 2) {
        even += p[j] * v[offset[j]];
        odd += p[j + 1] * v[offset[j + 1]];
    }
    return (j < n ? even + p[j] * v[offset[j]] : even) + odd;
}

GI_INLINE double gi_block_dot(const double *pool, const gi_term *term, const double *values) {
    const double *block = pool + term->block, *v = values + term->base;
    const gi_header header = *(const gi_header *)block;
    return header.indexed ? gi_gather(block + 1, v, header.length)
                          : gi_dot(block + 1, v, header.length);
}

#endif
