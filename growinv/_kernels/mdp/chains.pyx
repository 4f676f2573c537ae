"""Loops over plain compressed sparse rows."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport fabs

from ..common.typedefs cimport i32, i64, u8


def relax(const i64[::1] starts, const i32[::1] columns, const double[::1] entries,
          const double[::1] diagonal, const i32[::1] order, const double[::1] right,
          double[::1] x):
    """A Gauss-Seidel pass along `order` and one back, on the diagonal and the negative entries.
    IN: starts (n + 1); columns, entries (nonzeros); diagonal, order, right (n). IN OUT: x (n).
    """
    cdef Py_ssize_t i, row, n = order.shape[0]
    cdef i64 j
    cdef double total
    with nogil:
        for i in range(2 * n):
            row = order[i if i < n else 2 * n - 1 - i]
            total = right[row]
            for j in range(starts[row], starts[row + 1]):
                total -= min(entries[j], 0.0) * x[columns[j]]
            x[row] = total / diagonal[row]


def closed_pairs(const i32[::1] owner, const i64[::1] starts, const i32[::1] leading_in):
    """The largest set of pairs that lead only to nodes which own one of them.
    Node j is a successor of the pairs leading_in[starts[j]:starts[j + 1]].
    IN: owner (pairs), starts (nodes + 1), leading_in (edges). Returns a flag per pair.
    """
    cdef Py_ssize_t i, n_nodes = starts.shape[0] - 1, size = 0
    closed = np.ones(owner.shape[0], np.uint8)
    cdef u8[::1] live = closed
    cdef i32[::1] owned = np.zeros(n_nodes, np.int32), lost = np.empty(n_nodes, np.int32)
    cdef i32 node, pair
    cdef i64 j
    with nogil:
        for i in range(owner.shape[0]):
            owned[owner[i]] += 1
        for i in range(n_nodes):
            if owned[i] == 0:
                lost[size] = i
                size += 1
        while size:
            size -= 1
            node = lost[size]
            for j in range(starts[node], starts[node + 1]):
                pair = leading_in[j]
                if live[pair]:
                    live[pair] = 0
                    owned[owner[pair]] -= 1
                    if owned[owner[pair]] == 0:
                        lost[size] = owner[pair]
                        size += 1
    return closed.view(bool)


def advantages(const i64[::1] starts, const i32[::1] columns, const double[::1] chances,
               const i32[::1] owner, const double[::1] leak, const double[::1] reward,
               const double[::1] high, const double[::1] low):
    """Each pair's worth over its owner's, high + low; and the size of the terms that made it.
    Values enter only as differences, so their level costs no digits.
    IN: starts (pairs + 1); columns, chances (nonzeros); owner, leak, reward (pairs); high, low
        (nodes). Returns two arrays (pairs).
    """
    result = np.empty((2, owner.shape[0]))
    cdef double[::1] advantage = result[0], size = result[1]
    cdef Py_ssize_t pair
    cdef i64 j
    cdef i32 own, to
    cdef double total, terms, rise
    with nogil:
        for pair in range(owner.shape[0]):
            own = owner[pair]
            total = reward[pair] - leak[pair] * high[own] - leak[pair] * low[own]
            terms = fabs(reward[pair]) + leak[pair] * fabs(high[own])
            for j in range(starts[pair], starts[pair + 1]):
                to = columns[j]
                if to != own:
                    rise = (high[to] - high[own]) + (low[to] - low[own])
                    total += chances[j] * rise
                    terms += chances[j] * (fabs(rise) + DBL_EPSILON * fabs(high[own]))
            advantage[pair], size[pair] = total, terms
    return result


def look_ahead(const i64[::1] starts, const i32[::1] columns, const double[::1] chances,
               const i32[::1] owner, const double[::1] reward, i64[::1] choice, int sweeps):
    """Gauss-Seidel sweeps up from values of 0, each way in turn, which note the pairs that gain.
    IN: starts (pairs + 1); columns, chances (nonzeros); owner, reward (pairs).
    IN OUT: choice (nodes).
    """
    cdef double[::1] values = np.zeros(choice.shape[0])
    cdef Py_ssize_t i, pair, n = owner.shape[0]
    cdef int sweep
    cdef i64 j
    cdef double total
    with nogil:
        for sweep in range(sweeps):
            for i in range(n):
                pair = n - 1 - i if sweep % 2 else i
                total = reward[pair]
                for j in range(starts[pair], starts[pair + 1]):
                    total += chances[j] * values[columns[j]]
                if total > values[owner[pair]] * (1 + 1e-12):
                    values[owner[pair]], choice[owner[pair]] = total, pair
