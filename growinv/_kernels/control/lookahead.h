/* M-measurement feedback, (47): the next M observations are foreseen, and then the stochastic rules
 * take over on the beliefs reached.
 *
 * The gain of a control is its gain under the stochastic strategy, which is known exactly, plus the
 * value of what will be learnt. Only that second part is integrated numerically, over outcomes that
 * the caller supplies. Outcomes come in groups of CT_LANES that share x, and so the next Gamma; the
 * recursions that end the tree run one outcome to a vector lane.
 */
#ifndef GI_CONTROL_LOOKAHEAD_H
#define GI_CONTROL_LOOKAHEAD_H

#include "control/riccati.h"

typedef double ct_lanes[CT_LANES];
#define CT_EACH CT_SIMD(v, CT_LANES)

/* Standardised outcomes of one integration rule, for each measurement in turn. */
typedef struct {
    ct_int depth, groups, n_random;
    const int32_t *random; /* the states that are not identities */
    int random_x;
    const double *weight, *shock, *x_shock; /* [depth][groups] then [lane], [random][lane], [q] */
} ct_outcomes;

/* The choice of one control: what is believed before it, and after each outcome. */
typedef struct {
    ct_int t;
    const ct_belief *belief;
    ct_belief next;
    double *Q, *P, *u, *trial, *axes, *z, *spread, *response;
    ct_lanes *y, *D;
} ct_node;

typedef struct {
    ct_plan plan;
    ct_outcomes outcomes;
    ct_node *nodes;
    double reach; /* about the most that a control moves, in units of the root of the gain */
    double value;
    /* For the lanes: D's nonzero rows by column, and Gamma as a matrix from S's pairs to M's. */
    int32_t *count, *nonzero, *rows, *cols, *row_place, *col_place;
    ct_int n_rows, n_cols;
    double *table;
    ct_lanes *S, *M, *Q, *DS, *packed, *starred;
} ct_tree;

#define CT_PAIRS(size) ((size) * ((size) + 1) / 2)
#define CT_TAKE_LANES(count) (ct_lanes *)ct_take(arena, CT_LANES * (count))

static void ct_tree_layout(ct_tree *tree, const ct_problem *pb, ct_int depth, ct_arena *arena) {
    const ct_int n = pb->n, m = pb->m, p = pb->p, k = pb->k, a = n + m + 1;
    ct_plan_layout(&tree->plan, pb, arena);
    tree->nodes = (ct_node *)ct_take(arena, depth * (ct_int)(sizeof(ct_node) / sizeof(double) + 1));
    CT_FOR(level, depth) {
        ct_node unused, *node = arena->base ? tree->nodes + level : &unused;
        node->next.y = ct_take(arena, n), node->next.D = ct_take(arena, n * p);
        node->next.cov = ct_take(arena, k * k);
        node->Q = ct_take(arena, a * a), node->P = ct_take(arena, (n + 1) * (n + 1));
        node->u = ct_take(arena, m), node->trial = ct_take(arena, m);
        node->axes = ct_take(arena, m * m), node->z = ct_take(arena, p);
        node->spread = ct_take(arena, n * n), node->response = ct_take(arena, n * k);
        node->y = CT_TAKE_LANES(n), node->D = CT_TAKE_LANES(n * p);
    }
    int32_t **lists[] = {&tree->count, &tree->rows, &tree->cols,
                         &tree->row_place, &tree->col_place};
    CT_FOR(i, 5) *lists[i] = (int32_t *)ct_take(arena, p);
    tree->nonzero = (int32_t *)ct_take(arena, n * p);
    tree->table = ct_take(arena, CT_PAIRS(n < k ? n : k) * CT_PAIRS(p < k ? p : k));
    tree->S = CT_TAKE_LANES((n + 1) * (n + 1)), tree->M = CT_TAKE_LANES(p * p);
    tree->Q = CT_TAKE_LANES(a * a), tree->DS = CT_TAKE_LANES(p * (n + 1));
    tree->packed = CT_TAKE_LANES(CT_PAIRS(n)), tree->starred = CT_TAKE_LANES(CT_PAIRS(p));
}

