/* Steps of many units' shortest paths at once. Arrays have a row of n units for each period. */
#ifndef GI_VINTAGES_H
#define GI_VINTAGES_H

#include <math.h>
#include <stddef.h>

#include "common/dispatch.h"

#define GI_UNITS(count) _Pragma("omp simd") for (int i = 0; i < (count); i++)

/* Covers n units with tiles of a constant width. The last overlaps the one before, which does a
 * minimum no harm. */
#define GI_TILES(call, n, ...)                                                               \
    for (ptrdiff_t at = 0; at < (n);) {                                                      \
        if ((n) - at >= 16) call(__VA_ARGS__, at, 16), at += 16;                             \
        else if ((n) >= 8) call(__VA_ARGS__, at + 8 > (n) ? (n) - 8 : at, 8), at += 8;       \
        else call(__VA_ARGS__, at, 1), at++;                                                 \
    }

GI_INLINE double gi_lower(double a, double b) { return a < b ? a : b; }

GI_INLINE void gi_join_tile(double *out, const double *a, const double *b, ptrdiff_t rows,
                            ptrdiff_t n, ptrdiff_t at, const int width) {
    double least[16];
    GI_UNITS(width) least[i] = INFINITY;
    for (a += at, b += at; rows > 0; rows--, a += n, b += n)
        if (*b < INFINITY) GI_UNITS(width) least[i] = gi_lower(least[i], a[i] + b[i]);
    GI_UNITS(width) out[at + i] = least[i];
}

GI_INLINE void gi_extend_tile(double *out, const double *a, const double *b, ptrdiff_t rows,
                              ptrdiff_t n, ptrdiff_t at, const int width) {
    double start[16];
    GI_UNITS(width) start[i] = a[at + i];
    for (out += at, b += at; rows > 0; rows--, out += n, b += n)
        GI_UNITS(width) out[i] = gi_lower(out[i], start[i] + b[i]);
}

/* out = the least over rows of a + b. A row of b is finite for all units or for none. */
GI_CLONES static void gi_join(double *out, const double *a, const double *b, ptrdiff_t rows,
                              ptrdiff_t n) {
    GI_TILES(gi_join_tile, n, out, a, b, rows, n)
}

/* Lower each row of out to the one row a plus that row of b. */
GI_CLONES static void gi_extend(double *out, const double *a, const double *b, ptrdiff_t rows,
                                ptrdiff_t n) {
    GI_TILES(gi_extend_tile, n, out, a, b, rows, n)
}

GI_CLONES static double gi_total(const double *values, ptrdiff_t n) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (ptrdiff_t i = 0; i < n; i++) sum += values[i];
    return sum;
}

#endif
