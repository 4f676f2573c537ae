"""Passes over the compiled form that rows.h describes."""

import numpy as np

from ..._core.errors import ModelError

from libc.math cimport INFINITY


cdef extern from "mdp/backup.h" nogil:
    bint gi_alike(const gi_rows* rows, const i32* nodes)
    void gi_run(gi_rows* rows, const gi_pass* task, Py_ssize_t start, Py_ssize_t stop)
    void gi_run_levels(gi_rows* rows, const gi_pass* task, const i32* levels,
                       Py_ssize_t n_levels, Py_ssize_t chunk, int threads)

cdef extern from "common/random.h" nogil:
    u64 gi_random(u64 stream, u64 counter)

TERM = np.dtype([("weight", "f8"), ("base", "i4"), ("block", "u4")], align=True)
DENSE = GI_DENSE
FOLLOW, IMPROVE, ELIMINATE, EACH_PAIR = GI_FOLLOW, GI_IMPROVE, GI_ELIMINATE, GI_EACH_PAIR


cdef class Rows:
    def __cinit__(self, i32 n_states, first_pair, first_term, terms, pool=None, dense=None,
                  checksums=None, after=None):
        """IN, and kept: first_pair (nodes + 1), first_term (pairs with terms + 1), terms (terms),
        pool (doubles), dense (rows, states), checksums (rows), after (the states' pairs).
        """
        cdef const i32[::1] pair_view = first_pair, term_view = first_term, after_view = after
        cdef const gi_term[::1] terms_view = terms
        cdef const double[::1] pool_view = pool
        cdef const double[:, ::1] dense_view = dense
        cdef const u64[::1] checksum_view = checksums
        self.arrays = (first_pair, first_term, terms, pool, dense, checksums, after)
        self.c.n_states = n_states
        self.c.n_nodes = pair_view.shape[0] - 1
        self.c.first_pair = &pair_view[0]
        self.c.first_term = &term_view[0]
        if terms_view.shape[0]:
            self.c.terms = &terms_view[0]
        if after is not None:
            self.c.after, self.c.n_direct = &after_view[0], after_view.shape[0]
        if pool is not None:
            self.c.pool = &pool_view[0]
            self.c.prefetch = pool.nbytes > 4 << 20  # it only slows a pool that is in cache
        if dense is not None:
            self.c.dense = &dense_view[0, 0]
        if checksums is not None:
            self.c.checksums = &checksum_view[0]

    def __reduce__(self):
        return Rows, (self.c.n_states, *self.arrays)

    @property
    def nbytes(self):
        return sum([array.nbytes for array in self.arrays if array is not None])

    @property
    def direct(self):
        """Whether the states' pairs lead to one node each, and have no terms of their own."""
        return self.c.n_direct > 0

    @property
    def after(self):
        """That node for each of those pairs."""
        return self.arrays[6]

    cdef int confirm(self) except -1:
        if self.c.changed:
            raise ModelError(
                "the dense transition array was changed after the model was made from it. A "
                "model shares so large an array with its caller: make the model again, or give "
                "it a copy"
            )
        return 0

    def run(self, int mode, equation, order, const double[::1] values, double gain,
            double[::1] out, i32[::1] choice, *, double tie=0, double[::1] ceiling=None,
            double drift=0, totals=None):
        """Back up nodes, level by level, in one of the modes of backup.h.
        IN: equation.reward, .measure, .factor (pairs or 1); values (nodes); order.levels (levels +
            1), into order.nodes or, if that is None, the nodes themselves. With nodes, a chance of
            staying is solved for. order.fours is None, or what `fours` gave for those levels.
        OUT: out (nodes, or pairs for EACH_PAIR), which may be values.
        IN OUT: choice (nodes); ceiling (pairs), for ELIMINATE.
        `totals`, unless None, is a second (values, out), for the measure of the pairs chosen.
        """
        cdef gi_pass task = new_pass(mode, equation), counting
        cdef double nothing = 0
        cdef double[::1] known, found
        cdef const i32[::1] nodes = order.nodes, levels = order.levels
        cdef const uint8_t[::1] fours = order.fours
        cdef Py_ssize_t chunk = order.chunk
        cdef int threads = order.threads
        task.solve_own = nodes is not None
        task.n_listed = self.c.n_states
        task.gain = gain
        task.tie = tie
        task.values = &values[0]
        task.out = &out[0]
        task.choice = NULL if choice is None else &choice[0]
        task.ceiling = NULL if ceiling is None else &ceiling[0]
        task.drift = drift
        if nodes is not None:
            task.nodes = &nodes[0]
        if fours is not None:
            task.fours = &fours[0]
        if totals is not None:
            known, found = totals
            counting = task
            counting.mode, counting.gain, counting.cached = GI_FOLLOW, -1, True
            counting.reward, counting.reward_mask = &nothing, 0
            counting.values, counting.out = &known[0], &found[0]
            task.then = &counting
        with nogil:
            gi_run_levels(&self.c, &task, &levels[0], levels.shape[0] - 1, chunk, threads)
        self.confirm()

    def fours(self, const i32[::1] nodes, const i32[::1] levels):
        """A flag for each four of `nodes` that can be backed up together; None if few can.
        IN: nodes; levels (levels + 1), into them.
        """
        if self.c.prefetch:  # such rows wait on memory, not on instructions
            return None
        flags = np.zeros(nodes.shape[0] // 4 + 1, np.uint8)
        cdef uint8_t[::1] alike = flags
        cdef Py_ssize_t level, four
        with nogil:
            for level in range(levels.shape[0] - 1):
                for four in range((levels[level] + 3) // 4, levels[level + 1] // 4):
                    alike[four] = gi_alike(&self.c, &nodes[4 * four])
        return flags if 2 * np.count_nonzero(flags) > flags.size else None

    cdef void sweep(self, const gi_pass* task, Py_ssize_t start, Py_ssize_t stop) noexcept nogil:
        """For other kernels, so that the backups are compiled once."""
        cdef gi_pass listed = task[0]
        listed.n_listed = stop
        gi_run(&self.c, &listed, start, stop)

    def best(self, const double[::1] pair_values, double tie, double[::1] out, i32[::1] choice):
        """Each state's highest value, and its first pair within `tie` of that.
        IN: pair_values (pairs). OUT: out, choice (states).
        """
        cdef i32 state, pair
        cdef double highest
        with nogil:
            for state in range(self.c.n_states):
                highest = -INFINITY
                for pair in range(self.c.first_pair[state], self.c.first_pair[state + 1]):
                    highest = max(highest, pair_values[pair])
                pair = self.c.first_pair[state]
                while pair_values[pair] < highest - tie:
                    pair += 1
                out[state] = highest
                choice[state] = pair

    def find(self, const i32[::1] action, const i64[::1] states, const i64[::1] actions,
             i32[::1] pairs):
        """The pair of each state and action, or -1. A state's actions are in rising order.
        IN: action (pairs); states, actions (n). OUT: pairs (n).
        """
        cdef Py_ssize_t i
        cdef i32 low, size, half
        with nogil:
            for i in range(states.shape[0]):
                low = self.c.first_pair[states[i]]
                size = self.c.first_pair[states[i] + 1] - low
                while size > 1:
                    half = size >> 1
                    low += half if action[low + half] <= actions[i] else 0
                    size -= half
                pairs[i] = low if action[low] == actions[i] else -1

    def count(self, const i32[::1] pairs, i64[::1] starts):
        """The row pointer of `expand`. IN: pairs (n). OUT: starts (n + 1)."""
        cdef Py_ssize_t i
        cdef gi_rows* rows = &self.c
        cdef i64 term, total = 0
        with nogil:
            starts[0] = 0
            for i in range(pairs.shape[0]):
                for term in range(gi_first_term(rows, pairs[i]), gi_first_term(rows, pairs[i] + 1)):
                    total += gi_open(rows, term).length
                starts[i + 1] = total

    def expand(self, const i32[::1] pairs, i32[::1] columns, double[::1] probabilities):
        """The rows of `pairs` as compressed sparse rows over the nodes.
        IN: pairs (n). OUT: columns, probabilities (entries, as `count` gives).
        """
        cdef gi_rows* rows = &self.c
        cdef Py_ssize_t i, at = 0
        cdef i64 term
        cdef i32 j
        cdef gi_span span
        with nogil:
            for i in range(pairs.shape[0]):
                for term in range(gi_first_term(rows, pairs[i]), gi_first_term(rows, pairs[i] + 1)):
                    span = gi_open(rows, term)
                    for j in range(span.length):
                        columns[at + j] = gi_column(&span, j)
                        probabilities[at + j] = span.weight * span.probability[j]
                    at += span.length
        self.confirm()

    def push(self, const i32[::1] choice, const double[::1] shares, const double[::1] factor,
             const i32[::1] nodes, const double[::1] arrivals, double[::1] visits,
             double[::1] onward):
        """Send the arrivals at `nodes`, last node first, on to their successors.
        `arrivals` and `onward` may be one array, and so may `arrivals` and `visits`.
        IN: choice, arrivals (nodes); shares (pairs), which unless None overrule `choice`; factor
            (pairs or 1); nodes (n). OUT: visits (nodes). IN OUT: onward (nodes).
        """
        cdef Py_ssize_t i, mask = -1 if factor.shape[0] > 1 else 0
        cdef i32 node, pair, first, end
        cdef bint mixed
        cdef double leaves, share, kept
        with nogil:
            for i in range(nodes.shape[0] - 1, -1, -1):
                node = nodes[i]
                if arrivals[node] == 0:
                    visits[node] = 0
                    continue
                mixed = shares is not None and node < self.c.n_states
                first = self.c.first_pair[node] if mixed else choice[node]
                end = self.c.first_pair[node + 1] if mixed else first + 1
                leaves = 0
                for pair in range(first, end):
                    kept = factor[pair & mask] if node < self.c.n_states else 1
                    share = shares[pair] if mixed else 1
                    leaves += share * ((1 - kept) + kept * chance_of_moving(&self.c, pair))
                visits[node] = arrivals[node] / leaves
                for pair in range(first, end):
                    kept = factor[pair & mask] if node < self.c.n_states else 1
                    share = shares[pair] if mixed else 1
                    if share > 0:
                        spread(&self.c, pair, visits[node] * share * kept, &onward[0])
        self.confirm()

    def walk(self, const i32[::1] choice, const double[::1] shares, u64 seed, i64[:, ::1] states,
             i64[:, ::1] pairs, Py_ssize_t start, Py_ssize_t stop):
        """Fill steps `start` to `stop` of all paths, counted path by path.
        IN: choice (nodes); shares (pairs), which unless None overrule it.
        IN OUT: states (paths, steps + 1). OUT: pairs (paths, steps).
        """
        cdef Py_ssize_t i, path, step, steps = states.shape[1] - 1
        cdef i32 node, pair
        cdef u64 stream
        with nogil:
            for i in range(start, stop):
                path = i // steps
                step = i - path * steps
                stream = gi_random(gi_random(gi_random(seed, 0) + path, 0) + step, 0)
                node = <i32>states[path, step]
                pair = choice[node]
                if shares is not None:
                    pair = drawn_pair(&self.c, &shares[0], node, gi_random(stream, 1))
                pairs[path, step] = pair
                node = successor(&self.c, pair, stream)
                while node >= self.c.n_states:
                    stream = gi_random(stream, 0)
                    node = successor(&self.c, choice[node], stream)
                states[path, step + 1] = node
        self.confirm()


cdef inline double chance_of_moving(gi_rows* rows, i32 pair) noexcept nogil:
    """Summed, since 1 less the chance of staying has no digits left where that is near 1."""
    cdef i64 term
    cdef i32 j
    cdef double own = 0, moving = 0
    cdef gi_span span
    for term in range(gi_first_term(rows, pair), gi_first_term(rows, pair + 1)):
        own += gi_term_at(rows, term).weight if gi_term_at(rows, term).block == GI_OWN else 0
    if own < 0.5:
        return 1 - own
    for term in range(gi_first_term(rows, pair), gi_first_term(rows, pair + 1)):
        if gi_term_at(rows, term).block != GI_OWN:
            span = gi_open(rows, term)
            for j in range(span.length):
                moving += span.weight * span.probability[j]
    return moving


cdef inline i32 drawn_pair(gi_rows* rows, const double* shares, i32 state, u64 bits) noexcept nogil:
    cdef double left = (bits >> 11) / 9007199254740992.0
    cdef i32 pair, drawn = 0
    for pair in range(rows.first_pair[state], rows.first_pair[state + 1]):
        if shares[pair] > 0 and left >= 0:
            drawn = pair
            left -= shares[pair]
    return drawn


cdef inline void spread(gi_rows* rows, i32 pair, double mass, double* out) noexcept nogil:
    """Add `mass` times a pair's row to `out`, but for its chance of staying."""
    cdef i64 term
    cdef i32 j
    cdef double share
    cdef gi_span span
    for term in range(gi_first_term(rows, pair), gi_first_term(rows, pair + 1)):
        if gi_term_at(rows, term).block == GI_OWN:
            continue
        span = gi_open(rows, term)
        share = mass * span.weight
        if span.offset == NULL:
            for j in range(span.length):
                (out + span.base)[j] += share * span.probability[j]
        else:
            for j in range(span.length):
                out[span.base + span.offset[j]] += share * span.probability[j]


cdef inline i32 successor(gi_rows* rows, i32 pair, u64 bits) noexcept nogil:
    cdef double left = (bits >> 11) / 9007199254740992.0
    cdef i64 term
    cdef i32 j, column = 0
    cdef gi_span span
    for term in range(gi_first_term(rows, pair), gi_first_term(rows, pair + 1)):
        span = gi_open(rows, term)
        for j in range(span.length):
            if span.probability[j] > 0:
                column = gi_column(&span, j)
                left -= span.weight * span.probability[j]
                if left < 0:
                    return column
    return column
