"""One policy's rows in single precision, side by side, for many passes in a row.

On scattered rows a pass waits on memory. Packed, the rows stream and the values fit in cache.
Only corrections are found this way, so the answer keeps double precision.
"""

from cython.parallel cimport prange

from .rows cimport Rows, gi_column, gi_first_term, gi_open, gi_rows, gi_span
from ..common.typedefs cimport i32


cdef extern from "mdp/packed.h" nogil:
    void gi_step(const i32* columns, const float* weights, Py_ssize_t groups, Py_ssize_t width,
                 const float* residual, const float* values, float* out)
    void prefetch "__builtin_prefetch"(const void* address)

cdef enum:
    SIDE_BY_SIDE = 4
    AT_A_TIME = 256  # groups

LANES = SIDE_BY_SIDE


def pack(Rows process, const i32[::1] choice, i32[::1] packed, const double[::1] factor,
         i32[:, :, ::1] columns, float[:, :, ::1] weights, int threads):
    """Write factor * row for each state whose `choice` is not the one already `packed`.
    The process must not be direct.
    IN: choice (nodes), factor (pairs or 1). IN OUT: packed (states); columns, weights (states /
        LANES, width, LANES).
    """
    cdef Py_ssize_t group, state, n_states = process.c.n_states
    for group in prange(columns.shape[0], nogil=True, num_threads=threads, schedule="guided"):
        for state in range(group * SIDE_BY_SIDE, min((group + 1) * SIDE_BY_SIDE, n_states)):
            if state + 16 < n_states:
                fetch_ahead(&process.c, &choice[state], &packed[state])
            if packed[state] != choice[state]:
                packed[state] = choice[state]
                pack_row(&process.c, choice[state],
                         factor[choice[state] if factor.shape[0] > 1 else 0], columns.shape[1],
                         &columns[group, 0, state % SIDE_BY_SIDE],
                         &weights[group, 0, state % SIDE_BY_SIDE])


cdef inline void fetch_ahead(gi_rows* rows, const i32* choice, const i32* packed) noexcept nogil:
    cdef int line
    if choice[16] != packed[16]:
        prefetch(rows.terms + rows.first_term[choice[16]])
    for line in range(3 if choice[8] != packed[8] else 0):
        prefetch(rows.pool + rows.terms[rows.first_term[choice[8]]].block + 8 * line)


cdef inline void pack_row(gi_rows* rows, i32 pair, double factor, Py_ssize_t width, i32* columns,
                          float* weights) noexcept nogil:
    cdef Py_ssize_t at = 0
    cdef i32 term, j
    cdef gi_span span
    for term in range(gi_first_term(rows, pair), gi_first_term(rows, pair + 1)):
        span = gi_open(rows, term)
        for j in range(span.length):
            columns[at * SIDE_BY_SIDE] = gi_column(&span, j)
            weights[at * SIDE_BY_SIDE] = factor * span.weight * span.probability[j]
            at += 1
    for at in range(at, width):
        weights[at * SIDE_BY_SIDE] = 0


def step(const i32[:, :, ::1] columns, const float[:, :, ::1] weights, const float[::1] residual,
         const float[::1] values, float[::1] out, int threads):
    """out = residual + packed rows @ values.
    IN: columns, weights as in `pack`; residual, values (padded states). OUT: out (the same).
    """
    cdef Py_ssize_t first, groups = columns.shape[0]
    for first in prange(0, groups, AT_A_TIME, nogil=True, num_threads=threads, schedule="guided"):
        gi_step(&columns[first, 0, 0], &weights[first, 0, 0], min(groups - first, AT_A_TIME),
                columns.shape[1], &residual[first * SIDE_BY_SIDE], &values[0],
                &out[first * SIDE_BY_SIDE])
