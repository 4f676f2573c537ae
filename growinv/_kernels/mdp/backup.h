/* The Bellman backup, over the compiled form of rows.h. */
#ifndef GI_BACKUP_H
#define GI_BACKUP_H

#include "mdp/fours.h"

/* The expected value by a `stored` row. With `own`, the chance of staying goes there instead. */
GI_INLINE double gi_expect(const gi_rows *local, gi_rows *rows, ptrdiff_t stored,
                           const double *values, double *own) {
    double sum = 0;
    const gi_term *term = local->terms + local->first_term[stored];
    const gi_term *end = local->terms + local->first_term[stored + 1];
    do {
        if (term->block >= GI_FIRST_BLOCK) {
            sum += term->weight * gi_block_dot(local->pool, term, values);
        } else if (__builtin_expect(term->block == GI_SINGLE, 1)) {
            sum += term->weight * values[term->base];
        } else if (term->block == GI_DENSE) {
            sum += term->weight * gi_dense_dot(rows, term->base, values);
        } else if (own) {
            *own += term->weight;
        } else {
            sum += term->weight * values[term->base];
        }
    } while (++term < end);
    return sum;
}

GI_INLINE double gi_pair_value(const gi_rows *local, gi_rows *rows, const gi_pass *pass,
                               ptrdiff_t pair, int mode, int solve_own) {
    double own = 0, factor = pass->factor[pair & pass->factor_mask];
    if (local->after) return gi_net(pass, pair) + factor * pass->values[local->after[pair]];
    double expected = gi_expect(local, rows, pair, pass->values, solve_own ? &own : NULL);
    if (mode == GI_ELIMINATE) pass->ceiling[pair] = expected - pass->drift;
    double value = gi_net(pass, pair) + factor * expected;
    return solve_own && __builtin_expect(own > 0, 0) ? value / (1 - factor * own) : value;
}

GI_INLINE ptrdiff_t gi_node(const gi_pass *pass, ptrdiff_t i) {
    return pass->nodes ? pass->nodes[i] : i;
}

/* The first pair that the pass will read at position i. */
GI_INLINE ptrdiff_t gi_lead(const gi_rows *local, const gi_pass *pass, ptrdiff_t i, int mode) {
    ptrdiff_t node = gi_node(pass, i);
    int chosen = (mode == GI_FOLLOW || mode == GI_ELIMINATE) && node < local->n_states;
    return chosen ? pass->choice[node] : local->first_pair[node];
}

/* Fetch what the nodes ahead will need, each link of the chain of indices a little later. */
#define GI_AHEAD 16
GI_INLINE void gi_look_ahead(const gi_rows *local, const gi_pass *pass, ptrdiff_t i, int mode) {
    ptrdiff_t node = gi_node(pass, i + GI_AHEAD);
    __builtin_prefetch(local->first_pair + node);
    __builtin_prefetch(pass->choice + node);
    ptrdiff_t pair = gi_lead(local, pass, i + GI_AHEAD * 3 / 4, mode);
    __builtin_prefetch((local->after ? local->after : local->first_term) + pair);
    __builtin_prefetch(pass->reward + (pair & pass->reward_mask));
    __builtin_prefetch(pass->out + node);
    if (local->after) return;
    pair = gi_lead(local, pass, i + GI_AHEAD / 2, mode);
    __builtin_prefetch(local->terms + local->first_term[pair]);
    if (!local->prefetch) return;
    pair = gi_lead(local, pass, i + GI_AHEAD / 4, mode);
    /* The last term, since a renewal's comes first. */
    const double *block = local->pool + local->terms[local->first_term[pair + 1] - 1].block;
    for (int line = 0; line < (mode == GI_FOLLOW || mode == GI_ELIMINATE ? 3 : 6); line++)
        __builtin_prefetch(block + 8 * line);
}

GI_INLINE double gi_higher_of(double a, double b) { return a > b ? a : b; }

