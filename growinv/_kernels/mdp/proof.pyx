"""The error bound of a total reward, as mdp/_resting.py explains it."""

from libc.math cimport INFINITY, fabs

from .rows cimport Rows, gi_column, gi_first_term, gi_open, gi_rows, gi_span
from ..common.typedefs cimport i32, u8


cdef struct Step:
    double rise, size  # the expected change from a node, and that of its absolute size


cdef inline void expect(gi_rows* rows, i32 node, i32 pair, const double* values,
                        const double* weights, Step* value, Step* weight) noexcept nogil:
    """Only differences are summed, so the level of the values costs no digits."""
    cdef i32 term, j, column
    cdef double chance, rise
    cdef gi_span span
    value[0] = weight[0] = Step(0, 0)
    for term in range(gi_first_term(rows, pair), gi_first_term(rows, pair + 1)):
        span = gi_open(rows, term)
        for j in range(span.length):
            column, chance = gi_column(&span, j), span.weight * span.probability[j]
            rise = chance * (values[column] - values[node])
            value.rise, value.size = value.rise + rise, value.size + fabs(rise)
            rise = chance * (weights[column] - weights[node])
            weight.rise, weight.size = weight.rise + rise, weight.size + fabs(rise)


def least_multiple(Rows process, const double[::1] reward, const double[::1] values,
                   const i32[::1] choice, bint fixed, const u8[::1] resting, double[::1] weights,
                   double step, double rounding):
    """The least multiple of `weights` that covers the error in `values`, or inf if none does.
    A chance node is first given `step` more weight than its successors. `rounding` is per unit of
    the terms of a sum. If `fixed`, only the pairs in `choice` count.
    IN: reward (pairs); values, choice, resting (nodes). IN OUT: weights (nodes).
    """
    cdef gi_rows local = process.c
    cdef gi_rows* rows = &local
    cdef i32 node, pair
    cdef double needed = 0, allowed = INFINITY, paid, advantage, slack, fall
    cdef Step value, weight
    with nogil:
        for node in range(rows.n_states, rows.n_nodes):
            expect(rows, node, choice[node], &values[0], &weights[0], &value, &weight)
            weights[node] += 0 if resting[node] else weight.rise + step
        for node in range(rows.n_nodes):
            if resting[node]:
                continue
            for pair in range(rows.first_pair[node], rows.first_pair[node + 1]):
                paid = reward[pair] if node < rows.n_states else 0
                if paid == -INFINITY or (fixed and pair != choice[node]):
                    continue
                expect(rows, node, pair, &values[0], &weights[0], &value, &weight)
                advantage = paid + value.rise
                slack = rounding * (fabs(paid) + value.size) + 1e-300
                fall = -weight.rise - rounding * weight.size
                advantage = (fabs(advantage) if pair == choice[node] else advantage) + slack
                if fall > 0:
                    if not advantage <= needed * fall:
                        needed = advantage / fall
                elif not advantage < 0:
                    allowed = 0
                elif advantage > allowed * fall:
                    allowed = advantage / fall
    if rows.changed:
        process.c.changed = True
    process.confirm()
    return needed if 1.001 * needed < allowed else INFINITY
