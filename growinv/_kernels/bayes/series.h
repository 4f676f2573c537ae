/* The filter and the smoother of one series.
 *
 * The filtered state is mean + U z, with U unit upper triangular and z independent with variances
 * d. A step writes the next state and its observations in terms of z, the state noise and the
 * observation noise, and eliminates those rows from the last up. The smoother adds z itself as
 * rows on top, which gives z in terms of the next z. Going back in those coordinates inverts
 * nothing, so it is stable where the predicted covariance is singular or nearly so.
 *
 * Where the predicted variance is far larger than roundoff in every direction, the plain covariance
 * recursion is accurate and definite too, and cheaper. The filter checks that at each
 * step, and moves between the two forms. */
#ifndef GI_KALMAN_SERIES_H
#define GI_KALMAN_SERIES_H

#include "bayes/kalman.h"

enum { GI_KALMAN_STOPPED = GI_KALMAN_OVERFLOW + 1 };

/* An array by series and time; a stride of 0 repeats it. */
typedef struct {
    const double *data;
    int64_t per_series, per_step;
} gi_varying;

/* Covariances come factored: each column of W, then the weights. */
typedef struct {
    int64_t n, p, steps, first_kept;
    gi_varying transition, design, state_noise, obs_noise, offset, mean, prior, y;
    double *means, *covs;
    int smooth;
    int (*stopped)(void *);
    void *context;
} gi_dlm;

/* What a thread carries from one series to the next. `step` is where it is, or where it failed. */
typedef struct {
    int64_t series, step, status, effort, prepared, cache_line_padding[11];
} gi_progress;

GI_INLINE const double *gi_at(gi_varying array, int64_t series, int64_t t) {
    return array.data + series * array.per_series + t * array.per_step;
}

/* What the smoother keeps of a step: 2n columns of U, their variances, and the joint mean. */
GI_INLINE int64_t gi_record_size(int64_t n, int64_t p) {
    return (2 * n + 2) * gi_padded(2 * n + p);
}

/* The workspace holds gi_prepare's results for the first step and for later ones, the
 * covariance of the later ones' noise, scratch, and the records. */
GI_INLINE int64_t gi_prepared_size(int64_t n, int64_t p) {
    return gi_padded(2 * n + p) * (2 * n + p + 1);
}

GI_INLINE int64_t gi_records_start(int64_t n, int64_t p) {
    return 3 * gi_prepared_size(n, p) + gi_padded(2 * n + p) * (4 * n + 2 * p + 5);
}

GI_INLINE int64_t gi_series_work(int64_t n, int64_t p, int64_t smoothed_steps) {
    return gi_records_start(n, p) + (smoothed_steps + 1) * gi_record_size(n, p);
}

/* Ask about Ctrl-C after every few milliseconds of arithmetic. */
GI_INLINE int gi_interrupted(const gi_dlm *dlm, int64_t rows, int64_t *effort) {
    *effort += rows * rows * rows + 200;
    if (*effort < 50000000) return 0;
    *effort = 0;
    return dlm->stopped(dlm->context);
}

GI_INLINE void gi_combine_quads(const int quads, int64_t count, const double *A, int64_t ld,
                                const double *x, int64_t stride, double *out) {
    gi_quad sum[3] = {{0}};
#pragma GCC unroll 4
    for (; count > 0; count--, A += ld, x += stride)
        for (int q = 0; q < quads; q++) sum[q] += GI_QUAD(A + 4 * q) * *x;
    for (int q = 0; q < quads; q++) GI_QUAD(out + 4 * q) = sum[q];
}

/* out = A x, for `count` columns of A. */
GI_INLINE void gi_combine(int64_t count, const double *A, int64_t ld, int64_t rows, const double *x,
                          int64_t stride, double *out) {
    int64_t b = 0;
    for (; b + 8 < rows; b += 12) gi_combine_quads(3, count, A + b, ld, x, stride, out + b);
    if (b + 4 < rows) gi_combine_quads(2, count, A + b, ld, x, stride, out + b);
    else if (b < rows) gi_combine_quads(1, count, A + b, ld, x, stride, out + b);
}

/* Four such products at once, for x at `step` apart, into successive columns of `out`. Enough sums
 * are then under way to hide their latency. */
