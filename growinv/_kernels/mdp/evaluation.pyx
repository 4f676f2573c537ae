"""A policy's values on one strongly connected component, given those of its successors.

Small and narrow components are eliminated, without subtraction. The others go to BiCGSTAB (van der
Vorst, 1992), whose product is a Gauss-Seidel sweep; and if that is slow, to a sparse LU.
"""

import numpy as np

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport fabs, isfinite, sqrt
from libc.string cimport memset

from .rows cimport GI_FOLLOW, gi_column, gi_first_term, gi_net, gi_open, gi_span, new_pass


cdef extern from "mdp/vectors.h" nogil:
    double inner "gi_inner"(const double* x, const double* y, Py_ssize_t n)
    double total "gi_total"(const double* x, Py_ssize_t n)
    void add "gi_add"(double* x, double multiple, const double* y, Py_ssize_t n)
    void gi_reduce(double* matrix, Py_ssize_t n)

cdef extern from "common/heap.h" nogil:
    void sift_in "gi_sift_in"(i32* heap, Py_ssize_t size, i32 item)
    i32 sift_out "gi_sift_out"(i32* heap, Py_ssize_t size)

cdef enum:
    BUDGET = 12  # of an elimination, in passes over the component
    FIRST_PASSES = 100  # of BiCGSTAB, which take about as long as a factorisation
    SECOND_PASSES = 1000
    FACTORISATION = 500  # about its work for each node, in entries