static ct_int ct_distinct(const int32_t *items, ct_int count, ct_int size, int32_t *list,
                          int32_t *place) {
    ct_int found = 0;
    CT_FOR(i, size) place[i] = 0;
    CT_FOR(a, count) place[items[a]] = 1;
    CT_FOR(i, size) if (place[i]) list[found] = (int32_t)i, place[i] = (int32_t)found++;
    return found;
}

/* Notes which coefficients can be other than zero; learning does not change that. */
static void ct_tree_begin(ct_tree *tree, const ct_problem *pb, const double *D) {
    tree->n_rows = ct_distinct(pb->row, pb->k, pb->n, tree->rows, tree->row_place);
    tree->n_cols = ct_distinct(pb->col, pb->k, pb->p, tree->cols, tree->col_place);
    CT_FOR(c, pb->p) tree->count[c] = 0;
    ct_int a = 0;
    CT_FOR(i, pb->n) CT_FOR(c, pb->p) {
        const int uncertain = a < pb->k && pb->row[a] == i && pb->col[a] == c;
        a += uncertain;
        if (uncertain || D[i * pb->p + c] != 0) tree->nonzero[c * pb->n + tree->count[c]++] = i;
    }
}

GI_CLONES static void ct_tabulate(ct_tree *tree, const ct_problem *pb, const double *cov) {
    const ct_int k = pb->k, width = CT_PAIRS(tree->n_rows);
    CT_ZERO(tree->table, width * CT_PAIRS(tree->n_cols));
    CT_FOR(a, k) {
        const ct_int i = tree->row_place[pb->row[a]], c = tree->col_place[pb->col[a]];
        double *target = tree->table + CT_PAIRS(i);
        CT_FOR(b, a) {
            const ct_int d = tree->col_place[pb->col[b]];
            const ct_int pair = c > d ? CT_PAIRS(c) + d : CT_PAIRS(d) + c;
            target[pair * width + tree->row_place[pb->row[b]]] += (1 + (c == d)) * cov[a * k + b];
        }
        target[(CT_PAIRS(c) + c) * width + i] += cov[a * k + a];
    }
}

/* out[i] = the sum over j of X[i, j] D[j, c], for i below `count`; rows of X are n + 1 apart. */
GI_INLINE void ct_lane_column(const ct_tree *tree, const ct_problem *pb, ct_lanes *D, ct_int c,
                              ct_lanes *X, ct_int count, ct_lanes *out) {
    const ct_int n = pb->n, terms = tree->count[c];
    const int32_t *rows = tree->nonzero + c * n;
    for (ct_int top = 0; top < count; top += 4) {
        ct_lanes sum[4], *source[4];
        ct_int at[4];
        CT_UNROLLED(r, 4) {
            at[r] = top + r < count ? top + r : count - 1, source[r] = X + at[r] * (n + 1);
            CT_EACH sum[r][v] = 0;
        }
        CT_FOR(l, terms) {
            const ct_int j = rows[l];
            const double *entry = D[j * pb->p + c];
            CT_UNROLLED(r, 4) { CT_EACH sum[r][v] += entry[v] * source[r][j][v]; }
        }
        CT_UNROLLED(r, 4) { CT_EACH out[at[r]][v] = sum[r][v]; }
    }
}

/* As ct_weigh, in lanes: the lower triangle of M = D' S D + S * Gamma. R is an extra row of S,
 * which makes D' R an extra column of D' S. */
GI_INLINE void ct_lane_weigh(ct_tree *tree, const ct_problem *pb, ct_lanes *D) {
    const ct_int b = pb->n + 1, p = pb->p;
    ct_lanes *S = tree->S, *M = tree->M;
    CT_FOR(c, p) {
        ct_lane_column(tree, pb, D, c, S, b, tree->DS + c * b);
        ct_lane_column(tree, pb, D, c, tree->DS, c + 1, M + c * p);
    }
    ct_lanes *packed = tree->packed, *starred = tree->starred;
    CT_FOR(i, tree->n_rows) CT_FOR(j, i + 1)
        CT_COPY(packed++, S[tree->rows[i] * b + tree->rows[j]], CT_LANES);
    ct_product(*starred, tree->table, CT_PAIRS(tree->n_rows), 1, *tree->packed,
               CT_PAIRS(tree->n_cols), CT_PAIRS(tree->n_rows), CT_LANES, 0);
    CT_FOR(c, tree->n_cols) CT_FOR(d, c + 1) {
        double *target = M[tree->cols[c] * p + tree->cols[d]], *source = *starred++;
        CT_EACH target[v] += source[v];
    }
}