GI_INLINE void gi_combine_four(const int quads, int64_t count, const double *A, int64_t ld,
                               const double *x, int64_t stride, int64_t step, const double *start,
                               double *out) {
    gi_quad sum[4][3] = {{{0}}};
    for (int c = 0; c < 4 && start; c++)
        for (int q = 0; q < quads; q++) sum[c][q] = GI_QUAD(start + c * ld + 4 * q);
    for (; count > 0; count--, A += ld, x += stride)
        for (int c = 0; c < 4; c++)
            for (int q = 0; q < quads; q++) sum[c][q] += GI_QUAD(A + 4 * q) * x[c * step];
    for (int c = 0; c < 4; c++)
        for (int q = 0; q < quads; q++) GI_QUAD(out + c * ld + 4 * q) = sum[c][q];
}

/* out = start + A X, with `columns` columns; X[k, c] is x[k * stride + c * step]. */
GI_INLINE void gi_multiply(int64_t count, const double *A, const int64_t ld, const double *x,
                           int64_t stride, int64_t step, int64_t columns, const double *start,
                           double *out) {
    if (columns >= 4 && ld <= 12) {
        for (int64_t next = 0; next < columns; next += 4) {
            const int64_t c = next + 4 > columns ? columns - 4 : next;
            gi_combine_four(ld / 4, count, A, ld, x + c * step, stride, step,
                            start ? start + c * ld : NULL, out + c * ld);
        }
        return;
    }
    for (int64_t c = 0; c < columns; c++) {
        gi_combine(count, A, ld, ld, x + c * step, stride, out + c * ld);
        for (int64_t b = c * ld; b < (c + 1) * ld && start; b += 4)
            GI_QUAD(out + b) += GI_QUAD(start + b);
    }
}

/* The parts of step t that depend on the model alone, below `top` rows of zeros: the columns of the
 * map from the last state to [state; observations], the noise columns, and the noise's weights.
 * The prior is the first step's noise. */
GI_INLINE void gi_prepare(const gi_dlm *dlm, int64_t series, int64_t t, int64_t n, int64_t p,
                          int64_t top, int64_t ld, double *map) {
    const double *design = gi_at(dlm->design, series, t), *obs = gi_at(dlm->obs_noise, series, t);
    const double *state = t ? gi_at(dlm->state_noise, series, t - 1) : gi_at(dlm->prior, series, 0);
    const double *transition = t ? gi_at(dlm->transition, series, t - 1) : NULL;
    double *noise = map + n * ld, *weight = noise + (n + p) * ld;
    for (int64_t k = 0; k < n; k++) {
        if (t) gi_stack(n, p, design, transition + k, n, map + k * ld + top);
        gi_stack(n, p, design, state + k * n, 1, noise + k * ld + top);
        weight[k] = state[n * n + k];
    }
    for (int64_t k = 0; k < p; k++) {
        for (int64_t j = 0; j < p; j++) noise[(n + k) * ld + top + n + j] = obs[k * p + j];
        weight[n + k] = obs[p * p + k];
    }
}

/* Take row and column j out of the first `rows` of a symmetric matrix. Column j is kept. */
GI_INLINE void gi_schur(int64_t j, const int64_t rows, double *matrix, const int64_t ld,
                        double *restrict slope) {
    const double *pivot = matrix + j * ld, inverse = 1 / pivot[j];
    for (int64_t b = 0; b < rows; b += 4) GI_QUAD(slope + b) = GI_QUAD(pivot + b) * inverse;
    for (int64_t k = j - 1; k >= 0; k--) {
        const double entry = pivot[k];
        for (int64_t b = 0; b < rows; b += 4)
            GI_QUAD(matrix + k * ld + b) -= GI_QUAD(slope + b) * entry;
    }
}

/* Is the first n by n of `matrix` definite without `share` of `margin` on its diagonal? */
GI_INLINE int gi_definite(int64_t n, const int64_t ld, const double *matrix, double share,
                          const double *margin, double *W, double *restrict slope) {
    const gi_quad lanes = {0, 1, 2, 3};
    for (int64_t j = 0; j < n; j++)
        for (int64_t b = 0; b < ld; b += 4)
            GI_QUAD(W + j * ld + b) =
                GI_QUAD(matrix + j * ld + b) -
                GI_QUAD_WHERE(lanes + (double)b == (double)j, share * GI_QUAD(margin + b));
    for (int64_t j = n - 1; j >= 8; j--) {
        if (!(W[j * ld + j] > GI_TINY_VARIANCE)) return 0;
        gi_schur(j, ld, W, ld, slope);
    }
#pragma GCC unroll 8 /* with constant sizes, the last steps have no loops */
    for (int j = 7; j >= 0; j--) {
        if (j >= n || j >= ld) continue;
        if (!(W[j * ld + j] > GI_TINY_VARIANCE)) return 0;
        gi_schur(j, gi_padded(j), W, ld, slope);
    }
    return 1;
}

