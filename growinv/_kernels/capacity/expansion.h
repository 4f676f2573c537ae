/* The inner loop of the expansion recursion: one size and one addition, at every age.

   Ages map affinely to a coordinate x >= 1, whose grid points are the doubles with `bits` leading
   bits of mantissa: evenly spaced within each octave. So the grid is nearly geometric, and yet the
   cell of x and the weight within it are read from its bits, with no search and no logarithm. */
#ifndef GI_EXPANSION_H
#define GI_EXPANSION_H

#include <string.h>
#include "common/dispatch.h"

#define GI_ONE 0x3FF0000000000000LL
#define GI_MANTISSA 0x000FFFFFFFFFFFFFLL

typedef struct {
    const double *lower, *upper; /* next period's values, at the two sizes around the new one */
    double weight;               /* of `upper` */
    double slope, offset;        /* x = slope * age + offset */
    double top;                  /* just below the last grid point */
    double cost;
    int bits;
} gi_move;

/* The cell of an age, and in `t` its weight within the cell. */
GI_INLINE int64_t gi_age_cell(const gi_move *m, double age, double *t) {
    double x = m->slope * age + m->offset;
    uint64_t raw, within;
    x = x > 1 ? x : 1;
    x = x < m->top ? x : m->top;
    memcpy(&raw, &x, 8);
    within = (raw << m->bits & GI_MANTISSA) | GI_ONE;
    memcpy(t, &within, 8);
    *t -= 1;
    return (raw - GI_ONE) >> (52 - m->bits);
}

GI_INLINE double gi_blend(const gi_move *m, int64_t j) {
    return m->lower[j] + m->weight * (m->upper[j] - m->lower[j]) - m->cost;
}

GI_INLINE double gi_move_value(const gi_move *m, double age) {
    double t;
    int64_t j = gi_age_cell(m, age, &t);
    return gi_blend(m, j) + t * (gi_blend(m, j + 1) - gi_blend(m, j));
}

/* Raise `best` to the value of the move. `work` is room for 3 n + 16 doubles. */
GI_CLONES static void gi_improve(
    gi_move m, const double *ages, double *restrict best, int64_t n, double *work) {
    double *restrict row = work, *restrict t = work + n;
    int64_t *restrict cell = (int64_t *)(work + 2 * n);
#pragma omp simd
    for (int64_t j = 0; j < n; j++) {
        row[j] = gi_blend(&m, j);
        cell[j] = gi_age_cell(&m, ages[j], t + j);
    }
#pragma omp simd
    for (int64_t j = 0; j < n; j++) {
        double value = row[cell[j]] + t[j] * (row[cell[j] + 1] - row[cell[j]]);
        best[j] = value > best[j] ? value : best[j];
    }
}

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#include <immintrin.h>

/* Eight successive ages land within 16 successive cells, so two permutes replace two gathers. */
__attribute__((target("arch=x86-64-v4"))) static void gi_improve_wide(
    gi_move m, const double *ages, double *restrict best, int64_t n, double *restrict row) {
#pragma omp simd simdlen(8)
    for (int64_t j = 0; j < n; j++) row[j] = gi_blend(&m, j);
    const __m512d one = _mm512_set1_pd(1), top = _mm512_set1_pd(m.top);
    const __m512d slope = _mm512_set1_pd(m.slope), offset = _mm512_set1_pd(m.offset);
    const __m512i unit = _mm512_set1_epi64(GI_ONE), mantissa = _mm512_set1_epi64(GI_MANTISSA);
    const __m512i up = _mm512_set1_epi64(m.bits), down = _mm512_set1_epi64(52 - m.bits);
    for (int64_t j = 0; j < n; j += 8) {
        __mmask8 live = n - j < 8 ? (1 << (n - j)) - 1 : 255;
        __m512d x = _mm512_fmadd_pd(slope, _mm512_maskz_loadu_pd(live, ages + j), offset);
        __m512i raw = (__m512i)_mm512_min_pd(_mm512_max_pd(x, one), top) - unit;
        __m512d t = (__m512d)((_mm512_sllv_epi64(raw, up) & mantissa) | unit) - one;
        __m512i cell = _mm512_srlv_epi64(raw, down), near = cell - cell[0];
        __m512d left, right;
        if (_mm512_mask_cmpgt_epu64_mask(live, near, _mm512_set1_epi64(14))) {
            left = _mm512_i64gather_pd(cell, row, 8);
            right = _mm512_i64gather_pd(cell, row + 1, 8);
        } else {
            __m512d a = _mm512_loadu_pd(row + cell[0]), b = _mm512_loadu_pd(row + cell[0] + 8);
            left = _mm512_permutex2var_pd(a, near, b);
            right = _mm512_permutex2var_pd(a, near + 1, b);
        }
        __m512d value = _mm512_fmadd_pd(t, right - left, left);
        value = _mm512_max_pd(value, _mm512_maskz_loadu_pd(live, best + j));
        _mm512_mask_storeu_pd(best + j, live, value);
    }
}
#else
#define gi_improve_wide gi_improve
#endif

#endif
