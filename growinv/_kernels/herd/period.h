/* A herd's passage through one period: decide, fill the stalls, earn, and move on. */
#ifndef GI_HERD_PERIOD_H
#define GI_HERD_PERIOD_H

#include "herd/decide.h"

/* The columns of a period's record, which each term's index follows. */
enum {
    GI_REWARD, GI_LOSS, GI_ANIMALS, GI_ENTERED, GI_CULLED, GI_BOUGHT, GI_SOLD, GI_BORN, GI_OUTPUT,
    GI_LEVY, GI_COLUMNS
};

typedef float gi_four __attribute__((vector_size(16))); /* loss, reward, use, and a spare */

GI_INLINE int32_t gi_round_single(float mean, int32_t bits) { /* 23 of them */
    int32_t whole = (int32_t)mean;
    return whole + (bits * 0x1p-23f < mean - whole);
}

GI_INLINE void gi_book(const gi_move *move, double *record) {
    record[GI_REWARD] += move->reward;
    record[GI_LOSS] += move->loss;
    record[GI_OUTPUT] += move->use;
}

/* Draws belong to a herd, period and stall, so every policy meets the same ones. */
GI_INLINE void gi_turn_over(const gi_model *m, gi_herd *h, const gi_outlook *o, gi_choice c,
                            uint64_t stream, double *record) {
    uint64_t sales = gi_random(stream, 0), entries = gi_random(stream, 1);
    for (int64_t r = 0; r < c.leave; r++) {
        int32_t stall = o->order[r];
        const gi_move *leave = m->moves + ++h->moves[stall];
        if (!m->instant) continue;
        gi_book(leave, record);
        record[GI_BORN] += gi_round(leave->births, gi_random(sales, stall));
        h->moves[stall] = m->empty;
    }
    const int32_t empty = m->empty;
    int32_t *moves = h->moves, left = c.enter;
    GI_WHERE(stall, m->stalls, moves[stall] == empty, {
        if (!left--) return;
        int32_t move = 2 * gi_pick(m->newcomers, m->n_new, gi_random(entries, stall))->base;
        moves[stall] = move + (m->moves[move].margin < 0);
    });
}

/* Through chance nodes to a state. An animal that goes on to be a new one has left her stall. */
GI_INLINE int32_t gi_settle(const gi_model *m, int32_t node, uint64_t bits) {
    while (node >= m->n_states) {
        const int32_t *row = m->chance_terms + (node - m->n_states);
        bits = gi_random(bits, 0);
        const gi_cell *term = gi_pick(m->terms + row[0], row[1] - row[0], bits);
        const gi_cell *block = m->entries + term->block;
        node = term->base + gi_offset_of(block[gi_place(block->block, bits >> 32)], bits >> 32);
    }
    return m->is_new[node] ? m->empty : 2 * node;
}

/* A loop either looks up or computes. The look-ups of many stalls then overlap, and the rest is
 * vectorised; gather instructions are slower than this. A stall that does not move on draws from
 * the first term, to no effect. */
