"""Searches for a cut: nodes without which a process has no cycles."""

import numpy as np

from .rows cimport GI_OWN, Rows, gi_column, gi_first_term, gi_open, gi_rows, gi_span, gi_term_at
from ..common.typedefs cimport i32, u8


cdef extern from "mdp/ordering.h" nogil:
    void prefetch "__builtin_prefetch"(const void* address)
    i32 highest "gi_highest"(const gi_span* span, const i32* level)

cdef enum:
    UNSEEN = 0x7FFFFFFF
    OPEN = 0x7FFFFFFE


cdef inline i32 first_term(const gi_rows* rows, i32 node) noexcept nogil:
    return gi_first_term(rows, rows.first_pair[node])


cdef inline void fetch_unseen(const gi_rows* rows, const gi_span* span,
                              const i32* level) noexcept nogil:
    """Start loading the rows that the search is about to visit, so that their misses overlap."""
    cdef i32 j, line
    cdef const double* block
    for j in range(span.length):
        if level[gi_column(span, j)] == UNSEEN:
            block = rows.pool + gi_term_at(rows, first_term(rows, gi_column(span, j))).block
            for line in range(6):
                prefetch(block + 8 * line)


def find_levels(Rows process, const i32[::1] given, Py_ssize_t limit):
    """Each node's level: 0 in the cut, and otherwise above all its successors.
    A depth-first search adds to the `given` cut each node that closes a cycle. None if the cut
    grows past `limit`.
    IN: given (nodes of the cut).
    """
    cdef gi_rows* rows = &process.c
    levels = np.full(rows.n_nodes, UNSEEN, np.int32)
    cdef i32[::1] level = levels
    cdef i32[:, ::1] stack = np.empty((rows.n_nodes, 4), np.int32)
    cdef Py_ssize_t depth, i, size = given.shape[0]
    cdef i32 root, node, term, end, j, top, found, column = 0
    cdef gi_span span
    with nogil:
        for i in range(size):
            level[given[i]] = 0
        # Last first: where successors have higher numbers, the search never descends.
        for root in range(rows.n_nodes - 1, -1, -1):
            if level[root] != UNSEEN:
                continue
            node, term, j, top, depth = root, first_term(rows, root), 0, 0, 0
            level[node] = OPEN
            while size <= limit:
                end = first_term(rows, node + 1)
                while term < end:
                    if gi_term_at(rows, term).block != GI_OWN:
                        span = gi_open(rows, term)
                        found = highest(&span, &level[0]) if j == 0 else OPEN
                        if found < OPEN:
                            top = max(top, found)
                        else:
                            if j == 0 and rows.prefetch:
                                fetch_unseen(rows, &span, &level[0])
                            while j < span.length:
                                column = gi_column(&span, j)
                                if level[column] == UNSEEN:
                                    break
                                if level[column] == OPEN:
                                    level[column] = 0
                                    size += 1
                                top = max(top, level[column])
                                j += 1
                            if j < span.length:
                                break
                    term, j = term + 1, 0
                if term < end:
                    stack[depth, 0], stack[depth, 1] = node, term
                    stack[depth, 2], stack[depth, 3] = j, top
                    node, term, j, top = column, first_term(rows, column), 0, 0
                    level[node] = OPEN
                    depth += 1
                    continue
                if level[node] == OPEN:
                    level[node] = top + 1
                if depth == 0:
                    break
                depth -= 1
                node, term = stack[depth, 0], stack[depth, 1]
                j, top = stack[depth, 2], stack[depth, 3]
            if size > limit:
                break
    return levels if size <= limit else None


def sort_by_level(const i32[::1] level, i32 n_levels):
    """The nodes by level and then by number, and where each level starts. IN: level (nodes)."""
    order, starts = np.empty(level.shape[0], np.int32), np.zeros(n_levels + 2, np.int32)
    cdef i32[::1] nodes = order, at = starts
    cdef Py_ssize_t i
    with nogil:
        for i in range(level.shape[0]):
            at[level[i] + 2] += 1
        for i in range(2, n_levels + 2):
            at[i] += at[i - 1]
        for i in range(level.shape[0]):
            nodes[at[level[i] + 1]] = i
            at[level[i] + 1] += 1
    return order, starts[:n_levels + 1]


def find_period(Rows process, i32 root):
    """The period of the nodes that `root` reaches, and their steps from it (-1: not reached)."""
    cdef gi_rows* rows = &process.c
    steps = np.full(rows.n_nodes, -1, np.int32)
    cdef i32[::1] step = steps, queue = np.empty(rows.n_nodes, np.int32)
    cdef i32 node, term, j, column, arrival, gap, period = 0, head = 0, tail = 1
    cdef gi_span span
    with nogil:
        queue[0], step[root] = root, 0
        while head < tail and period != 1:
            node = queue[head]
            head += 1
            arrival = step[node] + (node < rows.n_states)
            for term in range(first_term(rows, node), first_term(rows, node + 1)):
                span = gi_open(rows, term)
                for j in range(span.length):
                    column = gi_column(&span, j)
                    if step[column] < 0:
                        step[column], queue[tail] = arrival, column
                        tail += 1
                    gap = max(arrival - step[column], step[column] - arrival)
                    while gap:
                        period, gap = gap, period % gap
    return period, steps


def mark_returns(Rows process, u8[::1] returned_to, Py_ssize_t limit):
    """Mark the states that a later state leads back to. False if there are over `limit`.
    IN OUT: returned_to (nodes).
    """
    cdef gi_rows* rows = &process.c
    cdef i32 node, term, j, column
    cdef gi_span span
    with nogil:
        for node in range(rows.n_states - 1, -1, -1):
            for term in range(first_term(rows, node), first_term(rows, node + 1)):
                span = gi_open(rows, term)
                for j in range(span.length):
                    column = gi_column(&span, j)
                    if column >= node:
                        break
                    limit -= not returned_to[column]
                    returned_to[column] = 1
            if limit < 0:
                break
    return limit >= 0
