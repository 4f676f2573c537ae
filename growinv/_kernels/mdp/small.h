/* Discounted policy iteration on a model so small that a Python call costs more than a step. */
#ifndef GI_SMALL_H
#define GI_SMALL_H

#include <string.h>

#include "mdp/backup.h"

/* The values and gain of `pass->choice`. `matrix` has n rows of n + 1: the gain takes the place of
 * the last value, which is 0, and the rewards follow. The rest is diagonally dominant, so the
 * elimination needs no pivoting. */
GI_CLONES static double gi_evaluate(gi_rows *rows, const gi_pass *pass, double *restrict matrix,
                                    double *restrict values) {
    const ptrdiff_t n = rows->n_nodes, stride = n + 1;
    memset(matrix, 0, n * stride * sizeof(double));
    for (ptrdiff_t i = 0; i < n; i++) {
        double *row = matrix + i * stride;
        ptrdiff_t pair = pass->choice[i];
        int is_state = i < rows->n_states;
        double factor = is_state ? pass->factor[pair & pass->factor_mask] : 1;
        row[i] = 1;
        for (ptrdiff_t term = rows->first_term[pair]; term < rows->first_term[pair + 1]; term++) {
            gi_span span = gi_open(rows, term);
            for (int32_t j = 0; j < span.length; j++)
                row[gi_column(&span, j)] -= factor * span.weight * span.probability[j];
        }
        row[n - 1] = is_state ? pass->measure[pair & pass->measure_mask] : 0;
        row[n] = is_state ? pass->reward[pair & pass->reward_mask] : 0;
    }
    for (ptrdiff_t k = 0; k < n; k++) {
        const double *pivot = matrix + k * stride, inverse = 1 / pivot[k];
        for (ptrdiff_t i = k + 1; i < n; i++) {
            double *row = matrix + i * stride, multiple = row[k] * inverse;
            if (multiple == 0) continue;
            ptrdiff_t j = k + 1;
            for (; j + 3 <= n; j += 4) GI_QUAD(row + j) -= multiple * GI_QUAD(pivot + j);
            for (; j <= n; j++) row[j] -= multiple * pivot[j];
        }
    }
    for (ptrdiff_t i = n - 1; i >= 0; i--) {
        const double *row = matrix + i * stride;
        double sum = row[n];
        for (ptrdiff_t j = i + 1; j < n; j++) sum -= row[j] * values[j];
        values[i] = sum / row[i];
    }
    double gain = values[n - 1];
    values[n - 1] = 0;
    return gain;
}

typedef struct {
    double residual, scale;
    int iterations;
} gi_outcome;

/* `pass->tie` comes in per unit of scale. `values` is the array that `pass` reads. */
static gi_outcome gi_iterate_small(gi_rows *rows, gi_pass *pass, double *values, double *matrix,
                                   int32_t *held, double largest_measure, int most_iterations) {
    const double relative_tie = pass->tie;
    double *backed_up = pass->out;
    for (gi_outcome outcome = {0, 0, 1};; outcome.iterations++) {
        pass->gain = gi_evaluate(rows, pass, matrix, values);
        pass->out = values;
        gi_run(rows, pass, rows->n_states, rows->n_nodes);
        double largest = 0;
        for (ptrdiff_t i = 0; i < rows->n_nodes; i++) largest = fmax(largest, fabs(values[i]));
        outcome.scale = 2 * largest + fabs(pass->gain) * largest_measure;
        pass->tie = relative_tie * outcome.scale;
        pass->out = backed_up;
        memcpy(held, pass->choice, rows->n_states * sizeof(int32_t));
        gi_run(rows, pass, 0, rows->n_states);
        outcome.residual = 0;
        for (ptrdiff_t i = 0; i < rows->n_states; i++) {
            double residual = fabs(backed_up[i] - values[i]);
            if (!(residual <= outcome.residual))
                outcome.residual = isnan(residual) ? INFINITY : residual;
        }
        if (outcome.iterations >= most_iterations || outcome.residual <= pass->tie / 16 ||
            !memcmp(held, pass->choice, rows->n_states * sizeof(int32_t)))
            return outcome;
    }
}

#endif
