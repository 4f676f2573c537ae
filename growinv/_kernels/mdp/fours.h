/* Backups of four states at once, one in each lane of a vector.
 *
 * Short rows spend most of their instructions on loops and branches. Neighbouring states of a
 * hierarchic model mostly have rows of one shape, and can share those.
 */
#ifndef GI_FOURS_H
#define GI_FOURS_H

#include "mdp/dots.h"
#include "mdp/pass.h"

/* Whether these four nodes are states in a row, with like pairs of like terms. */
static inline int gi_alike(const gi_rows *rows, const int32_t *nodes) {
    const int32_t node = nodes[0], *first = rows->first_pair + node;
    if (nodes[1] != node + 1 || nodes[2] != node + 2 || nodes[3] != node + 3) return 0;
    if (nodes[3] >= rows->n_states || rows->n_direct) return 0;
    const ptrdiff_t pairs = first[1] - first[0];
    for (int lane = 1; lane < 4; lane++)
        if (first[lane + 1] - first[lane] != pairs) return 0;
    const int32_t *starts = rows->first_term + first[0];
    const ptrdiff_t terms = starts[pairs] - starts[0];
    int unlike = 0;
    for (ptrdiff_t i = 1; i <= 3 * pairs; i++) unlike |= starts[i + pairs] - starts[i] != terms;
    if (unlike) return 0;
    const gi_term *term = rows->terms + starts[0];
    for (ptrdiff_t i = 0; i < terms; i++, term++) {
        const uint32_t a = term->block, b = term[terms].block, c = term[2 * terms].block,
                       d = term[3 * terms].block;
        unlike |= a == GI_SINGLE ? b != GI_SINGLE || c != GI_SINGLE || d != GI_SINGLE
                                 : a < GI_FIRST_BLOCK || b < GI_FIRST_BLOCK ||
                                       c < GI_FIRST_BLOCK || d < GI_FIRST_BLOCK;
    }
    return !unlike;
}

/* The blocks of four terms, `apart` in the table, each times its values. */
GI_INLINE gi_quad gi_four_dots(const double *pool, const gi_term *term, ptrdiff_t apart,
                               const double *values) {
    const double *p[4], *v[4];
    for (int lane = 0; lane < 4; lane++)
        p[lane] = pool + term[lane * apart].block, v[lane] = values + term[lane * apart].base;
    const gi_bits shape = *(const gi_bits *)p[0];
    const gi_header header = *(const gi_header *)p[0];
    if (__builtin_expect(header.indexed || shape != *(const gi_bits *)p[1] ||
                         shape != *(const gi_bits *)p[2] || shape != *(const gi_bits *)p[3], 0)) {
        double each[4];
        for (int lane = 0; lane < 4; lane++)
            each[lane] = gi_block_dot(pool, term + lane * apart, values);
        return GI_QUAD(each);
    }
    const ptrdiff_t n = header.length;
#define GI_LAST(lane) (gi_last_quad(p[lane] + 1, n) * GI_QUAD(v[lane] + n - 4))
#define GI_NEXT(lane) (GI_QUAD(p[lane] + 1 + j) * GI_QUAD(v[lane] + j))
    gi_quad a = GI_LAST(0), b = GI_LAST(1), c = GI_LAST(2), d = GI_LAST(3);
    for (ptrdiff_t j = 0; j + 4 < n; j += 4)
        a += GI_NEXT(0), b += GI_NEXT(1), c += GI_NEXT(2), d += GI_NEXT(3);
#undef GI_NEXT
#undef GI_LAST
    return gi_sum_each(a, b, c, d);
}

GI_INLINE gi_quad gi_four_of(const double *x, ptrdiff_t mask, ptrdiff_t at, ptrdiff_t apart) {
    x += at & mask, apart &= mask;
    return (gi_quad){x[0], x[apart], x[2 * apart], x[3 * apart]};
}

/* The value of a `pair` of the first state, and of its like in the others. Each state has so many
 * `pairs` and `terms`. */