/* Among direct pairs, which may be thousands: the best eight with no branch, then one of them. */
GI_INLINE void gi_choose_direct(const gi_rows *local, const gi_pass *pass, ptrdiff_t node) {
#define GI_AT(pair) gi_pair_value(local, NULL, pass, pair, GI_IMPROVE, 0)
#define GI_TWO(pair) gi_higher_of(GI_AT(pair), GI_AT((pair) + 1))
    const ptrdiff_t end = local->first_pair[node + 1];
    ptrdiff_t pair = local->first_pair[node], chosen = pair;
    double best = -INFINITY, leading = -INFINITY;
    while (pair < end) {
        const ptrdiff_t size = end - pair < 8 ? 1 : 8;
        __builtin_prefetch(pass->reward + ((pair + 128) & pass->reward_mask));
        __builtin_prefetch(local->after + pair + 128);
        double value = size == 1 ? GI_AT(pair)
                                 : gi_higher_of(gi_higher_of(GI_TWO(pair), GI_TWO(pair + 2)),
                                                gi_higher_of(GI_TWO(pair + 4), GI_TWO(pair + 6)));
        best = gi_higher_of(value, best);
        if (value > leading + pass->tie) chosen = pair, leading = value;
        pair += size;
    }
    const ptrdiff_t last = chosen + 7 < end ? chosen + 7 : end - 1;
    const double enough = leading - pass->tie;
    while (chosen < last && GI_AT(chosen) < enough) chosen++;
    if (pass->holds && GI_AT(pass->choice[node]) >= best - pass->tie) chosen = pass->choice[node];
    pass->out[node] = best;
    pass->choice[node] = (int32_t)chosen;
#undef GI_TWO
#undef GI_AT
}

GI_INLINE void gi_choose(const gi_rows *local, gi_rows *rows, const gi_pass *pass, ptrdiff_t node,
                         int mode, int solve_own) {
    const ptrdiff_t first = local->first_pair[node], end = local->first_pair[node + 1];
    ptrdiff_t chosen = first, held = -1;
    double best = -INFINITY, to_beat = -INFINITY, held_value = 0;
    if (mode == GI_ELIMINATE) {
        held = pass->choice[node];
        held_value = gi_pair_value(local, rows, pass, held, mode, 0);
    }
    for (ptrdiff_t pair = first; pair < end; pair++) {
        double value = held_value;
        if (mode != GI_ELIMINATE || pair != held) {
            if (mode == GI_ELIMINATE) {
                double most = pass->factor[pair & pass->factor_mask] *
                              (pass->ceiling[pair] + pass->drift);
                if (gi_net(pass, pair) + most < held_value - 4 * pass->tie) continue;
                if (local->prefetch) { /* where rivals are read, those further on will be too */
                    const double *block = local->pool + local->terms[local->first_term[pair]].block;
                    for (int line = 64; line < 67; line++)
                        __builtin_prefetch(block + 8 * line, 0, 2);
                }
            }
            value = gi_pair_value(local, rows, pass, pair, mode, solve_own);
        }
        best = gi_higher_of(value, best);
        if (value > to_beat) { /* a tie goes to the lowest action */
            chosen = pair;
            to_beat = value + pass->tie;
        }
    }
    if (__builtin_expect(pass->holds, 0) && chosen != pass->choice[node] &&
        gi_pair_value(local, rows, pass, pass->choice[node], mode, solve_own) >= best - pass->tie)
        chosen = pass->choice[node];
    pass->out[node] = best;
    pass->choice[node] = (int32_t)chosen;
}

GI_INLINE void gi_visit(gi_rows *rows, const gi_pass *shared, ptrdiff_t start, ptrdiff_t stop,
                        int mode, int solve_own, int uniform, int direct) {
    gi_rows local = *rows; /* copies, which no store below can alias */
    gi_pass pass = *shared;
    const double measure = *pass.measure, factor = *pass.factor;
    if (uniform) {
        pass.measure = &measure, pass.factor = &factor;
        pass.measure_mask = pass.factor_mask = 0;
    }
    if (direct && uniform && mode == GI_IMPROVE) pass.reward_mask = -1;
    if (uniform && !direct) pass.holds = 0;
    if (!direct) local.after = NULL, local.n_direct = 0;
    else if (!local.after) __builtin_unreachable();
    const int ahead = !pass.cached && ((local.prefetch && !direct) || pass.scattered);
    for (ptrdiff_t i = start; i < stop; i++) {
        if (ahead && i + GI_AHEAD < pass.n_listed) gi_look_ahead(&local, &pass, i, mode);
        ptrdiff_t node = gi_node(&pass, i);
        ptrdiff_t first = local.first_pair[node], end = local.first_pair[node + 1];
        if (node >= local.n_states) {
            pass.out[node] = gi_expect(&local, rows, first - local.n_direct, pass.values, NULL);
        } else if (mode == GI_FOLLOW) {
            pass.out[node] = gi_pair_value(&local, rows, &pass, pass.choice[node], mode, solve_own);
        } else if (mode == GI_EACH_PAIR) {
            for (ptrdiff_t pair = first; pair < end; pair++)
                pass.out[pair] = gi_pair_value(&local, rows, &pass, pair, mode, 0);
        } else if (direct) {
            gi_choose_direct(&local, &pass, node);
        } else {
            gi_choose(&local, rows, &pass, node, mode, solve_own);
        }
    }
}

