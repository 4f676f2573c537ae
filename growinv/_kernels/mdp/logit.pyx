"""Logit choice: the smooth backup, and the chain that its probabilities make."""

import numpy as np

from .rows import TERM

from libc.math cimport exp, fabs, log

from .rows cimport (
    GI_FOLLOW,
    Rows,
    gi_first_term,
    gi_pass,
    gi_rows,
    gi_term,
    gi_term_at,
    new_pass,
)
from ..common.typedefs cimport i32


def soften(Rows process, const double[::1] pair_values, double scale, const double[::1] values,
           double[::1] out, double[::1] shares):
    """Each state's log-sum-exp and its pairs' chances. Returns the largest change from `values`,
    and the largest size.
    IN: pair_values (pairs), values (nodes). OUT: out (states), shares (pairs).
    """
    cdef const i32* first = process.c.first_pair
    cdef i32 state, pair
    cdef double highest, total, change = 0, size = 0
    with nogil:
        for state in range(process.c.n_states):
            highest, total = pair_values[first[state]], 0
            for pair in range(first[state] + 1, first[state + 1]):
                highest = max(highest, pair_values[pair])
            for pair in range(first[state], first[state + 1]):
                shares[pair] = (pair_values[pair] - highest) / scale
                shares[pair] = exp(shares[pair]) if -700 < shares[pair] < 0 else shares[pair] == 0
                total += shares[pair]
            for pair in range(first[state], first[state + 1]):
                shares[pair] /= total
            out[state] = highest + scale * log(total)
            change = max(change, fabs(out[state] - values[state]))
            size = max(size, max(fabs(out[state]), fabs(values[state])))
    return change, size


cdef class Mixture:
    """A process with one pair for each node, whose row has the terms of all that node's pairs."""

    cdef Rows process
    cdef gi_term[::1] terms
    cdef double[:, ::1] per_state
    cdef readonly Rows rows
    cdef readonly object first_pair, amounts

    def __init__(self, Rows process):
        cdef gi_rows* model = &process.c
        starts = np.empty(model.n_nodes + 1, np.int32)
        cdef i32[::1] first = starts
        cdef i32 node, term
        for node in range(model.n_nodes + 1):
            first[node] = gi_first_term(model, model.first_pair[node])
        terms = np.empty(first[model.n_nodes], TERM)
        self.process, self.terms = process, terms
        for term in range(first[model.n_nodes]):
            self.terms[term] = gi_term_at(model, term)
        self.first_pair = np.arange(model.n_nodes + 1, dtype=np.int32)
        self.rows = Rows(model.n_states, self.first_pair, starts, terms, *process.arrays[3:6])
        self.per_state = self.amounts = np.ones((3, model.n_states))

    def weigh(self, equation, const double[::1] pair_values, const double[::1] softened,
              const double[::1] shares):
        """Set the rows, and in `amounts` each state's reward, measure and factor. The reward
        includes what the shocks add, so that a backup of the mixture gives `softened`.
        IN: equation, as for `Rows.run`; pair_values, shares (pairs); softened (states).
        """
        cdef gi_rows* model = &self.process.c
        cdef gi_pass task = new_pass(GI_FOLLOW, equation)
        cdef i32 state, pair, term
        cdef double reward, measure, factor, weight
        with nogil:
            for state in range(model.n_states):
                reward = measure = factor = 0
                for pair in range(model.first_pair[state], model.first_pair[state + 1]):
                    if shares[pair] > 0:
                        reward += shares[pair] * (task.reward[pair & task.reward_mask]
                                                  + (softened[state] - pair_values[pair]))
                        measure += shares[pair] * task.measure[pair & task.measure_mask]
                        factor += shares[pair] * task.factor[pair & task.factor_mask]
                self.per_state[0, state], self.per_state[1, state] = reward, measure
                self.per_state[2, state] = factor
                for pair in range(model.first_pair[state], model.first_pair[state + 1]):
                    weight = shares[pair] * task.factor[pair & task.factor_mask]
                    weight = weight / factor if factor > 0 else shares[pair]
                    for term in range(gi_first_term(model, pair), gi_first_term(model, pair + 1)):
                        self.terms[term].weight = weight * gi_term_at(model, term).weight