GI_INLINE gi_quad gi_four_values(const gi_rows *rows, const gi_pass *pass, ptrdiff_t pair,
                                 ptrdiff_t pairs, ptrdiff_t terms) {
    const double *values = pass->values;
    const gi_term *term = rows->terms + rows->first_term[pair];
    const gi_term *end = rows->terms + rows->first_term[pair + 1];
    gi_quad sum = {0};
    do {
        const gi_term *b = term + terms, *c = b + terms, *d = c + terms;
        sum += (gi_quad){term->weight, b->weight, c->weight, d->weight} *
               (term->block == GI_SINGLE ? (gi_quad){values[term->base], values[b->base],
                                                     values[c->base], values[d->base]}
                                         : gi_four_dots(rows->pool, term, terms, values));
    } while (++term < end);
    const gi_quad net = gi_four_of(pass->reward, pass->reward_mask, pair, pairs) -
                        pass->gain * gi_four_of(pass->measure, pass->measure_mask, pair, pairs);
    return net + gi_four_of(pass->factor, pass->factor_mask, pair, pairs) * sum;
}

GI_INLINE gi_quad_bits gi_where(gi_quad_bits holds, gi_quad_bits yes, gi_quad_bits no) {
    return (holds & yes) | (~holds & no);
}

/* Fetch what the fours after these `nodes` will need, each link of the chain a little later. */
#define GI_FAR 96
GI_INLINE void gi_fetch_four(const gi_rows *rows, const gi_pass *pass, const int32_t *nodes) {
    __builtin_prefetch(rows->first_pair + nodes[GI_FAR]);
    __builtin_prefetch(pass->choice + nodes[GI_FAR]);
    __builtin_prefetch(pass->out + nodes[GI_FAR]);
    const ptrdiff_t pair = rows->first_pair[nodes[GI_FAR * 2 / 3]];
    __builtin_prefetch(rows->first_term + pair);
    __builtin_prefetch(pass->reward + (pair & pass->reward_mask));
    __builtin_prefetch(pass->reward + ((pair + 8) & pass->reward_mask));
    const gi_term *terms = rows->terms + rows->first_term[rows->first_pair[nodes[GI_FAR / 3]]];
    for (int line = 0; line < 5; line++) __builtin_prefetch(terms + 4 * line);
}

/* Whether four alike states from `node` on have chosen like pairs. */
GI_INLINE int gi_agree(const gi_rows *rows, const gi_pass *pass, ptrdiff_t node) {
    const int32_t *choice = pass->choice + node, *first = rows->first_pair + node;
    const int32_t held = choice[0] - first[0];
    return (choice[1] - first[1] == held) & (choice[2] - first[2] == held) &
           (choice[3] - first[3] == held);
}

/* Improve four alike states from `node` on, or follow four that agree. */
GI_INLINE void gi_back_up_four(const gi_rows *rows, const gi_pass *pass, ptrdiff_t node, int mode) {
    const ptrdiff_t first = rows->first_pair[node], end = rows->first_pair[node + 1];
    const ptrdiff_t pairs = end - first, terms = rows->first_term[end] - rows->first_term[first];
    int32_t *choice = pass->choice + node;
    if (mode == GI_FOLLOW) {
        GI_QUAD(pass->out + node) = gi_four_values(rows, pass, choice[0], pairs, terms);
        return;
    }
    gi_quad best = {-INFINITY, -INFINITY, -INFINITY, -INFINITY}, to_beat = best;
    gi_quad_bits chosen = {first, first, first, first};
    for (ptrdiff_t pair = first; pair < end; pair++) {
        const gi_quad value = gi_four_values(rows, pass, pair, pairs, terms);
        const gi_quad_bits wins = value > to_beat; /* a tie goes to the lowest action */
        best = (gi_quad)gi_where(value > best, (gi_quad_bits)value, (gi_quad_bits)best);
        to_beat = (gi_quad)gi_where(wins, (gi_quad_bits)(value + pass->tie), (gi_quad_bits)to_beat);
        chosen = gi_where(wins, (gi_quad_bits){pair, pair, pair, pair}, chosen);
    }
    GI_QUAD(pass->out + node) = best;
    for (int lane = 0; lane < 4; lane++) choice[lane] = (int32_t)(chosen[lane] + lane * pairs);
}

#endif