/* As ct_expect, in lanes, but adding to the constant that is in Q. Q is a lower triangle. */
GI_INLINE void ct_lane_expect(ct_tree *tree, const ct_problem *pb, ct_int t) {
    const ct_int n = pb->n, m = pb->m, q = pb->q, p = pb->p, s = n + m, a = s + 1;
    const double *x = pb->x + t * q, *x_cov = pb->x_cov + t * q * q;
    ct_lanes *M = tree->M, *Q = tree->Q, *last = Q + s * a, *linear = tree->DS + n, sum;
    CT_FOR(i, s) {
        CT_FOR(j, i + 1) { CT_EACH Q[i * a + j][v] = M[i * p + j][v]; }
        CT_EACH sum[v] = -linear[i * (n + 1)][v];
        CT_FOR(l, q) { CT_EACH sum[v] += M[(s + l) * p + i][v] * x[l]; }
        CT_EACH last[i][v] = sum[v];
    }
    CT_FOR(i, q) {
        CT_EACH sum[v] = -2 * x[i] * linear[(s + i) * (n + 1)][v];
        CT_FOR(j, i + 1) {
            const double moment = (1 + (i != j)) * (x[i] * x[j] + x_cov[i * q + j]);
            CT_EACH sum[v] += M[(s + i) * p + s + j][v] * moment;
        }
        CT_EACH last[s][v] += sum[v];
    }
    CT_FOR(i, m) {
        CT_EACH last[n + i][v] -= pb->lin_u[t * m + i];
        CT_FOR(j, i + 1) { CT_EACH Q[(n + i) * a + n + j][v] += pb->H[(t * m + i) * m + j]; }
    }
}

/* The gain that ct_riccati would find from period `first`, for each of the node's lanes. */
GI_CLONES static void ct_lane_gains(ct_tree *tree, const ct_problem *pb, const ct_node *node,
                                    ct_int first, double *gains) {
    const ct_int n = pb->n, s = n + pb->m, a = s + 1, b = n + 1;
    const double factor = pb->factor;
    ct_lanes *S = tree->S, *Q = tree->Q, *last = Q + s * a, sum, scale, lead;
    CT_ZERO(Q, a * a * CT_LANES);
    for (ct_int t = pb->horizon - 1; t >= first; t--) {
        CT_EACH last[s][v] *= factor;
        CT_FOR(i, n) {
            CT_EACH S[n * b + i][v] = pb->lin_y[t * n + i] - factor * last[i][v], sum[v] = 0;
            CT_FOR(j, i + 1) {
                const double K = pb->K[(t * n + i) * n + j];
                const double noise = (1 + (i != j)) * node->next.noise[i * n + j];
                CT_EACH {
                    const double weight = K + factor * Q[i * a + j][v];
                    S[i * b + j][v] = S[j * b + i][v] = weight, sum[v] += weight * noise;
                }
            }
            CT_EACH last[s][v] += sum[v];
        }
        ct_lane_weigh(tree, pb, node->D);
        ct_lane_expect(tree, pb, t);
        for (ct_int c = s - 1; c >= n; c--) { /* maximise over each control in turn */
            ct_lanes *pivot = Q + c * a;
            CT_EACH scale[v] = 1 / pivot[c][v];
            CT_FOR(i, c) {
                CT_EACH lead[v] = pivot[i][v] * scale[v];
                CT_FOR(j, i + 1) { CT_EACH Q[i * a + j][v] -= lead[v] * pivot[j][v]; }
                CT_EACH last[i][v] -= lead[v] * last[c][v];
            }
            CT_EACH last[s][v] -= scale[v] * last[c][v] * last[c][v];
        }
    }
    CT_EACH gains[v] = -last[s][v];
    CT_FOR(i, n) {
        CT_EACH sum[v] = last[i][v] + 0.5 * Q[i * a + i][v] * node->y[i][v];
        CT_FOR(j, i) { CT_EACH sum[v] += Q[i * a + j][v] * node->y[j][v]; }
        CT_EACH gains[v] -= 2 * sum[v] * node->y[i][v];
    }
}

