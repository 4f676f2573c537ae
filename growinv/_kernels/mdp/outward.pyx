"""An order in which to sweep a component, outward from its goal; and a first policy from that."""

import numpy as np

cimport cython
from libc.math cimport INFINITY

from .rows cimport Rows, gi_column, gi_first_term, gi_net, gi_open, gi_span


cdef extern from * nogil:
    void prefetch "__builtin_prefetch"(const void* address)


@cython.final
cdef class Outward:
    def __cinit__(self, Rows process):
        """The caller keeps `process` alive."""
        cdef Py_ssize_t n = process.c.n_nodes
        self.rows = &process.c
        self.first, self.merit = np.empty(n + 2, np.int64), np.empty(n)
        self.place, self.members = np.zeros(n, np.int32), np.empty(n, np.int32)
        self.pending, self.sources = np.zeros(n, np.uint8), np.empty(1, np.int32)

    cdef int order(self, const gi_pass* task, i32* nodes, Py_ssize_t n,
                   bint closed) except -1 nogil:
        """Put `nodes` in order of the fewest steps to the better ways out of them or, if they are
        `closed`, to the state of the highest reward.
        """
        cdef Py_ssize_t i, count = 0, head = 0, tail = 0
        cdef i32* members = &self.members[0]
        cdef double best = -INFINITY, worst = INFINITY
        cdef i64 at, edges
        for i in range(n):
            members[i], self.place[nodes[i]] = nodes[i], 1
        for i in range(self.rows.n_nodes if 16 * n > self.rows.n_nodes else 0):
            if self.place[i]:  # their rows are read faster in the order in which they are stored
                members[count] = i
                count += 1
        for i in range(n):
            self.place[members[i]], self.first[i + 2], self.merit[i] = i + 1, 0, -INFINITY
        self.first[0] = self.first[1] = 0
        edges = self.reverse(task, n, False)
        if edges > self.sources.shape[0]:
            with gil:
                self.sources = np.empty(edges + edges // 2, np.int32)
        for i in range(2, n + 2):
            self.first[i] += self.first[i - 1]
        self.reverse(task, n, True)

        for i in range(n):
            if closed and members[i] < self.rows.n_states:
                self.merit[i] = gi_net(task, task.choice[members[i]])
            best = max(best, self.merit[i])
            worst = min(worst, self.merit[i] if self.merit[i] > -INFINITY else worst)
        cdef double least = best if closed else (best + worst) / 2
        for i in range(n):
            self.place[members[i]] = 0
            if self.merit[i] >= least and not (closed and tail):
                nodes[tail] = i
                tail += 1
            else:
                self.pending[i] = 1
        while head < tail < n:
            if head + 16 < tail:
                prefetch(&self.first[nodes[head + 16]])
                prefetch(&self.sources[0] + self.first[nodes[head + 8]])
            for at in range(self.first[nodes[head]], self.first[nodes[head] + 1]):
                i = self.sources[at]
                if self.pending[i]:
                    self.pending[i], nodes[tail] = 0, i
                    tail += 1
            head += 1
        for i in range(n):
            if self.pending[i]:  # forbidden pairs have cut it off
                self.pending[i], nodes[tail] = 0, i
                tail += 1
        for i in range(n):
            nodes[i] = members[nodes[i]]
        return 0

    cdef i64 reverse(self, const gi_pass* task, Py_ssize_t n, bint listing) noexcept nogil:
        """Count the edges into each member, two places on in `first`, and note the `merit` of its
        best way out. Or list the edges in `sources`, which moves `first` back by one place.
        """
        cdef gi_rows local = self.rows[0]
        cdef i64* first = &self.first[0]
        cdef i32* sources = &self.sources[0]
        cdef const i32* place = &self.place[0]
        cdef Py_ssize_t i
        cdef i64 edges = 0
        cdef i32 node, pair, term, j, column, to
        cdef double worth, leaves
        cdef gi_span span
        for i in range(n):
            node = self.members[i]
            for pair in range(local.first_pair[node], local.first_pair[node + 1]):
                worth, leaves = gi_net(task, pair) if node < local.n_states else 0, 0
                if worth == -INFINITY:
                    continue
                for term in range(gi_first_term(&local, pair), gi_first_term(&local, pair + 1)):
                    span = gi_open(&local, term)
                    for j in range(span.length):
                        if local.dense != NULL and span.probability[j] == 0:
                            continue
                        column, to = gi_column(&span, j), place[gi_column(&span, j)]
                        if not to:
                            leaves += span.weight * span.probability[j]
                            worth += span.weight * span.probability[j] * task.values[column]
                        elif listing:
                            sources[first[to]] = i
                            first[to] += 1
                        else:
                            first[to + 1] += 1
                            edges += 1
                if leaves > 0:
                    self.merit[i] = max(self.merit[i], max(worth / leaves, -1e300))
        return edges

    cdef void start(self, const gi_pass* task, const i32* nodes, Py_ssize_t n,
                    bint closed) noexcept nogil:
        """Settle each node as if those after it were no better or worse than itself.
        So one sweep reaches them all, and the policy is sure to arrive at the goal.
        """
        cdef Py_ssize_t i
        for i in range(closed, n):
            self.pending[nodes[i]] = 1
        for i in range(closed, n):
            settle(self.rows, task, nodes[i], &self.pending[0])
            self.pending[nodes[i]] = 0


cdef inline void settle(gi_rows* rows, const gi_pass* task, i32 node,
                        const u8* pending) noexcept nogil:
    cdef bint is_state = node < rows.n_states
    cdef i32 pair, term, j, column
    cdef double best = -INFINITY, known, share, factor, value
    cdef gi_span span
    for pair in range(rows.first_pair[node], rows.first_pair[node + 1]):
        known = share = 0
        for term in range(gi_first_term(rows, pair), gi_first_term(rows, pair + 1)):
            span = gi_open(rows, term)
            for j in range(span.length):
                column = gi_column(&span, j)
                value = (not pending[column]) * span.weight * span.probability[j]
                share += value
                known += value * task.out[column]
        factor = task.factor[pair & task.factor_mask] if is_state else 1
        value = (gi_net(task, pair) if is_state else 0) + factor * known
        if share > 0 and value > best * (1 - factor + factor * share):
            best, task.choice[node] = value / (1 - factor + factor * share), pair
    if best > -INFINITY:
        task.out[node] = max(min(best, 1e130), -1e130)
