"""Strongly connected components, successors first: Tarjan's (1972) search, without recursion.

A list of components is three arrays: the `nodes` in order and, at the place where each component
begins, its number of nodes in `sizes` and its kind in `kinds`.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY

from .rows cimport GI_OWN, gi_column, gi_first_term, gi_open, gi_span, gi_term_at


cdef enum:
    LARGE = 16
    UNSEEN = 0
    DONE = 0x7FFFFFFF

HAS_CYCLES = CYCLIC


@cython.final
cdef class Search:
    def __cinit__(self, Rows process):
        cdef Py_ssize_t n = process.c.n_nodes, i
        self.process, self.rows = process, &process.c
        self.space = np.empty(n * (2 + sizeof(Frame) // sizeof(i32)), np.int32)
        cdef i32[::1] space = self.space
        self.index, self.waiting, self.frames = &space[0], &space[n], <Frame*>&space[2 * n]
        for i in range(n):
            self.index[i] = DONE

    cdef void find(self, const i32* choice, const i32* roots, Py_ssize_t n, i32* nodes,
                   i32* sizes, u8* kinds) noexcept nogil:
        """Among the `roots`, by the pairs in `choice` or, if that is NULL, by all pairs.
        Within a component too, a node comes after those that the search found from it.
        IN: choice (all nodes), roots (n). OUT: nodes, sizes, kinds (n).
        """
        cdef gi_rows local = self.rows[0]
        cdef gi_rows* rows = &local
        cdef i32* index = self.index
        cdef Py_ssize_t i, depth = 0, n_waiting = 0, n_done = 0, first, j
        cdef i32 count = 0, child, seen
        cdef Frame at
        cdef gi_span span
        for i in range(n):
            index[roots[i]] = UNSEEN
        for i in range(n):
            child = roots[i]
            if index[child] != UNSEEN:
                continue
            while True:
                if child >= 0:
                    count += 1
                    index[child] = count
                    at = entered(rows, choice, child, count)
                    child = -1
                while at.term < at.end:
                    if gi_term_at(rows, at.term).block != GI_OWN:
                        span = gi_open(rows, at.term)
                        while at.entry < span.length:
                            if rows.dense == NULL or span.probability[at.entry] > 0:
                                seen = index[gi_column(&span, at.entry)]
                                if seen == UNSEEN:
                                    child = gi_column(&span, at.entry)
                                    break
                                at.kind |= OPEN if seen == DONE else CYCLIC
                                at.low = min(at.low, seen)
                            at.entry += 1
                        if child >= 0:
                            break
                    at.term, at.entry = at.term + 1, 0
                if child >= 0:
                    self.frames[depth] = at
                    depth += 1
                    continue

                self.waiting[n_waiting] = at.node
                n_waiting += 1
                seen = index[at.node]
                if at.low < seen:
                    index[at.node] = at.low
                    self.frames[depth - 1].kind |= at.kind
                else:
                    first = n_waiting - 1
                    while first and index[self.waiting[first - 1]] >= seen:
                        first -= 1
                    sizes[n_done], kinds[n_done] = n_waiting - first, at.kind
                    for j in range(first, n_waiting):
                        nodes[n_done], index[self.waiting[j]] = self.waiting[j], DONE
                        n_done += 1
                    n_waiting = first
                    if depth == 0:
                        break
                depth -= 1
                at = self.frames[depth]

    cdef void keep_order(self, const i32* roots, Py_ssize_t n, i32* nodes,
                         const i32* sizes) noexcept nogil:
        """After `find`, put the nodes of each large component in the order of the `roots`."""
        cdef Py_ssize_t first = 0, i
        cdef i32 part, count = 0
        while first < n:
            if sizes[first] > LARGE:
                for i in range(first, first + sizes[first]):
                    self.index[nodes[i]] = count
                self.waiting[count] = first
                count += 1
            first += sizes[first]
        for i in range(n if count else 0):
            part = self.index[roots[i]]
            if part != DONE:
                nodes[self.waiting[part]], self.index[roots[i]] = roots[i], DONE
                self.waiting[part] += 1


cdef inline Frame entered(gi_rows* rows, const i32* choice, i32 node, i32 count) noexcept nogil:
    cdef i32 first = rows.first_pair[node] if choice == NULL else choice[node]
    cdef i32 end = rows.first_pair[node + 1] if choice == NULL else first + 1
    return Frame(node, gi_first_term(rows, first), gi_first_term(rows, end), 0, count, 0)


def components(Rows process, const i32[::1] choice):
    """(nodes, sizes, kinds) of all pairs, or of those in `choice`. IN: choice (nodes) or None."""
    cdef Py_ssize_t n = process.c.n_nodes
    found = np.empty(n, np.int32), np.zeros(n, np.int32), np.zeros(n, np.uint8)
    cdef i32[::1] nodes = found[0], sizes = found[1]
    cdef u8[::1] kinds = found[2]
    # Last first: where successors have higher numbers, the search never descends.
    cdef i32[::1] roots = np.arange(n - 1, -1, -1, dtype=np.int32)
    cdef const i32* taken = NULL
    if choice is not None:
        taken = &choice[0]
    cdef Search search = Search(process)
    with nogil:
        search.find(taken, &roots[0], n, &nodes[0], &sizes[0], &kinds[0])
    return found


def at_rest(Rows process, const double[::1] reward, const i32[::1] choice, const i32[::1] nodes,
            const i32[::1] sizes):
    """A flag for each node whose component neither earns nor pays, nor leads to one that does.
    IN: reward (pairs); choice (nodes), or None for all pairs; nodes, sizes (nodes).
    """
    cdef gi_rows* rows = &process.c
    flags = np.zeros(rows.n_nodes, np.uint8)
    cdef u8[::1] rests = flags
    cdef const i32* taken = NULL
    if choice is not None:
        taken = &choice[0]
    cdef Py_ssize_t first = 0, end, i
    with nogil:
        while first < rows.n_nodes:
            end = first + sizes[first]
            for i in range(first, end):
                rests[nodes[i]] = 1
            i = first
            while i < end and is_idle(rows, &reward[0], taken, nodes[i], &rests[0]):
                i += 1
            if i < end:
                for i in range(first, end):
                    rests[nodes[i]] = 0
            first = end
    return flags.view(bool)


cdef inline bint is_idle(gi_rows* rows, const double* reward, const i32* choice, i32 node,
                         const u8* rests) noexcept nogil:
    cdef i32 first = rows.first_pair[node] if choice == NULL else choice[node]
    cdef i32 pair, term, j
    cdef gi_span span
    for pair in range(first, rows.first_pair[node + 1] if choice == NULL else first + 1):
        if node < rows.n_states and reward[pair] != 0:
            if reward[pair] == -INFINITY:
                continue
            return False
        for term in range(gi_first_term(rows, pair), gi_first_term(rows, pair + 1)):
            span = gi_open(rows, term)
            for j in range(span.length):
                if not rests[gi_column(&span, j)] and span.probability[j] > 0:
                    return False
    return True