/* The update (30)-(31) before the outcome is known. For a standard normal shock, y will be D z plus
 * spread' shock, and the uncertain coefficients will move by response' shock. */
GI_CLONES static void ct_foresee(const ct_problem *pb, const ct_outcomes *outcomes, ct_node *node) {
    const ct_int n = pb->n, k = pb->k;
    const double *cov = node->belief->cov;
    double *restrict spread = node->spread, *restrict response = node->response;
    CT_ZERO(response, n * k);
    CT_FOR(a, k) {
        const double regressor = node->z[pb->col[a]];
        double *row = response + pb->row[a] * k;
        CT_FOR(b, k) row[b] += regressor * cov[a * k + b];
    }
    CT_COPY(spread, node->belief->noise, n * n);
    CT_FOR(a, k) CT_FOR(i, n)
        spread[i * n + pb->row[a]] += response[i * k + a] * node->z[pb->col[a]];
    CT_FOR(l, outcomes->n_random) { /* Cholesky's method, with the random rows moved to the top */
        const ct_int i = outcomes->random[l];
        double *by_state = spread + l * n, *by_coefficient = response + l * k;
        const double variance = spread[i * n + i];
        if (i != l) {
            CT_COPY(by_state, spread + i * n, n);
            CT_COPY(by_coefficient, response + i * k, k);
        }
        CT_FOR(e, l) {
            const double lead = spread[e * n + i];
            CT_FOR(j, n) by_state[j] -= lead * spread[e * n + j];
            CT_FOR(b, k) by_coefficient[b] -= lead * response[e * k + b];
        }
        const double scale = by_state[i] > 1e-12 * variance ? 1 / sqrt(by_state[i]) : 0;
        CT_FOR(j, n) by_state[j] *= scale;
        CT_FOR(b, k) by_coefficient[b] *= scale;
    }
    double *restrict next = node->next.cov;
    ct_product(next, response, 1, k, response, k, outcomes->n_random, k, 0);
    CT_FOR(i, k * k) next[i] = cov[i] - next[i];
}

/* Fills the node's lanes with the state and the coefficients after each outcome of a group, and
 * returns in `costs` what the stochastic strategy, which learns nothing, expects from there. */
GI_CLONES static void ct_branch(const ct_problem *pb, ct_node *node, const double *shock,
                                ct_int n_random, double *costs) {
    const ct_int n = pb->n, p = pb->p, k = pb->k;
    ct_lanes *D = node->D, *y = node->y, sum;
    CT_FOR(i, n * p) {
        const double mean = node->belief->D[i];
        CT_EACH D[i][v] = mean;
    }
    CT_FOR(a, k) {
        double *entry = D[pb->row[a] * p + pb->col[a]];
        CT_EACH sum[v] = entry[v];
        CT_FOR(l, n_random) {
            CT_EACH sum[v] += node->response[l * k + a] * shock[l * CT_LANES + v];
        }
        CT_EACH entry[v] = sum[v];
    }
    CT_EACH costs[v] = node->P[n * (n + 2)];
    CT_FOR(i, n) {
        const double *row = node->P + i * (n + 1);
        const double mean = ct_dot(node->belief->D + i * p, node->z, p);
        CT_EACH sum[v] = mean;
        CT_FOR(l, n_random) { CT_EACH sum[v] += node->spread[l * n + i] * shock[l * CT_LANES + v]; }
        CT_EACH y[i][v] = sum[v], sum[v] = row[n] + 0.5 * row[i] * sum[v];
        CT_FOR(j, i) { CT_EACH sum[v] += row[j] * y[j][v]; }
        CT_EACH costs[v] += 2 * sum[v] * y[i][v];
    }
}

/* A search for one control, on the mean gain of `count` trees. */
typedef struct {
    const ct_problem *pb;
    ct_tree *trees;
    ct_int count, level, scan;
    int threads;
    double tol;
} ct_search;

static double ct_choose(const ct_search *search, ct_int t, const ct_belief *belief);

