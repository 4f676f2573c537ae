/* The Kalman measurement update on factored covariances. Needs no GIL and allocates nothing.
 *
 * A Gaussian vector is held as mean + W e, where the e[k] are independent with variances
 * weight[k]. Its covariance W diag(weight) W' cannot lose symmetry or become indefinite.
 * Observing a component, and reducing W to a triangle, are the same step of weighted
 * Gram-Schmidt. W is stored by columns, each padded with zeros to `ld` = gi_padded(rows).
 *
 * Other kernels call gi_kalman_update, which takes and returns plain covariances. */
#ifndef GI_KALMAN_H
#define GI_KALMAN_H

#include <math.h>
#include <string.h>

#include "common/quads.h"

enum { GI_KALMAN_OK, GI_KALMAN_INDEFINITE, GI_KALMAN_IMPOSSIBLE, GI_KALMAN_OVERFLOW };

#define GI_QUAD_ABS(x) ((gi_quad)((gi_quad_bits)(x) & INT64_MAX))
#define GI_QUAD_WHERE(mask, x) ((gi_quad)((gi_quad_bits)(x) & (mask)))

#define GI_TINY_VARIANCE 1e-290 /* its reciprocal is still finite */
#define GI_ROUNDOFF_VARIANCE 1e-24 /* share of a variance that cancellation can leave behind */

GI_INLINE int64_t gi_padded(int64_t rows) { return (rows + 3) & ~(int64_t)3; }

/* cov = W diag(weight) W' by Cholesky's method, with pivots chosen whatever the units.
 * Fills n rows of n columns, those beyond the rank with zeros. `rest` is n * n of scratch.
 * Returns the rank, or -1 if cov is not positive semidefinite. */
GI_INLINE int64_t gi_factor(int64_t n, const double *cov, double *W, int64_t ld, double *weight,
                            double *rest) {
    memcpy(rest, cov, n * n * sizeof(double));
    for (int64_t k = 0; k < n; k++) {
        weight[k] = 0;
        memset(W + k * ld, 0, n * sizeof(double));
    }
    int64_t rank = 0;
    for (; rank < n; rank++) {
        int64_t j = -1;
        double best = 1e-15 * (n + 4);
        for (int64_t i = 0; i < n; i++) {
            double left = rest[i * n + i], whole = cov[i * n + i];
            if (left > GI_TINY_VARIANCE && left > best * whole) best = left / whole, j = i;
        }
        if (j < 0) break;
        double *column = W + rank * ld, d = weight[rank] = rest[j * n + j];
        for (int64_t i = 0; i < n; i++) column[i] = rest[j * n + i] / d;
        for (int64_t i = 0; i < n; i++) {
            double scale = column[i] * d;
            for (int64_t k = 0; k < n; k++) rest[i * n + k] -= scale * column[k];
        }
        for (int64_t i = 0; i < n; i++) rest[i * n + j] = rest[j * n + i] = 0;
    }
    for (int64_t i = 0; i < n && rank < n; i++)
        for (int64_t k = 0; k <= i; k++) {
            double slack = 1e-9 * sqrt(cov[i * n + i]) * sqrt(cov[k * n + k]) + GI_TINY_VARIANCE;
            if (!(fabs(rest[i * n + k]) <= slack)) return -1;
        }
    return rank;
}

/* The n by n matrix W diag(weight) W'. Mirror entries take the same operations in the same order,
 * so they are equal to the last bit. */
GI_INLINE void gi_expand(int64_t n, int64_t columns, const double *W, int64_t ld,
                         const double *weight, double *restrict cov, int64_t cov_ld) {
    for (int64_t i = 0; i < n; i += 4)
        for (int64_t b = 0; b < n; b += 4) {
            gi_quad sum[4] = {{0}};
            for (int64_t k = 0; k < columns; k++)
                for (int r = 0; r < 4; r++)
                    sum[r] += (GI_QUAD(W + k * ld + b) * W[k * ld + i + r]) * weight[k];
            for (int r = 0; r < 4 && i + r < n; r++) {
                double *out = cov + (i + r) * cov_ld + b;
                if (b + 4 <= n) GI_QUAD(out) = sum[r];
                else for (int lane = 0; lane < 3 && b + lane < n; lane++) out[lane] = sum[r][lane];
            }
        }
}

/* gi_eliminate on `count` <= 3 quads of rows from b, held in registers. The quads that hold row j
 * come first, and set *variance. */