/* Constant arguments give each common case a loop of its own. */
#define GI_CASE(name, mode, solve_own, uniform, direct)                                     \
    GI_CLONES static void name(gi_rows *rows, const gi_pass *pass, ptrdiff_t start,         \
                               ptrdiff_t stop) {                                            \
        gi_visit(rows, pass, start, stop, mode, solve_own, uniform, direct);                \
    }
GI_CASE(gi_each_pair, GI_EACH_PAIR, 0, 0, 0)
GI_CASE(gi_eliminate, GI_ELIMINATE, 0, 0, 0)
GI_CASE(gi_follow, GI_FOLLOW, pass->solve_own, 0, 0)
GI_CASE(gi_improve, GI_IMPROVE, pass->solve_own, 0, 0)
GI_CASE(gi_eliminate_uniform, GI_ELIMINATE, 0, 1, 0)
GI_CASE(gi_follow_uniform, GI_FOLLOW, 1, 1, 0)
GI_CASE(gi_improve_uniform, GI_IMPROVE, 1, 1, 0)
GI_CASE(gi_direct, pass->mode, 0, 0, 1)
GI_CASE(gi_direct_follow, GI_FOLLOW, 0, 1, 1)
GI_CASE(gi_direct_improve, GI_IMPROVE, 0, 1, 1)

typedef void gi_case(gi_rows *, const gi_pass *, ptrdiff_t, ptrdiff_t);

static inline gi_case *gi_case_of(const gi_rows *rows, const gi_pass *pass) {
    const int mode = pass->mode, alike = !pass->measure_mask && !pass->factor_mask;
    if (rows->after) {
        if (!alike || mode == GI_EACH_PAIR) return gi_direct;
        if (mode == GI_FOLLOW) return gi_direct_follow;
        return pass->reward_mask ? gi_direct_improve : gi_direct;
    }
    const int uniform = alike && pass->solve_own;
    if (mode == GI_EACH_PAIR) return gi_each_pair;
    if (mode == GI_ELIMINATE) return alike ? gi_eliminate_uniform : gi_eliminate;
    if (mode == GI_FOLLOW) return uniform ? gi_follow_uniform : gi_follow;
    return uniform && !pass->holds ? gi_improve_uniform : gi_improve;
}

/* No four is ever split, so the rounding is the same for any number of threads. */
#define GI_WHOLE(position) (((position) + 3) & ~(ptrdiff_t)3)

/* Take alike states in fours, and the nodes between them one by one. */
GI_INLINE void gi_visit_fours(gi_rows *rows, const gi_pass *shared, ptrdiff_t start, ptrdiff_t stop,
                              int mode, int uniform) {
    gi_case *one_by_one = gi_case_of(rows, shared);
    const gi_rows local = *rows;
    gi_pass pass = *shared;
    const double measure = *pass.measure, factor = *pass.factor;
    if (uniform) {
        pass.measure = &measure, pass.factor = &factor;
        pass.measure_mask = pass.factor_mask = 0;
    }
    for (ptrdiff_t i = GI_WHOLE(start); i + 4 <= stop; i += 4) {
        if (!pass.cached && i + GI_FAR < local.n_nodes) gi_fetch_four(&local, &pass, pass.nodes + i);
        if (!pass.fours[i >> 2]) continue;
        if (mode == GI_FOLLOW && !gi_agree(&local, &pass, pass.nodes[i])) continue;
        if (start < i) one_by_one(rows, shared, start, i);
        gi_back_up_four(&local, &pass, pass.nodes[i], mode);
        start = i + 4;
    }
    if (start < stop) one_by_one(rows, shared, start, stop);
}

