/* A successor in constant time, by Walker's alias method on the compiled form of rows.h.
 *
 * One pick chooses a term of the row, and another an entry of that term's block. Rows share their
 * blocks, so the second table stays as small as the pool.
 */
#ifndef GI_HERD_DRAW_H
#define GI_HERD_DRAW_H

#include "common/random.h"
#include "mdp/rows.h"

typedef struct {
    uint32_t cut;  /* the chance of this cell against its alias, in units of 2^-32 */
    int32_t alias; /* counted from this cell; for an entry, in columns, to save a look-up */
    int32_t base;  /* a term's first column, or an entry's offset from it */
    int32_t block; /* a term's first entry, or the length of an entry's block */
} gi_cell;

/* One of the two whole numbers around `mean`, so as to keep the mean. */
GI_INLINE int64_t gi_round(double mean, uint32_t bits) {
    return (int64_t)(mean + bits * 0x1p-32);
}

/* One of `count` places. The low half of the product is left to hold against that place's cut. */
GI_INLINE int32_t gi_place(int32_t count, uint32_t bits) {
    return (int32_t)((uint64_t)bits * (uint32_t)count >> 32);
}

GI_INLINE int32_t gi_passes(uint32_t cut, int32_t count, uint32_t bits) { /* as a mask */
    return -(int32_t)(bits * (uint32_t)count >= cut);
}

GI_INLINE const gi_cell *gi_pick(const gi_cell *cells, int32_t count, uint32_t bits) {
    const gi_cell *cell = cells + gi_place(count, bits);
    return cell + (cell->alias & gi_passes(cell->cut, count, bits));
}

GI_INLINE int32_t gi_offset_of(gi_cell entry, uint32_t bits) {
    return entry.base + (entry.alias & gi_passes(entry.cut, entry.block, bits));
}

/* Set `cut` and `alias` from `mass`, which is used up, and return its sum. `stack` is scratch. */
static double gi_alias(gi_cell *cells, double *mass, int32_t n, int32_t *stack) {
    double total = 0;
    int32_t small = 0, large = n;
    for (int32_t j = 0; j < n; j++) total += mass[j];
    for (int32_t j = 0; j < n; j++) {
        mass[j] = total > 0 ? mass[j] / total * n : 1;
        cells[j].cut = 0, cells[j].alias = 0;
        stack[mass[j] < 1 ? small++ : --large] = j;
    }
    while (small > 0 && large < n) {
        int32_t poor = stack[--small], rich = stack[large];
        cells[poor].cut = (uint32_t)(mass[poor] * 0x1p32);
        cells[poor].alias = rich - poor;
        mass[rich] -= 1 - mass[poor];
        if (mass[rich] < 1) large++, stack[small++] = rich;
    }
    return total;
}

/* Fill a cell for each term, and zeroed `entries` for the pool and then the dense rows. */
static void gi_alias_rows(gi_rows *rows, int64_t pool_size, gi_cell *terms, gi_cell *entries,
                          double *sums, double *term_mass, double *mass, int32_t *stack) {
    for (int32_t pair = 0; pair < rows->first_pair[rows->n_nodes]; pair++) {
        int32_t first = gi_first_term(rows, pair), count = gi_first_term(rows, pair + 1) - first;
        for (int32_t t = first; t < first + count; t++) {
            gi_term term = gi_term_at(rows, t);
            int64_t at = term.block < GI_DENSE    ? 0
                         : term.block == GI_DENSE ? pool_size + (int64_t)term.base * rows->n_states
                                                  : term.block;
            if (!entries[at].block) {
                gi_span span = gi_open(rows, t);
                for (int32_t j = 0; j < span.length; j++) {
                    mass[j] = span.probability[j];
                    entries[at + j].base = gi_column(&span, j) - span.base;
                    entries[at + j].block = span.length;
                }
                sums[at] = gi_alias(entries + at, mass, span.length, stack);
                for (gi_cell *entry = entries + at; entry < entries + at + span.length; entry++)
                    entry->alias = entry[entry->alias].base - entry->base;
            }
            terms[t].base = term.block == GI_DENSE ? 0 : term.base;
            terms[t].block = (int32_t)at;
            term_mass[t - first] = term.weight * sums[at];
        }
        gi_alias(terms + first, term_mass, count, stack);
    }
}

#endif