/* Append two columns to the noise's covariance: its diagonal, and a diagonal matrix that lies below
 * every filtered covariance, or zeros. None is smaller than that which follows a known state and
 * a whole observation. `W` is as in gi_plain_padded. */
static void gi_bound_noise(int64_t n, int64_t p, double *noise, double *W) {
    const int64_t rows = n + p, ld = gi_padded(rows);
    double *diagonal = noise + rows * ld, *below = diagonal + ld;
    double *least = W + n * ld, *slope = least + rows * ld;
    memset(diagonal, 0, 2 * ld * sizeof(double));
    for (int64_t j = 0; j < rows; j++) diagonal[j] = noise[j * ld + j];
    memcpy(least, noise, rows * ld * sizeof(double));
    for (int64_t j = rows - 1; j >= n; j--) {
        if (!(least[j * ld + j] > 1e-6 * diagonal[j] + GI_TINY_VARIANCE)) return;
        gi_schur(j, ld, least, ld, slope);
    }
    for (double share = 1e-2; share > 5e-6; share /= 10)
        if (gi_definite(n, ld, least, share, diagonal, W, slope)) {
            for (int64_t j = 0; j < n; j++) below[j] = share * diagonal[j];
            return;
        }
}

/* The plain recursion: the joint covariance map cov map' + noise, then its Schur complement on
 * each observation. `terms` sums the magnitudes that make up each variance. Returns 0 and changes
 * nothing unless the result stays definite after losing a millionth of them, which leaves roundoff
 * near 1e-10 of it at worst. `noise` comes from gi_bound_noise, which often spares that test, and
 * `W` is 2n + p + 2 columns of scratch. */
GI_INLINE int gi_plain_padded(const int64_t ld, int64_t n, int64_t p, const double *map,
                              const double *noise, const double *y, double *restrict mean,
                              double *restrict cov, double *W, gi_deviance *deviance) {
    const int64_t rows = n + p;
    double *joint = W + n * ld, *terms = joint + rows * ld, registers[12];
    double *slope = ld <= 12 ? registers : terms + ld;
    for (int64_t b = 0; b < ld; b += 4) GI_QUAD(slope + b) = (gi_quad){0} + GI_TINY_VARIANCE * 1e6;
    for (int64_t k = 0; k < n; k++) {
        const double *column = map + k * ld, variance = cov[k * n + k];
        for (int64_t b = 0; b < ld; b += 4)
            GI_QUAD(slope + b) += GI_QUAD(column + b) * GI_QUAD(column + b) * variance;
    }
    gi_multiply(n, map, ld, cov, 1, n, n, NULL, W);
    for (int64_t b = 0; b < ld; b += 4)
        GI_QUAD(terms + b) = GI_QUAD(slope + b) + GI_QUAD(noise + rows * ld + b);
    gi_multiply(n, W, ld, map, ld, 1, rows, noise, joint);
    for (int64_t j = rows - 1; j >= n; j--) {
        if (isnan(y[j - n])) continue;
        const double own = terms[j];
        if (!(joint[j * ld + j] > 1e-6 * own)) return 0;
        gi_schur(j, ld, joint, ld, slope);
        for (int64_t b = 0; b < ld; b += 4)
            GI_QUAD(terms + b) += GI_QUAD(slope + b) * GI_QUAD(slope + b) * own;
    }
    int doubtful = 0;
    for (int64_t j = 0; j < n; j++) doubtful |= !(1e-6 * terms[j] < noise[(rows + 1) * ld + j]);
    if (doubtful && !gi_definite(n, ld, joint, 1e-6, terms, W, slope)) return 0;
    for (int64_t j = rows - 1; j >= n; j--) {
        if (isnan(y[j - n])) continue;
        const double *pivot = joint + j * ld, error = y[j - n] - mean[j], scaled = error / pivot[j];
        gi_add_error(deviance, error, pivot[j]);
        for (int64_t b = 0; b < ld; b += 4) GI_QUAD(mean + b) += GI_QUAD(pivot + b) * scaled;
    }
    for (int64_t j = 0; j < n; j++)
        for (int64_t i = 0; i <= j; i++) cov[i * n + j] = cov[j * n + i] = joint[j * ld + i];
    return 1;
}