@cython.final
cdef class Evaluator:
    def __cinit__(self, Rows process, equation, double leak_per_measure, double[::1] values,
                  i32[::1] choice, factorise):
        """A closed component is solved with a leak of `leak_per_measure` times the measure.
        `factorise(nodes, gain, leak_per_measure)` corrects their values but for a level, which it
        returns; or returns None if that would take too long.
        IN, and kept by the caller: equation, a `Bellman`; choice (nodes). IN OUT: values.
        """
        cdef Py_ssize_t n = process.c.n_nodes
        self.process, self.rows = process, &process.c
        self.follow = new_pass(GI_FOLLOW, equation)
        self.follow.values, self.follow.out, self.follow.choice = &values[0], &values[0], &choice[0]
        self.leak_per_measure = leak_per_measure
        self.entries_per_node = equation.structure.entries / n
        self.entries_per_pair = equation.structure.entries / process.c.first_pair[n]
        self.factorise, self.too_wide, self.too_slow = factorise, n + 1, n + 1
        # Pages that are never touched cost nothing.
        cdef i32[:, ::1] whole = np.zeros((4, n), np.int32)
        self.place, self.queue, self.heap, self.later = whole[0], whole[1], whole[2], whole[3]
        self.row, self.scratch = np.zeros(n), np.zeros(n)
        self.first, self.vectors = np.empty(n + 1, np.int64), np.empty((7, n))
        room = min(n, SMALL) * (SMALL + 2) + 2 * n + min(40 * n, 20_000_000)
        self.columns, self.entries = np.empty(room, np.int32), np.empty(room)

    cdef int spend(self, double work) except -1 nogil:
        """Count work, in entries, and let Ctrl-C in now and then."""
        self.work += work
        self.since_signals += work
        if self.since_signals > 2e7:
            self.since_signals = 0
            with gil:
                PyErr_CheckSignals()
        return 0

    cdef int solve(self, i32* nodes, Py_ssize_t n, bint closed, double roughness,
                   double enough) except -1 nogil:
        """Shrink the residual by `roughness`, or to `enough`. Whether it could be halved.
        The result is `values` plus `level`; if the leak is only lent, `level` adds to the gain.
        """
        self.level = 0
        if TINY < n < self.too_wide:
            if self.eliminate(nodes, n, closed):
                return True
            self.too_wide = n // 2
        if n <= SMALL:
            return self.eliminate_densely(nodes, n, closed)
        cdef int passes = FIRST_PASSES if n < self.too_slow else FIRST_PASSES // 5
        if self.iterate(nodes, n, closed, roughness, enough, passes) == 0:
            return True
        with gil:
            level = self.factorise(np.asarray(<i32[:n]>nodes), self.follow.gain, self.lent(closed))
            if level is not None:
                self.level, self.too_slow = level * (self.lent(closed) if closed else 1), n // 2
                self.work += FACTORISATION * n
                return True
        return self.iterate(nodes, n, closed, roughness, enough, SECOND_PASSES) < 0.5

    cdef double lent(self, bint closed) noexcept nogil:
        """The leak per measure. Discounting is a real one, which open components have too."""
        return self.leak_per_measure if closed or self.leak_per_measure == 1 else 0

    cdef int eliminate_densely(self, const i32* nodes, Py_ssize_t n, bint closed) except -1 nogil:
        """As `eliminate`, in full rows that end with the leak and the residual."""
        cdef Py_ssize_t i, k, stride = n + 2
        cdef double* matrix = &self.entries[0]
        cdef double* row
        cdef double* right = &self.vectors[0, 0]
        cdef i32 pair, term, j, to
        cdef double factor, chance
        cdef gi_span span
        memset(matrix, 0, n * stride * sizeof(double))
        for i in range(n):
            self.place[nodes[i]] = i + 1
        for i in range(n):
            row, pair = matrix + i * stride, self.follow.choice[nodes[i]]
            factor = begin_row(self.rows, &self.follow, nodes[i], self.lent(closed), row + n,
                               row + n + 1)
            for term in range(gi_first_term(self.rows, pair), gi_first_term(self.rows, pair + 1)):
                span = gi_open(self.rows, term)
                for j in range(span.length):
                    chance, to = factor * span.weight * span.probability[j], gi_column(&span, j)
                    row[n + 1] += chance * self.follow.values[to]
                    row[self.place[to] - 1 if self.place[to] else n] += chance
        for i in range(n):
            self.place[nodes[i]] = 0
        gi_reduce(matrix, n)
        for i in range(n):
            if not fabs(matrix[i * stride + n + 1]) < 1e130:
                return False
        cdef double level = matrix[n * stride - 1]
        for i in range(n - 2, -1, -1):
            row = matrix + i * stride
            right[i] = row[n + 1] - row[n] * level
            for k in range(i + 1, n - 1):
                right[i] += row[k] * right[k]
            self.follow.out[nodes[i]] += right[i]
        self.level = level * self.lent(closed) if closed else level
        self.spend(n * (1 + n / 16.0))
        return True

    cdef Py_ssize_t number_outward(self, const i32* nodes, Py_ssize_t n) noexcept nogil:
        """Fill `queue` from its end, breadth first, and put 1 + each node's place in `place`.
        That order of elimination keeps the rows of a band, a ring or a tree short.
        """
        cdef Py_ssize_t i, head = n - 1, tail = n - 1
        cdef i32 pair, term, j, column
        cdef gi_span span
        for i in range(n - 1):
            self.place[nodes[i]] = -1
        self.queue[tail], self.place[nodes[n - 1]] = nodes[n - 1], n
        while tail and head >= tail:
            pair = self.follow.choice[self.queue[head]]
            head -= 1
            for term in range(gi_first_term(self.rows, pair), gi_first_term(self.rows, pair + 1)):
                span = gi_open(self.rows, term)
                for j in range(span.length):
                    column = gi_column(&span, j)
                    if self.place[column] < 0:
                        self.queue[tail - 1], self.place[column] = column, tail
                        tail -= 1
        return n - tail

    cdef int eliminate(self, const i32* nodes, Py_ssize_t n, bint closed) except -1 nogil:
        """Correct the values exactly, unless that takes over its budget."""
        cdef double* right = &self.vectors[0, 0]
        cdef double* leak = &self.vectors[1, 0]
        cdef double lent = self.lent(closed)
        cdef Py_ssize_t i
        cdef i64 j
        cdef bint done = self.number_outward(nodes, n) == n and self.reduce(n, lent)
        for i in range(n):
            self.place[nodes[i]] = 0
        if not done:
            return False
        # Back, apart from the last node's correction, which may be huge and is common to all.
        cdef double level = right[n - 1]
        right[n - 1] = 0
        for i in range(n - 2, -1, -1):
            right[i] -= leak[i] * level
            for j in range(self.first[i], self.first[i + 1]):
                right[i] += self.entries[j] * right[self.columns[j]]
            self.follow.out[self.queue[i]] += right[i]
        self.level = level * lent if closed else level
        return True

    cdef int reduce(self, Py_ssize_t n, double leak_per_measure) except -1 nogil:
        """Row by row, each divided by its pivot, with the residual and the leak beside it."""
        cdef double* right = &self.vectors[0, 0]
        cdef double* leak = &self.vectors[1, 0]
        cdef double* row = &self.row[0]
        cdef i32* heap = &self.heap[0]
        cdef i32* later = &self.later[0]
        cdef const double* values = self.follow.values
        cdef const gi_pass* task = &self.follow
        cdef Py_ssize_t i, n_earlier, n_later
        cdef i32 node, pair, term, j, to, k
        cdef i64 at
        cdef double factor, chance, residual, lost, pivot, read = 0, work = 0
        cdef gi_span span
        self.first[0] = 0
        for i in range(n):
            node = self.queue[i]
            pair = task.choice[node]
            factor = begin_row(self.rows, task, node, leak_per_measure, &lost, &residual)
            n_earlier = n_later = 0
            for term in range(gi_first_term(self.rows, pair), gi_first_term(self.rows, pair + 1)):
                span = gi_open(self.rows, term)
                read += span.length
                for j in range(span.length):
                    chance = factor * span.weight * span.probability[j]
                    residual += chance * values[gi_column(&span, j)]
                    to = self.place[gi_column(&span, j)] - 1
                    if to < 0:
                        lost += chance
                    else:
                        enter(row, i, to, chance, heap, &n_earlier, later, &n_later)
            while n_earlier:
                n_earlier -= 1
                k = sift_out(heap, n_earlier)
                chance, row[k] = row[k], 0
                residual += chance * right[k]
                lost += chance * leak[k]
                for at in range(self.first[k], self.first[k + 1]):
                    enter(row, i, self.columns[at], chance * self.entries[at], heap, &n_earlier,
                          later, &n_later)
                work += 3 + self.first[k + 1] - self.first[k]
            pivot = lost
            for j in range(n_later):
                pivot += row[later[j]]
            at, factor = self.first[i], 1 / pivot
            for j in range(n_later):
                self.columns[at + j], self.entries[at + j] = later[j], row[later[j]] * factor
                row[later[j]] = 0
            self.first[i + 1], right[i], leak[i] = at + n_later, residual * factor, lost * factor
            if (
                work > BUDGET * (read + 3 * i + 100) or not fabs(right[i]) < 1e130
                or self.first[i + 1] + n > self.columns.shape[0]
            ):
                return False
            self.spend(n_later + 10)
        self.spend(work)
        return True

    cdef int sweep(self, const i32* nodes, Py_ssize_t n, const double* x, double gain,
                   double* out) except -1 nogil:
        """out = x less its sweep without rewards, and with 0 at the other nodes."""
        cdef gi_pass task = self.follow
        cdef double nothing = 0
        cdef double* work = &self.scratch[0]
        cdef Py_ssize_t i
        task.reward, task.reward_mask, task.gain = &nothing, 0, gain
        task.values, task.out, task.nodes, task.solve_own = work, work, nodes, True
        for i in range(n):
            work[nodes[i]] = x[i]
        self.process.sweep(&task, 0, n)
        for i in range(n):
            out[i] = x[i] - work[nodes[i]]
        return self.spend(n * self.entries_per_pair)

    cdef double iterate(self, const i32* nodes, Py_ssize_t n, bint closed, double roughness,
                        double enough, int most_passes) except -1 nogil:
        """The share of the residual that is left, or 0 if it met its target.

        A change of all values alike fades most slowly, so the mean of x stands for that `level`.
        """
        cdef double* x = &self.vectors[0, 0]
        cdef double* r = &self.vectors[1, 0]
        cdef double* shadow = &self.vectors[2, 0]
        cdef double* p = &self.vectors[3, 0]
        cdef double* v = &self.vectors[4, 0]
        cdef double* t = &self.vectors[5, 0]
        cdef double* flat = &self.vectors[6, 0]
        cdef double* values = self.follow.out
        cdef gi_pass task = self.follow
        cdef Py_ssize_t i
        task.nodes, task.solve_own = nodes, True
        for i in range(n):
            p[i], x[i] = values[nodes[i]], 0 if closed else 1
        self.process.sweep(&task, 0, n)
        for i in range(n):
            r[i], values[nodes[i]] = values[nodes[i]] - p[i], p[i]
        self.sweep(nodes, n, x, closed, flat)
        cdef double unit = 1 / max(total(flat, n), 1e-100)

        cdef double start = sqrt(inner(r, r, n)), left = start, level = total(r, n) * unit
        cdef double target = min(max(roughness * start, enough), 0.1 * start)
        cdef double rho, before = 1, alpha = 1, omega = 1, beta
        cdef int passes = 0
        add(r, -level, flat, n)
        for i in range(n):
            x[i] = p[i] = v[i] = 0
            shadow[i] = r[i]
        left = sqrt(inner(r, r, n))
        while left > target and passes < most_passes:
            rho = inner(shadow, r, n)
            beta, before = rho / before * alpha / omega, rho
            for i in range(n):
                p[i] = r[i] + beta * (p[i] - omega * v[i])
            self.sweep(nodes, n, p, 0, v)
            add(v, total(p, n) * unit, flat, n)
            alpha = rho / inner(shadow, v, n)
            add(x, alpha, p, n)
            add(r, -alpha, v, n)
            left = sqrt(inner(r, r, n))
            if not left > target:
                break
            self.sweep(nodes, n, r, 0, t)
            add(t, total(r, n) * unit, flat, n)
            omega = inner(t, r, n) / inner(t, t, n)
            add(x, omega, r, n)
            add(r, -omega, t, n)
            left, passes = sqrt(inner(r, r, n)), passes + 2

        level += total(x, n) * unit
        cdef bint better = left <= start and isfinite(level)
        for i in range(n):
            self.scratch[nodes[i]] = 0
            values[nodes[i]] += x[i] if better else 0
        self.level = level if better else 0
        return 1 if not better else 0 if left <= target else left / start


cdef inline double begin_row(const gi_rows* rows, const gi_pass* task, i32 node,
                             double leak_per_measure, double* leak,
                             double* residual) noexcept nogil:
    """The leak and the residual before any successor is counted. Returns the factor."""
    cdef i32 pair = task.choice[node]
    leak[0], residual[0] = 0, -task.values[node]
    if node >= rows.n_states:
        return 1
    leak[0] = leak_per_measure * task.measure[pair & task.measure_mask]
    residual[0] += gi_net(task, pair)
    return task.factor[pair & task.factor_mask]


cdef inline void enter(double* row, Py_ssize_t i, i32 to, double chance, i32* earlier,
                       Py_ssize_t* n_earlier, i32* later, Py_ssize_t* n_later) noexcept nogil:
    """Add to row i, whose chance of staying is whatever is left."""
    if row[to] == 0:
        if to == i or chance == 0:
            return
        if to < i:
            sift_in(earlier, n_earlier[0], to)
            n_earlier[0] += 1
        else:
            later[n_later[0]] = to
            n_later[0] += 1
    row[to] += chance
