"""Value iteration on one large component, in place, over a copy laid out in the order of the sweep.

Where most of the chance flows toward a goal, as on grids, a sweep outward from it carries a change
all the way. The copy has each chance of staying solved for, and the other components' values in
its constants. The result is only a start, which the caller checks on the model itself.
"""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, fabs

from .rows cimport gi_column, gi_first_term, gi_net, gi_open, gi_span


cdef extern from "mdp/ordered.h" nogil:
    ctypedef struct gi_ordered:
        int width
        i32* first_pair
        i32* first_entry
        i32* columns
        double* constant
        double* weights
        double* values

    double gi_relax(const gi_ordered* rows, Py_ssize_t start, Py_ssize_t stop)
    void prefetch "__builtin_prefetch"(const void* address)

cdef enum:
    MOST_ENTRIES = 300_000_000
    WINDOW = 4  # steps
    REPEATS = 2  # sweeps of each window
    PATIENCE = 100  # sweeps, in which the changes must fall a thousandfold or the settled part grow


cdef inline void fetch_ahead(gi_rows* rows, const gi_pass* task, const i32* nodes) noexcept nogil:
    """Each link of the chain of indices a little later."""
    cdef i32 pair = rows.first_pair[nodes[8]], line
    prefetch(rows.first_pair + nodes[12])
    prefetch(task.values + nodes[12])
    prefetch(task.reward + (pair & task.reward_mask))
    if rows.after != NULL:
        prefetch(rows.after + pair)
        return
    prefetch(rows.first_term + pair)
    prefetch(rows.terms + rows.first_term[rows.first_pair[nodes[4]]])
    pair = rows.first_pair[nodes[2]]
    for line in range(3):
        prefetch(rows.pool + rows.terms[rows.first_term[pair]].block + 8 * line)


cdef void count(gi_rows* rows, const i32* nodes, Py_ssize_t n, const i32* place, Py_ssize_t* pairs,
                Py_ssize_t* entries) noexcept nogil:
    cdef bint as_stored = 16 * n > rows.n_nodes  # which is faster, if they are many
    cdef i32 i, node, term, first, end
    for i in range(rows.n_nodes if as_stored else n):
        node = i if as_stored else nodes[i]
        if place[node]:
            first, end = rows.first_pair[node], rows.first_pair[node + 1]
            pairs[0] += end - first
            for term in range(gi_first_term(rows, first), gi_first_term(rows, end)):
                entries[0] += gi_open(rows, term).length


cdef void copy(gi_rows* model, const gi_pass* task, const i32* nodes, Py_ssize_t n,
               const i32* place, gi_ordered* to) noexcept nogil:
    cdef gi_rows local = model[0]
    cdef gi_rows* rows = &local
    cdef Py_ssize_t i, kept = 0, at = 0, begin, k
    cdef i32 node, pair, term, j, column
    cdef double constant, factor, chance, own
    cdef gi_span span
    to.first_pair[0] = to.first_entry[0] = 0
    for i in range(n):
        node = nodes[i]
        if i + 12 < n:
            fetch_ahead(rows, task, nodes + i)
        for pair in range(rows.first_pair[node], rows.first_pair[node + 1]):
            constant, factor, own, begin = 0, 1, 0, at
            if node < rows.n_states:
                constant, factor = gi_net(task, pair), task.factor[pair & task.factor_mask]
            for term in range(gi_first_term(rows, pair), gi_first_term(rows, pair + 1)):
                span = gi_open(rows, term)
                for j in range(span.length):
                    column, chance = gi_column(&span, j), factor * span.weight * span.probability[j]
                    if column == node:
                        own += chance
                    elif place[column]:
                        to.columns[at], to.weights[at] = place[column] - 1, chance
                        at += 1
                    else:
                        constant += chance * task.values[column]
            if constant == -INFINITY or own >= 1:
                at = begin
                continue
            if own > 0:
                constant /= 1 - own
                for k in range(begin, at):
                    to.weights[k] /= 1 - own
            while at < begin + to.width:
                to.columns[at], to.weights[at] = i, 0
                at += 1
            to.constant[kept], to.first_entry[kept + 1] = constant, at
            kept += 1
        to.first_pair[i + 1], to.values[i] = kept, task.values[node]