GI_INLINE void gi_eliminate_quads(const int count, int64_t b, int64_t j, int64_t columns,
                                  double *restrict W, int64_t ld, const double *restrict weight,
                                  double floor, int snap, double *restrict u, double *variance) {
    const gi_quad lanes = {0, 1, 2, 3}, ones = {1, 1, 1, 1};
    gi_quad slope[3] = {{0}}, odd[3] = {{0}};
    double *column = W;
    int64_t k = 0;
    for (; k + 1 < columns; k += 2, column += 2 * ld) {
        const double first = weight[k] * column[j], second = weight[k + 1] * column[ld + j];
        for (int q = 0; q < count; q++) {
            slope[q] += GI_QUAD(column + b + 4 * q) * first;
            odd[q] += GI_QUAD(column + ld + b + 4 * q) * second;
        }
    }
    for (int q = 0; q < count; q++) {
        if (k < columns) slope[q] += GI_QUAD(column + b + 4 * q) * (weight[k] * column[j]);
        slope[q] += odd[q];
    }
    if (j < b + 4 * count) {
        const gi_quad last = slope[count - 1];
        *variance = last[j & 3] <= floor ? 0 : last[j & 3];
    }
    const double inverse = *variance == 0 ? 0 : 1 / *variance;
    for (int q = 0; q < count; q++) {
        const double pivot = j - b - 4 * q;
        slope[q] = GI_QUAD_WHERE(lanes < pivot, slope[q] * inverse);
        GI_QUAD(u + b + 4 * q) = slope[q] + GI_QUAD_WHERE(lanes == pivot, ones);
    }
    if (j == 0) return;
#pragma GCC unroll 2
    for (k = 0; k < columns; k++) {
        const double entry = W[k * ld + j];
        for (int q = 0; q < count; q++) {
            gi_quad old = GI_QUAD(W + k * ld + b + 4 * q), left = old - slope[q] * entry;
            if (snap) left = GI_QUAD_WHERE(~(GI_QUAD_ABS(left) < 2e-15 * GI_QUAD_ABS(old)), left);
            GI_QUAD(W + k * ld + b + 4 * q) = left;
        }
    }
}

/* Regress the rows above j on row j, and leave their residuals in W. `u` gets the coefficients,
 * then 1, then zeros. Returns row j's variance, which counts as 0 up to `floor`.
 * `snap` zeroes entries that cancel to roundoff, which a vague prior's weight would magnify. */
GI_INLINE double gi_eliminate(int64_t j, int64_t columns, double *restrict W, int64_t ld,
                              const double *restrict weight, double floor, int snap,
                              double *restrict u) {
    double variance = 0;
    int64_t end = gi_padded(j + 1);
    for (int64_t b = end; b < ld; b += 4) GI_QUAD(u + b) = (gi_quad){0};
#define GI_QUADS(COUNT) \
    gi_eliminate_quads(COUNT, end - 4 * COUNT, j, columns, W, ld, weight, floor, snap, u, &variance)
    for (; end >= 12; end -= 12) GI_QUADS(3);
    if (end == 8) GI_QUADS(2);
    if (end == 4) GI_QUADS(1);
#undef GI_QUADS
    return variance;
}

/* The variance below which each row is roundoff. Rows `first`.. hold n states and then p
 * observations. Only observations without noise can make a variance vanish, so only they ask. */
GI_INLINE void gi_floors(int64_t first, int64_t n, int64_t p, int64_t columns, const double *W,
                         int64_t ld, const double *weight, const double *design, double *floor) {
    for (int64_t i = first; i < first + n + p; i++) {
        double sum = 0;
        for (int64_t k = 0; k < columns; k++) sum += weight[k] * W[k * ld + i] * W[k * ld + i];
        floor[i] = fmin(GI_ROUNDOFF_VARIANCE * sum, 1e280) + GI_TINY_VARIANCE;
    }
    for (int64_t j = 0; j < p; j++)
        for (int64_t i = 0; i < n; i++)
            floor[first + n + j] += design[j * n + i] * design[j * n + i] * floor[first + i];
}

/* -2 log-likelihood, as sum + log(product): a logarithm costs as much as a small model's step. */
typedef struct {
    double sum, product;
} gi_deviance;

GI_INLINE void gi_add_error(gi_deviance *deviance, double error, double variance) {
    const double log_two_pi = 1.8378770664093454836, product = deviance->product * variance;
    deviance->sum += log_two_pi + error * (error / variance);
    if (product > 1e-200 && product < 1e200) {
        deviance->product = product;
    } else {
        deviance->sum += log(deviance->product) + log(variance);
        deviance->product = 1;
    }
}

GI_INLINE double gi_loglik(gi_deviance deviance) {
    return -0.5 * (deviance.sum + log(deviance.product));
}

