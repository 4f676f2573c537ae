/* The compiled form of a decision process.
 *
 * Nodes are the states, then the chance nodes, each of which has one pair with no reward or
 * discount. A pair's row of probabilities is a sum of terms. A term scales a block of the pool and
 * shifts it to column `base`, so one stored block serves every row of the same shape.
 *
 * Where many pairs share few rows, only the chance nodes have stored terms. Each of the states'
 * `n_direct` pairs then leads for certain to the node `after` it, and counts as one term.
 */
#ifndef GI_ROWS_H
#define GI_ROWS_H

#include <math.h>
#include <stddef.h>

#include "common/dispatch.h"

/* A term's `block` is one of these, or else the place of a header in the pool. */
enum {
    GI_SINGLE,   /* column `base` alone */
    GI_OWN,      /* the same, where that is the pair's own state and the weight is below 1 */
    GI_DENSE,    /* row `base` of the dense matrix */
    GI_FIRST_BLOCK
};
#define GI_SHORTEST_RUN 4

typedef struct {
    double weight;
    int32_t base;
    uint32_t block;
} gi_term;

/* Followed by `length` probabilities and, if `indexed`, as many column offsets. */
typedef struct __attribute__((may_alias)) {
    int32_t length, indexed;
} gi_header;
typedef int32_t __attribute__((may_alias)) gi_offset;
typedef uint64_t __attribute__((may_alias)) gi_bits;

typedef struct {
    int32_t n_states, n_nodes, n_direct;
    const int32_t *first_pair, *first_term, *after;
    const gi_term *terms;
    const double *pool, *dense;
    const uint64_t *checksums; /* set where `dense` is still the caller's array */
    int changed, prefetch;
} gi_rows;

GI_INLINE uint64_t gi_checksum(const double *row, ptrdiff_t n) {
    uint64_t sum = 0, key = 0;
    for (ptrdiff_t j = 0; j < n; j++) {
        key += 0x9E3779B97F4A7C15u; /* so that swapped entries show */
        uint64_t bits = ((const gi_bits *)row)[j] ^ key;
        sum += bits ^ (bits >> 29);
    }
    return sum;
}

GI_INLINE const double *gi_dense_row(gi_rows *rows, int32_t number) {
    const double *row = rows->dense + (ptrdiff_t)number * rows->n_states;
    if (rows->checksums && gi_checksum(row, rows->n_states) != rows->checksums[number])
        __atomic_store_n(&rows->changed, 1, __ATOMIC_RELAXED);
    return row;
}

GI_INLINE int32_t gi_first_term(const gi_rows *rows, ptrdiff_t pair) {
    const int32_t direct = rows->n_direct;
    return pair < direct ? (int32_t)pair : direct + rows->first_term[pair - direct];
}

GI_INLINE gi_term gi_term_at(const gi_rows *rows, int64_t number) {
    if (number < rows->n_direct) return (gi_term){1.0, rows->after[number], GI_SINGLE};
    return rows->terms[number - rows->n_direct];
}

/* Any term in one shape, for the loops that are not hot. */
typedef struct {
    const double *probability;
    const gi_offset *offset;
    int32_t length, base;
    double weight;
} gi_span;

GI_INLINE gi_span gi_open(gi_rows *rows, int64_t number) {
    static const double one = 1.0;
    gi_term term = gi_term_at(rows, number);
    if (term.block < GI_DENSE) return (gi_span){&one, NULL, 1, term.base, term.weight};
    if (term.block == GI_DENSE)
        return (gi_span){gi_dense_row(rows, term.base), NULL, rows->n_states, 0, term.weight};
    gi_header header = *(const gi_header *)(rows->pool + term.block);
    const double *p = rows->pool + term.block + 1;
    const gi_offset *offset = header.indexed ? (const gi_offset *)(p + header.length) : NULL;
    return (gi_span){p, offset, header.length, term.base, term.weight};
}

GI_INLINE int32_t gi_column(const gi_span *span, int32_t j) {
    return span->base + (span->offset ? span->offset[j] : j);
}

/* The sum of a dense row, or NaN if an entry is negative; and its checksum. */
GI_CLONES __attribute__((unused)) static double gi_inspect(const double *row, ptrdiff_t n,
                                                           uint64_t *checksum) {
    double sum = 0, least = 0;
#pragma omp simd reduction(+ : sum) reduction(min : least)
    for (ptrdiff_t j = 0; j < n; j++) {
        sum += row[j];
        least = row[j] < least ? row[j] : least;
    }
    *checksum = gi_checksum(row, n);
    return least < 0 ? NAN : sum;
}

#endif