cdef void start(const gi_ordered* rows, Py_ssize_t n) noexcept nogil:
    """Value each node as if those after it were like itself."""
    cdef Py_ssize_t i
    cdef i32 pair, at
    cdef double best, known, share
    cdef bint earlier
    for i in range(n):
        best = -INFINITY
        for pair in range(rows.first_pair[i], rows.first_pair[i + 1]):
            known, share = rows.constant[pair], 1
            for at in range(rows.first_entry[pair], rows.first_entry[pair + 1]):
                earlier = rows.columns[at] < i
                known += earlier * rows.weights[at] * rows.values[rows.columns[at]]
                share -= (not earlier) * rows.weights[at]
            if share > 1e-9:
                best = max(best, known / share)
        if best > -INFINITY:
            rows.values[i] = best


cdef double largest(const double* values, Py_ssize_t n) noexcept nogil:
    """From a sample."""
    cdef Py_ssize_t i
    cdef double size = 0
    for i in range(n // 64):
        size = max(size, fabs(values[64 * i]))
    return size


cdef double reach(const gi_ordered* rows, Py_ssize_t n) noexcept nogil:
    """How far back an entry reaches for a value that the sweep has yet to renew, in the mean."""
    cdef Py_ssize_t i = 0, at
    cdef const i32* first_entry = rows.first_entry
    cdef double distance = 0, late = 1
    while i < n:
        for at in range(first_entry[rows.first_pair[i]], first_entry[rows.first_pair[i + 1]]):
            distance += max(rows.columns[at] - i, 0)
            late += rows.columns[at] > i
        i += n // 1000 | 1
    return distance / late


cdef double slide(const gi_ordered* rows, Py_ssize_t n, Py_ssize_t step, Py_ssize_t* settled,
                  double enough, double* work) noexcept nogil:
    """Move a window of a few steps over the nodes, from `settled` on, and sweep it while it is
    in cache. Returns the largest change.
    """
    cdef Py_ssize_t front = settled[0], start, stop
    cdef double change = 0, most = 0
    while front < n + (WINDOW - 1) * step:
        front += step
        start, stop = max(front - WINDOW * step, settled[0]), min(front, n)
        for _ in range(REPEATS if start < stop else 0):
            change = gi_relax(rows, start, stop)
            work[0] += stop - start
            most = max(most, change)
            if change <= enough:
                if start == settled[0]:
                    settled[0] = min(start + step, stop)
                break
    return most


cdef int relax_in_order(gi_rows* rows, const gi_pass* task, const i32* nodes, Py_ssize_t n,
                        i32* place, bint fresh, bint roughly, double enough) except -1:
    """Sweep while that pays. If the changes fall to `enough`, keep the result and say so.
    `roughly` keeps it even if they only fell to a hundredth.
    IN: nodes (n). IN OUT: task.out, place (all nodes), which is 0 before and after.
    """
    cdef Py_ssize_t i, pairs = 0, entries = 0, settled = 0
    cdef gi_ordered ordered
    with nogil:
        for i in range(n):
            place[nodes[i]] = i + 1
        count(rows, nodes, n, place, &pairs, &entries)
    if entries > MOST_ENTRIES:
        for i in range(n):
            place[nodes[i]] = 0
        return False
    ordered.width = min(<int>(entries / <double>pairs + 0.8), 4)
    entries += pairs * ordered.width
    cdef i32[::1] whole = np.empty(n + pairs + entries + 2, np.int32)
    cdef double[::1] real = np.empty(n + pairs + entries)
    ordered.first_pair, ordered.first_entry = &whole[0], &whole[n + 1]
    ordered.columns = &whole[n + pairs + 2]
    ordered.values, ordered.constant, ordered.weights = &real[0], &real[n], &real[n + pairs]
    with nogil:
        copy(rows, task, nodes, n, place, &ordered)
        for i in range(n):
            place[nodes[i]] = 0
        if fresh:
            start(&ordered, n)

    cdef double change = INFINITY, last = INFINITY, work = 0, check = 0, opening = 0, target
    cdef Py_ssize_t furthest = 0, step = max(<Py_ssize_t>(2 * reach(&ordered, n)), 256)
    while True:
        PyErr_CheckSignals()
        with nogil:
            target = max(enough, 2e-15 * largest(ordered.values, n))
            if 16 * step < n:
                change = slide(&ordered, n, step, &settled, target / 8, &work)
            if settled == n or 16 * step >= n:
                change, settled = gi_relax(&ordered, 0, n), 0
                work += n
                if change <= target:
                    break
        opening = opening if check else change
        if work >= check:
            if not (change < last / 1000 or settled > furthest + n / 100) or not change < 1e130:
                if roughly and change < opening / 100:
                    break
                return False
            check, last, furthest = work + PATIENCE * n, change, max(settled, furthest)
    for i in range(n):
        task.out[nodes[i]] = ordered.values[i]
    return True