/* Condition on the last p rows being y, where NaN is missing. `mean` has a value per row, and
 * `floor` is NULL or from gi_floors. `size` is the magnitude of the terms of each forecast, and is
 * read only with `floor`. `u` is ld of scratch. */
GI_INLINE int gi_observe(int64_t rows, int64_t p, int64_t columns, double *restrict W, int64_t ld,
                         const double *restrict weight, const double *floor, const double *size,
                         const double *y, double *restrict mean, double *restrict u,
                         gi_deviance *deviance) {
    for (int64_t i = p - 1; i >= 0; i--) {
        if (isnan(y[i])) continue;
        const int64_t j = rows - p + i;
        const double error = y[i] - mean[j], least = floor ? floor[j] : GI_TINY_VARIANCE;
        const double variance = gi_eliminate(j, columns, W, ld, weight, least, 1, u);
        if (variance == 0) {
            double slack = 1e-7 * (fabs(y[i]) + (floor ? size[i] : 0)) + 100 * sqrt(least);
            if (fabs(error) > slack) return GI_KALMAN_IMPOSSIBLE;
            continue;
        }
        for (int64_t b = 0; b < ld; b += 4) GI_QUAD(mean + b) += GI_QUAD(u + b) * error;
        gi_add_error(deviance, error, variance);
    }
    return isfinite(deviance->sum) ? GI_KALMAN_OK : GI_KALMAN_OVERFLOW;
}

/* out = [state; design state]: a column of the joint vector of states and observations. */
GI_INLINE void gi_stack(int64_t n, int64_t p, const double *design, const double *state,
                        int64_t stride, double *out) {
    for (int64_t i = 0; i < n; i++) out[i] = state[i * stride];
    for (int64_t j = 0; j < p; j++) {
        double sum = 0;
        for (int64_t i = 0; i < n; i++) sum += design[j * n + i] * out[i];
        out[n + j] = sum;
    }
}

GI_INLINE void gi_forecast_sizes(int64_t n, int64_t p, const double *design, const double *mean,
                                 double *size) {
    for (int64_t j = 0; j < p; j++) {
        size[j] = 0;
        for (int64_t i = 0; i < n; i++) size[j] += fabs(design[j * n + i] * mean[i]);
    }
}

/* The number of doubles that gi_kalman_update needs as `work`. */
GI_INLINE int64_t gi_kalman_work(int64_t n, int64_t p) {
    return gi_padded(n + p) * (2 * (n + p) + 5);
}

/* Update `mean` (n) and `cov` (n, n) in place on y = design state + noise. `design` is (p, n),
 * `obs_cov` is (p, p), all by rows; NaN in y is missing. Either covariance may be singular.
 * Adds y's log-density to *loglik unless that is NULL. Changes nothing unless it returns
 * GI_KALMAN_OK. */
GI_INLINE int gi_kalman_update(int64_t n, int64_t p, double *mean, double *cov,
                               const double *design, const double *obs_cov, const double *y,
                               double *loglik, double *work) {
    const int64_t rows = n + p, ld = gi_padded(rows);
    double *W = work, *weight = W + rows * ld, *joint = weight + ld, *u = joint + ld;
    double *floor = u + ld, *size = floor + ld, *rest = size + ld;
    memset(work, 0, (rows + 2) * ld * sizeof(double));
    const int64_t unknown = gi_factor(n, cov, W, ld, weight, rest);
    if (unknown < 0) return GI_KALMAN_INDEFINITE;
    const int64_t noisy = gi_factor(p, obs_cov, W + unknown * ld + n, ld, weight + unknown, rest);
    if (noisy < 0) return GI_KALMAN_INDEFINITE;
    const int64_t columns = unknown + noisy;
    for (int64_t k = 0; k < unknown; k++) gi_stack(n, p, design, W + k * ld, 1, W + k * ld);
    gi_stack(n, p, design, mean, 1, joint);
    if (noisy < p) {
        gi_floors(0, n, p, columns, W, ld, weight, design, floor);
        gi_forecast_sizes(n, p, design, mean, size);
    }
    gi_deviance deviance = {0, 1};
    const int status = gi_observe(rows, p, columns, W, ld, weight, noisy < p ? floor : NULL, size,
                                  y, joint, u, &deviance);
    if (status) return status;
    memcpy(mean, joint, n * sizeof(double));
    gi_expand(n, columns, W, ld, weight, cov, n);
    for (int64_t i = 0; i < n && noisy < p; i++)
        if (cov[i * n + i] <= floor[i])
            for (int64_t k = 0; k < n; k++) cov[i * n + k] = cov[k * n + i] = 0;
    if (loglik) *loglik += gi_loglik(deviance);
    return GI_KALMAN_OK;
}

#endif