/* The gain of control u at the tree's node of this level. */
static double ct_node_gain(const ct_problem *pb, ct_tree *tree, ct_int level, const double *u) {
    const ct_outcomes *outcomes = &tree->outcomes;
    const ct_int n = pb->n, m = pb->m, q = pb->q, p = pb->p, k = pb->k, r = outcomes->n_random;
    ct_node *node = tree->nodes + level;
    const ct_int t = node->t;
    const int leaves = level + 1 == outcomes->depth || t + 2 == pb->horizon;
    CT_COPY(node->z, node->belief->y, n);
    CT_COPY(node->z + n, u, m);
    double learning = 0, gains[CT_LANES], costs[CT_LANES];
    CT_FOR(g, tree->reach > 0 && t + 1 < pb->horizon ? outcomes->groups : 0) {
        const ct_int group = level * outcomes->groups + g;
        const double *weight = outcomes->weight + group * CT_LANES;
        if (g == 0 || outcomes->random_x) {
            CT_FOR(i, q)
                node->z[n + m + i] = pb->x[t * q + i] + ct_dot(pb->x_root + (t * q + i) * q,
                                                               outcomes->x_shock + group * q, q);
            ct_foresee(pb, outcomes, node);
            if (leaves) ct_tabulate(tree, pb, node->next.cov);
        }
        ct_branch(pb, node, outcomes->shock + group * r * CT_LANES, r, costs);
        if (leaves) ct_lane_gains(tree, pb, node, t + 1, gains);
        CT_FOR(lane, CT_LANES) {
            if (weight[lane] == 0) continue;
            if (!leaves) {
                const ct_search inner = {pb, tree, 1, level + 1, 1, 1, 1e-3};
                CT_FOR(i, n) node->next.y[i] = node->y[i][lane];
                CT_FOR(i, n * p) node->next.D[i] = node->D[i][lane];
                gains[lane] = ct_choose(&inner, t + 1, &node->next);
            }
            learning += weight[lane] * (gains[lane] + costs[lane]);
        }
        if (ct_spend(&tree->plan, (pb->horizon - t) * (k * k + n * p * p + 500.0))) return 0;
    }
    if (!isfinite(learning)) ct_fail(&tree->plan, t, learning);
    return pb->factor * learning - ct_quadratic(node->Q, node->z, n + m);
}

/* The mean gain of the trees at u + length * axis; each tree's own is left in its `value`. */
static double ct_try(const ct_search *search, const double *axis, double length) {
    ct_tree *trees = search->trees;
    ct_node *node = trees->nodes + search->level;
    CT_FOR(i, search->pb->m) node->trial[i] = node->u[i] + length * axis[i];
    if (search->count == 1)
        return trees->value = ct_node_gain(search->pb, trees, search->level, node->trial);
#pragma omp parallel for num_threads(search->threads) schedule(static)
    CT_FOR(i, search->count)
        trees[i].value = ct_node_gain(search->pb, trees + i, search->level, node->trial);
    double sum = 0;
    CT_FOR(i, search->count) {
        sum += trees[i].value;
        if (trees[i].plan.status) {
            trees->plan.status = trees[i].plan.status;
            trees->plan.failed_period = trees[i].plan.failed_period;
        }
    }
    return sum / search->count;
}

typedef struct {
    double at, gain;
} ct_point;

/* Keeps the three best points in order, and the bracket around the best. */
static void ct_rank(ct_point *best, double *low, double *high, ct_point tried) {
    const int better = tried.gain > best[0].gain;
    const double loser = better ? best[0].at : tried.at, winner = better ? tried.at : best[0].at;
    if (loser < winner) *low = fmax(*low, loser); else *high = fmin(*high, loser);
    CT_FOR(i, 3) if (tried.gain > best[i].gain) {
        const ct_point displaced = best[i];
        best[i] = tried, tried = displaced;
    }
}

/* The best point along an axis. Probing may pay on either side, so the gain can have two peaks: a
 * scan of `steps` points each way picks one, and parabolas, guarded by a bracket, climb it. */
