/* The encoder's loops over one row, four entries at a time. The last four overlap those before. */
#ifndef GI_ENCODE_H
#define GI_ENCODE_H

#include <float.h>

#include "common/quads.h"
#include "mdp/rows.h"

typedef int32_t gi_four_columns __attribute__((vector_size(16), aligned(4), may_alias));
#define GI_FOUR_COLUMNS(p) (*(gi_four_columns *)(p))
#define GI_ANY(mask) ((mask)[0] | (mask)[1] | (mask)[2] | (mask)[3])
#define GI_BY_FOUR(j, n)                          \
    for (ptrdiff_t j = 0, next_ = 0; next_ < (n); \
         next_ = j + 4, j = next_ + 4 > (n) ? (n) - 4 : next_)

/* The sum of a row that needs no tidying: over four entries, all positive, in rising columns
 * within range. It is copied. Any other row gives 0. */
GI_CLONES static double gi_copy_tidy(const int32_t *columns, const double *probabilities,
                                     ptrdiff_t n, int32_t n_columns, int32_t *columns_out,
                                     double *probabilities_out) {
    if (n <= 4 || n > n_columns || columns[0] < 0 || columns[n - 1] >= n_columns) return 0;
    gi_four_columns unsorted = {0};
    columns_out[0] = columns[0];
    GI_BY_FOUR(j, n - 1) {
        gi_four_columns later = GI_FOUR_COLUMNS(columns + j + 1);
        unsorted |= later <= GI_FOUR_COLUMNS(columns + j);
        GI_FOUR_COLUMNS(columns_out + j + 1) = later;
    }
    gi_quad p = GI_QUAD(probabilities_out + n - 4) = GI_QUAD(probabilities + n - 4);
    gi_quad sum = gi_last_quad(probabilities, n);
    gi_quad_bits positive = p > 0;
    for (ptrdiff_t j = 0; j + 4 < n; j += 4) {
        p = GI_QUAD(probabilities_out + j) = GI_QUAD(probabilities + j);
        positive &= p > 0, sum += p;
    }
    return GI_ANY(unsorted) || GI_ANY(~positive) ? 0 : gi_sum_lanes(sum);
}

/* The sum of the probabilities if they are that multiple of the shares, but for rounding; or 0. */
GI_CLONES static double gi_multiple(const double *probabilities, const double *shares,
                                    ptrdiff_t n) {
    const double slack = DBL_EPSILON * (4 + n / 8.0);
    double total = 0;
    gi_quad_bits off = {0};
    if (n < 4) {
        for (ptrdiff_t j = 0; j < n; j++) total += probabilities[j];
        for (ptrdiff_t j = 0; j < n; j++)
            off[0] |= fabs(probabilities[j] - total * shares[j]) > slack * probabilities[j];
    } else {
        gi_quad sum = gi_last_quad(probabilities, n);
        for (ptrdiff_t j = 0; j + 4 < n; j += 4) sum += GI_QUAD(probabilities + j);
        total = gi_sum_lanes(sum);
        GI_BY_FOUR(j, n) {
            gi_quad p = GI_QUAD(probabilities + j), gap = p - total * GI_QUAD(shares + j);
            off |= (gap > slack * p) | (-gap > slack * p);
        }
    }
    return GI_ANY(off) ? 0 : total;
}

/* Are GI_SHORTEST_RUN of these rising columns consecutive? */
GI_INLINE int gi_has_run(const int32_t *columns, ptrdiff_t n) {
    const int span = GI_SHORTEST_RUN - 1;
    gi_four_columns found = {0};
    if (n - span < 4)
        for (ptrdiff_t j = 0; j < n - span; j++) found[0] |= columns[j + span] - columns[j] == span;
    else
        GI_BY_FOUR(j, n - span)
            found |= GI_FOUR_COLUMNS(columns + j + span) - GI_FOUR_COLUMNS(columns + j) == span;
    return GI_ANY(found);
}

#endif
