/* Dense algebra, with sums in an order that does not depend on the processor's width. */
#ifndef GI_VECTORS_H
#define GI_VECTORS_H

#include "common/quads.h"

GI_CLONES static double gi_inner(const double *x, const double *y, ptrdiff_t n) {
    gi_quad a = {0}, b = {0};
    ptrdiff_t j = 0;
    for (; j + 8 <= n; j += 8) {
        a += GI_QUAD(x + j) * GI_QUAD(y + j);
        b += GI_QUAD(x + j + 4) * GI_QUAD(y + j + 4);
    }
    double sum = gi_sum_lanes(a + b);
    for (; j < n; j++) sum += x[j] * y[j];
    return sum;
}

GI_CLONES static double gi_total(const double *x, ptrdiff_t n) {
    gi_quad a = {0}, b = {0};
    ptrdiff_t j = 0;
    for (; j + 8 <= n; j += 8) a += GI_QUAD(x + j), b += GI_QUAD(x + j + 4);
    double sum = gi_sum_lanes(a + b);
    for (; j < n; j++) sum += x[j];
    return sum;
}

GI_CLONES static void gi_add(double *restrict x, double multiple, const double *restrict y,
                             ptrdiff_t n) {
    for (ptrdiff_t j = 0; j < n; j++) x[j] += multiple * y[j];
}

/* Forward elimination of n rows of chances, each followed by its leak and its right-hand side.
 * The pivot is the sum of what leaves the row, so the diagonal is never read. */
GI_CLONES static void gi_reduce(double *matrix, ptrdiff_t n) {
    const ptrdiff_t stride = n + 2;
    for (ptrdiff_t k = 0; k < n; k++) {
        double *pivot = matrix + k * stride, leaves = 0;
        for (ptrdiff_t j = k + 1; j <= n; j++) leaves += pivot[j];
        const double inverse = 1 / leaves;
        for (ptrdiff_t j = k + 1; j < stride; j++) pivot[j] *= inverse;
        for (double *row = pivot + stride; row < matrix + n * stride; row += stride) {
            const double multiple = row[k];
            if (multiple == 0) continue;
            ptrdiff_t j = k + 1;
            for (; j + 4 <= stride; j += 4) GI_QUAD(row + j) += multiple * GI_QUAD(pivot + j);
            for (; j < stride; j++) row[j] += multiple * pivot[j];
        }
    }
}

#endif