/* With a constant column length, a column stays in registers. */
GI_INLINE int gi_plain_step(int64_t n, int64_t p, const double *map, const double *noise,
                            const double *y, double *mean, double *cov, double *W,
                            gi_deviance *deviance) {
    const int64_t ld = gi_padded(n + p);
#define GI_PLAIN(LD) gi_plain_padded(LD, n, p, map, noise, y, mean, cov, W, deviance)
    return ld == 4 ? GI_PLAIN(4) : ld == 8 ? GI_PLAIN(8) : ld == 12 ? GI_PLAIN(12) : GI_PLAIN(ld);
#undef GI_PLAIN
}

/* `top` is n when smoothing and otherwise 0. */
GI_INLINE int gi_forward(const gi_dlm *dlm, int64_t series, const int64_t n, const int64_t p,
                         const int64_t top, double *restrict work, double *restrict records,
                         double *loglik, gi_progress *progress) {
    const int64_t rows = top + n + p, columns = 2 * n + p, ld = gi_padded(rows);
    const int64_t kept = dlm->steps - dlm->first_kept;
    double *noise_cov = work + 2 * gi_prepared_size(n, p);
    double *W = work + 3 * gi_prepared_size(n, p), *weight = W + (3 * n + 2 * p) * ld;
    double *u = weight + gi_padded(columns), *floor = u + ld, *size = floor + ld, *y = size + ld;
    double *cov = y + ld, *U = records, *d = U + (top + n) * ld, *mean = d + ld;
    const int varying = dlm->transition.per_step || dlm->design.per_step ||
                        dlm->state_noise.per_step || dlm->obs_noise.per_step;
    if (dlm->transition.per_series || dlm->design.per_series || dlm->state_noise.per_series ||
        dlm->obs_noise.per_series || dlm->prior.per_series)
        progress->prepared = 0;
    gi_deviance deviance = {0, 1};
    const int plain = !top && !varying;
    int factored = 1;
    int64_t next_try = 1, refusals = 0;

    for (int64_t t = 0; t < dlm->steps; t++) {
        progress->step = t;
        if (gi_interrupted(dlm, columns, &progress->effort)) return GI_KALMAN_STOPPED;
        const double *design = gi_at(dlm->design, series, t);
        const double *seen = gi_at(dlm->y, series, t), *offset = gi_at(dlm->offset, series, t);
        for (int64_t j = 0; j < p; j++) y[j] = seen[j] - offset[j];
        double *map = t ? work + gi_prepared_size(n, p) : work, *noise = map + n * ld;
        if (varying || (t < 2 && !progress->prepared))
            gi_prepare(dlm, series, t, n, p, top, ld, map);
        if (varying || t < 2) memcpy(weight + n, noise + (n + p) * ld, (n + p) * sizeof(double));
        if (plain && t == 1 && !progress->prepared) {
            gi_expand(rows, n + p, noise, ld, weight + n, noise_cov, ld);
            gi_bound_noise(n, p, noise_cov, W);
        }

        const double *last_U = U, *last_d = d;
        gi_combine(t ? n : 0, map, ld, ld, mean + top, 1, u);
        if (top) U = records + t * gi_record_size(n, p), d = U + 2 * n * ld, mean = d + ld;
        for (int64_t b = 0; b < ld; b += 4) GI_QUAD(mean + b) = GI_QUAD(u + b);
        if (!t) gi_stack(n, p, design, gi_at(dlm->mean, series, 0), 1, mean + top);

        double total = 0;
        const int tries = plain && t >= next_try;
        if (tries && gi_plain_step(n, p, map, noise_cov, y, mean, cov, W, &deviance)) {
            factored = refusals = 0;
        } else {
            if (tries) next_try = t + ++refusals; /* a singular model would refuse for ever */
            if (!factored) gi_factor(n, cov, U, ld, d, W);
            for (int64_t k = 0; k < n; k++) {
                const int64_t filled = !t ? 0 : factored ? k + 1 : n;
                gi_combine(filled, map, ld, ld, last_U + (top + k) * ld + top, 1, W + k * ld);
                if (top) W[k * ld + k] = 1;
                weight[k] = t ? last_d[top + k] : 0;
            }
            memcpy(W + n * ld, noise, (n + p) * ld * sizeof(double));
            const int exact = weight[columns - 1] == 0;
            if (exact) {
                gi_floors(top, n, p, columns, W, ld, weight, design, floor);
                gi_forecast_sizes(n, p, design, mean + top, size);
                for (int64_t j = 0; j < p; j++) size[j] += 1e-6 * fabs(offset[j]);
            }
            const int status = gi_observe(rows, p, columns, W, ld, weight, exact ? floor : NULL,
                                          size, y, mean, u, &deviance);
            if (status) return status;
            for (int64_t j = top + n - 1; j >= 0; j--) {
                const double least = exact && j >= top ? floor[j] : GI_TINY_VARIANCE;
                total += d[j] = gi_eliminate(j, columns, W, ld, weight, least, 0, U + j * ld);
            }
            if (!top && ((plain && t + 1 == next_try) || t >= dlm->first_kept))
                gi_expand(n, n, U, ld, d, cov, n);
            factored = 1;
        }
        for (int64_t i = 0; i < n; i++) total += fabs(mean[top + i]);
        if (!isfinite(total + deviance.sum)) return GI_KALMAN_OVERFLOW;
        if (!top && t >= dlm->first_kept) {
            const int64_t row = series * kept + t - dlm->first_kept;
            memcpy(dlm->means + row * n, mean, n * sizeof(double));
            memcpy(dlm->covs + row * n * n, cov, n * n * sizeof(double));
        }
    }
    progress->prepared = 1;
    *loglik = gi_loglik(deviance);
    return GI_KALMAN_OK;
}