static ct_point ct_climb(const ct_search *search, const double *axis, double gain, double step,
                         ct_int steps) {
    const ct_int *status = &search->trees->plan.status;
    const double tol = search->tol * search->trees->reach;
    ct_point best[3] = {{0, gain}, {0, -INFINITY}, {0, -INFINITY}};
    double low = -INFINITY, high = INFINITY;
    for (ct_int i = -steps; i <= steps && !*status; i++)
        if (i) ct_rank(best, &low, &high, (ct_point){i * step, ct_try(search, axis, i * step)});
    low = best[0].at > -steps * step ? best[0].at - step : -INFINITY;
    high = best[0].at < steps * step ? best[0].at + step : INFINITY;
    for (int round = 0; round < 60 && !*status && high - low > 2 * tol; round++) {
        const double here = best[0].at, near = best[1].at - here, far = best[2].at - here;
        const double rise = (best[1].gain - best[0].gain) / near;
        const double bend = ((best[2].gain - best[0].gain) / far - rise) / (far - near);
        const double slope = rise - bend * near;
        double move = -slope / (2 * bend);
        if (!(bend < 0 && here + move > low && here + move < high && fabs(move) < 4 * step)) {
            const double room = high - here > here - low ? high - here : low - here;
            move = isfinite(room) ? 0.382 * room : copysign(step *= 2, room);
        } else if (fabs(move) < tol) {
            if (round > 0) return (ct_point){here + move, best[0].gain + slope * move / 2};
            move = copysign(tol, move);
        }
        ct_rank(best, &low, &high, (ct_point){here + move, ct_try(search, axis, move + here)});
    }
    return best[0];
}

/* Sets up the trees' nodes of this level, with the stochastic control as the first guess. */
static ct_int ct_open(const ct_search *search, ct_int t, const ct_belief *belief) {
    const ct_problem *pb = search->pb;
    const ct_int n = pb->n, m = pb->m, a = n + m + 1, b = n + 1;
    ct_plan *plan = &search->trees->plan;
    double certain = 0;
    if (search->level == 0) {
        const ct_belief known = {belief->y, belief->D, NULL, belief->noise};
        if (ct_riccati(pb, plan, t, &known) == CT_STOPPED) return CT_STOPPED;
        certain = plan->status ? 0 : ct_gain(pb, plan, t, belief->y);
        plan->status = CT_OK;
    }
    if (ct_riccati(pb, plan, t, belief)) return plan->status;
    CT_FOR(i, search->count) {
        ct_tree *tree = search->trees + i;
        ct_node *node = tree->nodes + search->level;
        node->t = t, node->belief = belief, node->next.noise = belief->noise;
        CT_COPY(node->Q, plan->Q + t * a * a, a * a);
        if (t + 1 < pb->horizon) CT_COPY(node->P, plan->P + (t + 1) * b * b, b * b);
        /* Learning is worth no more than about what the uncertainty costs. */
        if (search->level == 0) tree->reach = sqrt(fabs(certain - ct_gain(pb, plan, t, belief->y)));
    }
    ct_node *node = search->trees->nodes + search->level;
    ct_apply(pb, plan->rule, t, belief->y, node->u);
    CT_FOR(i, m * m) plan->scratch[i] = i % (m + 1) == 0;
    ct_back_solve(plan->factor, m, m, plan->scratch, m);
    ct_transpose(node->axes, plan->scratch, m, m); /* along each, the quadratic part is -length^2 */
    return CT_OK;
}

/* The gain of the best control in period t, which is left in the first tree's node. */
static double ct_choose(const ct_search *search, ct_int t, const ct_belief *belief) {
    if (ct_open(search, t, belief)) return 0;
    const ct_int m = search->pb->m;
    const double reach = search->trees->reach;
    ct_node *node = search->trees->nodes + search->level;
    double gain = ct_try(search, node->axes, 0), step = reach / fmax(search->scan, 4);
    for (int sweep = 0; sweep < 50 && reach > 0 && t + 1 < search->pb->horizon; sweep++) {
        double moved = 0;
        CT_FOR(i, m) {
            const double *axis = node->axes + i * m;
            const ct_point peak = ct_climb(search, axis, gain, step, sweep ? 1 : search->scan);
            CT_FOR(j, m) node->u[j] += peak.at * axis[j];
            gain = peak.gain, moved = fmax(moved, fabs(peak.at));
        }
        if (m == 1 || moved <= 4 * search->tol * reach || search->trees->plan.status) break;
        step = fmin(step, moved);
    }
    return gain;
}

#endif