GI_CLONES static void gi_in_fours(gi_rows *rows, const gi_pass *pass, ptrdiff_t start,
                                  ptrdiff_t stop) {
    const int uniform = !pass->measure_mask && !pass->factor_mask;
    if (pass->mode == GI_FOLLOW && uniform) gi_visit_fours(rows, pass, start, stop, GI_FOLLOW, 1);
    else if (pass->mode == GI_FOLLOW) gi_visit_fours(rows, pass, start, stop, GI_FOLLOW, 0);
    else if (uniform) gi_visit_fours(rows, pass, start, stop, GI_IMPROVE, 1);
    else gi_visit_fours(rows, pass, start, stop, GI_IMPROVE, 0);
}

#define GI_PIECE 128 /* nodes, whose rows are likely to fit the first cache */

static inline void gi_run(gi_rows *rows, const gi_pass *first, ptrdiff_t start, ptrdiff_t stop) {
    for (ptrdiff_t end; start < stop; start = end) {
        end = first->then && start + GI_PIECE + 4 < stop ? GI_WHOLE(start + GI_PIECE) : stop;
        for (const gi_pass *pass = first; pass; pass = pass->then)
            (pass->fours ? gi_in_fours : gi_case_of(rows, pass))(rows, pass, start, end);
    }
}

#ifdef _OPENMP
#define GI_MOST_SHARES 256
typedef struct {
    ptrdiff_t at, rest_of_cache_line[15];
} gi_mark;

static inline ptrdiff_t gi_share_start(const int32_t *level, int share, int shares) {
    const ptrdiff_t start = GI_WHOLE(level[0] + (int64_t)(level[1] - level[0]) * share / shares);
    return !share ? level[0] : start < level[1] ? start : level[1];
}

/* Run what nobody has `claimed` of positions `first` to `end`, and count what was run. */
static inline ptrdiff_t gi_run_share(gi_rows *rows, const gi_pass *pass, ptrdiff_t *claimed,
                                     ptrdiff_t first, ptrdiff_t end, ptrdiff_t chunk) {
    ptrdiff_t count = 0, seen = __atomic_load_n(claimed, __ATOMIC_RELAXED);
    while (seen < end && first < end) {
        const ptrdiff_t start = seen > first ? seen : first;
        const ptrdiff_t stop = start + chunk + chunk / 2 + 4 < end ? GI_WHOLE(start + chunk) : end;
        if (!__atomic_compare_exchange_n(claimed, &seen, stop, 0, __ATOMIC_RELAXED,
                                         __ATOMIC_RELAXED))
            continue;
        gi_run(rows, pass, start, stop);
        count += stop - start, seen = stop;
    }
    return count;
}
#endif

/* Run positions levels[0] to levels[n_levels], each level after the one before.
 *
 * A thread starts on the same share of every level, whose inputs are likely in its own cache, and
 * then helps with the others. It waits only for work in hand, not at barriers, so a thread that
 * the system has put aside does not hold up every level. */
static inline void gi_run_levels(gi_rows *rows, const gi_pass *pass, const int32_t *levels,
                                 ptrdiff_t n_levels, ptrdiff_t chunk, int threads) {
#ifdef _OPENMP
    if (threads > 1) {
        const int shares = threads < GI_MOST_SHARES ? threads : GI_MOST_SHARES;
        gi_mark marks[GI_MOST_SHARES + 1];
        for (int i = 0; i <= shares; i++) marks[i].at = levels[0];
        ptrdiff_t *done = &marks[shares].at;
#pragma omp parallel num_threads(shares)
        for (const int32_t *level = levels; level < levels + n_levels; level++) {
            for (unsigned spins = 0; __atomic_load_n(done, __ATOMIC_ACQUIRE) < level[0]; spins++)
                if (spins > 20000) gi_yield();
            for (int i = 0; i < shares; i++) {
                const int share = (omp_get_thread_num() + i) % shares;
                const ptrdiff_t count =
                    gi_run_share(rows, pass, &marks[share].at, gi_share_start(level, share, shares),
                                 gi_share_start(level, share + 1, shares), chunk);
                if (count && __atomic_add_fetch(done, count, __ATOMIC_RELEASE) >= level[1]) break;
            }
        }
        return;
    }
#endif
    gi_run(rows, pass, levels[0], levels[n_levels]);
}

#endif