/* Given all the observations, z is shift + V e, where e has the variances weight[:n]. */
GI_INLINE int gi_backward(const gi_dlm *dlm, int64_t series, const int64_t n, const int64_t p,
                          double *restrict work, const double *records, int64_t *effort) {
    const int64_t ld = gi_padded(2 * n + p), narrow = gi_padded(n);
    double *V = work, *W = V + n * narrow, *weight = W + 2 * n * narrow;
    double *shift = weight + ld, *next = shift + narrow;
    const double *last = records + (dlm->steps - 1) * gi_record_size(n, p);
    memset(V, 0, n * narrow * sizeof(double));
    for (int64_t k = 0; k < n; k++) {
        V[k * narrow + k] = 1;
        weight[k] = last[2 * n * ld + n + k];
        shift[k] = 0;
    }
    for (int64_t t = dlm->steps - 1; t >= 0; t--) {
        if (gi_interrupted(dlm, 2 * n + p, effort)) return GI_KALMAN_STOPPED;
        const double *U = records + t * gi_record_size(n, p), *d = U + 2 * n * ld, *mean = d + ld;
        const double *to_state = U + n * ld + n, *to_earlier = U + n * ld;
        const int64_t row = series * dlm->steps + t;

        gi_combine(n, to_state, ld, n, shift, 1, next);
        for (int64_t i = 0; i < n; i++) dlm->means[row * n + i] = mean[n + i] + next[i];
        for (int64_t k = 0; k < n; k++)
            gi_combine(k + 1, to_state, ld, n, V + k * narrow, 1, W + k * narrow);
        gi_expand(n, n, W, narrow, weight, dlm->covs + row * n * n, n);

        gi_combine(n, to_earlier, ld, n, shift, 1, next);
        for (int64_t k = 0; k < n; k++) {
            shift[k] = mean[k] + next[k];
            gi_combine(k + 1, to_earlier, ld, n, V + k * narrow, 1, W + k * narrow);
            memcpy(W + (n + k) * narrow, U + k * ld, narrow * sizeof(double));
            weight[n + k] = d[k];
        }
        for (int64_t j = n - 1; j >= 0; j--)
            next[j] =
                gi_eliminate(j, 2 * n, W, narrow, weight, GI_TINY_VARIANCE, 0, V + j * narrow);
        memcpy(weight, next, n * sizeof(double));
    }
    return GI_KALMAN_OK;
}

/* A thread's `work` holds gi_series_work doubles. It and `progress` start as zeros. */
GI_CLONES static int gi_series(const gi_dlm *dlm, double *work, double *loglik,
                               gi_progress *progress) {
    const int64_t n = dlm->n, p = dlm->p, series = progress->series;
    double *records = work + gi_records_start(n, p);
#define GI_FORWARD(N, P, TOP) gi_forward(dlm, series, N, P, TOP, work, records, loglik, progress)
    /* With constant sizes the loops unroll. */
    if (!dlm->smooth && n == 1 && p == 1) return GI_FORWARD(1, 1, 0);
    if (!dlm->smooth && n == 2 && p == 1) return GI_FORWARD(2, 1, 0);
    const int status = GI_FORWARD(n, p, dlm->smooth ? n : 0);
#undef GI_FORWARD
    if (status || !dlm->smooth) return status;
    double *scratch = work + 3 * gi_prepared_size(n, p);
    return gi_backward(dlm, series, n, p, scratch, records, &progress->effort);
}

#endif