GI_INLINE void gi_advance(const gi_model *m, gi_herd *h, uint64_t stream, double *record) {
    const uint64_t luck = gi_random(stream, 2), moving = gi_random(stream, 3);
    const gi_move *table = m->moves;
    const gi_cell *terms = m->terms, *entries = m->entries;
    const int32_t empty = m->empty, n_states = m->n_states;
    const int32_t first_new = m->newcomers->base, last_new = m->newcomers[m->n_new - 1].base;
    for (int32_t start = 0; start < m->stalls; start += GI_BATCH) {
        const int32_t n = gi_least(GI_BATCH, m->stalls - start);
        int32_t *moves = h->moves + start, *busy = h->busy + start, born = 0;
        int32_t at[GI_BATCH], count[GI_BATCH], node[GI_BATCH];
        uint32_t for_term[GI_BATCH], for_entry[GI_BATCH];
        struct { float births, duration; int32_t first, count; } ahead[GI_BATCH];
        struct { uint32_t cut; int32_t alias; } fork[GI_BATCH];
        gi_cell entry[GI_BATCH];
        gi_four sums[2] = {{0}};
        GI_COMPUTE(i, n) at[i] = busy[i] ? empty + 1 : moves[i];
        GI_LOOK_UP(i, n) {
            gi_four amounts;
            memcpy(&amounts, table + at[i], sizeof amounts);
            amounts += sums[0], sums[0] = sums[1], sums[1] = amounts;
            memcpy(ahead + i, &table[moves[i]].births, sizeof *ahead);
        }
#pragma omp simd reduction(+ : born)
        for (int32_t i = 0; i < n; i++) {
            uint64_t lucky = gi_random(luck, start + i), bits = gi_random(moving, start + i);
            int32_t waits = busy[i], begins = -!waits;
            born += gi_round_single(ahead[i].births, lucky & 0x7FFFFF) & begins;
            busy[i] = waits += (gi_round_single(ahead[i].duration, lucky >> 41) & begins) - 1;
            for_term[i] = bits, for_entry[i] = bits >> 32;
            count[i] = ahead[i].count & -!waits;
            at[i] = (ahead[i].first & -!waits) + gi_place(count[i], bits);
        }
        sums[0] += sums[1];
        record[GI_LOSS] += sums[0][0], record[GI_REWARD] += sums[0][1];
        record[GI_OUTPUT] += sums[0][2], record[GI_BORN] += born;

        GI_LOOK_UP(i, n) memcpy(fork + i, terms + at[i], sizeof *fork);
        GI_COMPUTE(i, n) at[i] += fork[i].alias & gi_passes(fork[i].cut, count[i], for_term[i]);
        GI_LOOK_UP(i, n) {
            int32_t block = terms[at[i]].block;
            node[i] = terms[at[i]].base;
            entry[i] = entries[block + gi_place(entries[block].block, for_entry[i])];
        }
        GI_COMPUTE(i, n) {
            int32_t next = node[i] + gi_offset_of(entry[i], for_entry[i]), stays = -!count[i];
            node[i] = next | stays;
            moves[i] = (moves[i] & stays) | (2 * next & ~stays);
        }
        GI_WHERE(i, n, (node[i] >= n_states) | ((node[i] >= first_new) & (node[i] <= last_new)), {
            uint64_t bits = (uint64_t)for_entry[i] << 32 | for_term[i] * (uint32_t)count[i];
            moves[i] = gi_settle(m, node[i], bits);
        });
    }
}

/* The oldest replacements enter or are sold first, and the rest grow a period older. */
GI_INLINE void gi_rear(const gi_model *m, gi_herd *h, int64_t gone, double *record) {
    int32_t last = m->wait + m->rearing - 1;
    int64_t growing = h->young[last + 1] = (int64_t)record[GI_BORN];
    for (int32_t j = 0; j <= m->wait; j++) {
        int64_t taken = gi_least(gone, h->young[j]);
        h->young[j] -= taken, gone -= taken;
    }
    for (int32_t j = m->wait + 1; j <= last; j++) growing += h->young[j];
    memmove(h->young, h->young + 1, (last + 1) * sizeof(int64_t));
    record[GI_REWARD] -= growing * m->rearing_cost / m->rearing;
}

GI_CLONES static void gi_period(const gi_model *m, gi_herd *h, gi_outlook *o, uint64_t stream,
                                double *record) {
    double slopes[GI_MOST_TERMS];
    gi_choice c = gi_decide(m, h, o);
    memset(record, 0, GI_COLUMNS * sizeof(double));
    gi_value(m, o, c, record + GI_COLUMNS, slopes);
    gi_turn_over(m, h, o, c, stream, record);
    gi_advance(m, h, stream, record);

    int64_t bought = gi_most(c.enter - o->ready, 0), sold = o->ready + bought - c.enter - c.hold;
    record[GI_ANIMALS] = m->stalls - gi_openings(m, o, c.leave) + c.enter;
    record[GI_ENTERED] = c.enter, record[GI_CULLED] = c.leave;
    record[GI_BOUGHT] = bought, record[GI_SOLD] = sold;
    record[GI_BORN] += gi_round(m->arrivals, gi_random(stream, 4));
    record[GI_REWARD] +=
        sold * m->sale_price - bought * m->purchase_price - c.hold * m->waiting_cost;
    record[GI_LOSS] += gi_supply_loss(m, o, c);
    gi_rear(m, h, o->ready - c.hold, record);

    h->used += record[GI_OUTPUT];
    if (++h->season == m->year) {
        record[GI_LEVY] = h->used > m->limit ? m->levy * (h->used - m->limit) : 0;
        record[GI_REWARD] -= record[GI_LEVY];
        record[GI_LOSS] += gi_quota_loss(m, h->used);
        h->season = 0, h->used = 0;
    }
}

#endif
