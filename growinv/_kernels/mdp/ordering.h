/* The inner loop of the search for a cut. */
#ifndef GI_ORDERING_H
#define GI_ORDERING_H

#include "mdp/rows.h"

typedef int32_t gi_levels __attribute__((vector_size(16), aligned(4), may_alias));

GI_INLINE gi_levels gi_higher(gi_levels a, gi_levels b) { return a ^ ((a ^ b) & (b > a)); }

/* The highest level of a term's columns. */
GI_INLINE int32_t gi_highest(const gi_span *span, const int32_t *level) {
    const int32_t n = span->length;
    int32_t top = 0;
    level += span->base;
    if (span->offset) {
        for (int32_t j = 0; j < n; j++)
            top = level[span->offset[j]] > top ? level[span->offset[j]] : top;
        return top;
    }
    if (n == 1) return *level;
    gi_levels tops = *(const gi_levels *)(level + n - 4); /* runs and dense rows are that long */
    for (int32_t j = 0; j < n - 4; j += 4) tops = gi_higher(tops, *(const gi_levels *)(level + j));
    tops = gi_higher(tops, (gi_levels){tops[2], tops[3], tops[0], tops[1]});
    return tops[0] > tops[1] ? tops[0] : tops[1];
}

#endif
