"""Howard's (1960) policy iteration, on each strongly connected component after its successors.

An evaluation takes the components of the policy's own chain in turn. The improvement is a
Gauss-Seidel sweep in that same order, and its largest change is the Bellman residual.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from .components cimport CYCLIC, OPEN, Search
from .evaluation cimport TINY, Evaluator
from .ordered cimport relax_in_order
from .outward cimport Outward
from .rows cimport GI_FOLLOW, GI_IMPROVE, Rows, gi_pass, gi_rows, new_pass
from ..common.typedefs cimport i32, u8


cdef enum:
    ON_DISCOUNTED, ON_AVERAGE, ON_TOTAL

cdef enum:  # an evaluation's outcome, from best to worst
    FOUND, ENDLESS, FAILED

cdef enum:
    AT_A_TIME = 512  # nodes between looks at the size of the values
    LARGE = 2000  # nodes, from which sweeps in order are tried first
    SCATTERED = 5000  # and from which their rows no longer stay in cache
    MOST_SWEEPS = 2000
    MOST_LOOKAHEAD = 30
    MOST_SETBACKS = 20

DISCOUNTED, AVERAGE, TOTAL = ON_DISCOUNTED, ON_AVERAGE, ON_TOTAL


@cython.final
cdef class Solver:
    """After `run`, `residual` bounds the Bellman residual, among numbers of size `scale`."""

    cdef Rows process
    cdef gi_rows* rows
    cdef Search search
    cdef Evaluator evaluator
    cdef Outward outward
    cdef object kept
    cdef gi_pass task
    cdef int criterion
    cdef bint fixed, fresh, reorders, copies
    cdef double largest_measure, relative_tie, rounding, settled_size, switched, enough, most
    cdef double ceiling
    cdef i32[::1] order, roots, sizes, held
    cdef u8[::1] kinds
    cdef double[::1] before
    cdef readonly double residual, scale
    cdef readonly int iterations

    def __cinit__(self, equation, int criterion, double[::1] values, double gain, i32[::1] choice,
                  factorise):
        """IN: equation, a `Bellman`; factorise, as `Evaluator` takes it.
        IN OUT, and kept: values, choice (nodes).
        """
        cdef Rows process = equation.structure.rows
        cdef Py_ssize_t n = process.c.n_nodes
        self.process, self.rows, self.kept = process, &process.c, (equation, values, choice)
        self.criterion, self.fixed = criterion, equation.fixed is not None
        self.largest_measure = equation.largest_measure
        self.relative_tie, self.rounding = equation.tie(1.0), equation.rounding(1.0)
        self.task = new_pass(GI_IMPROVE, equation)
        self.task.values, self.task.out, self.task.choice = &values[0], &values[0], &choice[0]
        self.task.gain, self.task.solve_own = gain, True
        # Undiscounted, a closed class is lent a leak so small that the next step mends it.
        leak = 1e-9 / self.largest_measure if criterion == ON_AVERAGE else 1.0
        self.search = Search(process)
        self.evaluator = Evaluator(process, equation, leak, values, choice, factorise)
        cdef i32[:, ::1] space = np.zeros((4, n), np.int32)
        self.order, self.roots, self.sizes, self.held = space[0], space[1], space[2], space[3]
        self.kinds, self.before = np.empty(n, np.uint8), np.empty(n)

    @property
    def gain(self):
        return self.task.gain

    def run(self, plan, const u8[::1] resting, double enough, double most):
        """Solve each component until its residual and rounding are `enough`, in `most` sweeps.
        IN: plan, a `Plan`; resting (nodes) or None, flags for the nodes to leave alone.
        """
        cdef const i32[::1] nodes = plan.parts.nodes, sizes = plan.parts.sizes
        cdef const u8[::1] kinds = plan.parts.kinds
        cdef Py_ssize_t first = 0, end, n = nodes.shape[0]
        self.enough, self.most = enough, min(most, MOST_SWEEPS)
        self.residual, self.iterations, self.settled_size = 0, 1, 0
        self.fresh, self.reorders, self.copies = plan.fresh, plan.reorders, plan.copies
        self.outward = Outward(self.process) if self.fresh or self.reorders else None
        self.ceiling = plan.ceiling
        with nogil:
            while first < n and self.residual < INFINITY:
                end = first + sizes[first]
                if resting is not None and resting[nodes[first]]:
                    first = end
                    continue
                if kinds[first] & CYCLIC:
                    self.iterate(&nodes[first], end - first, kinds[first], first == 0)
                    self.note_size(&nodes[first], end - first)
                else:
                    while end < min(n, first + AT_A_TIME) and not kinds[end] & CYCLIC:
                        end += 1
                    self.back_up(&nodes[first], end - first)
                first = end
            self.scale = self.scale_with(0)
        self.process.confirm()

    cdef double scale_with(self, double size) noexcept nogil:
        return 2 * max(size, self.settled_size) + fabs(self.task.gain) * self.largest_measure

    cdef void note_size(self, const i32* nodes, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(n):
            self.settled_size = max(self.settled_size, fabs(self.task.out[nodes[i]]))

    cdef int back_up(self, const i32* nodes, Py_ssize_t n) except -1 nogil:
        """Nodes on no cycle. Once is enough, unless their size shows that ties are wider."""
        cdef gi_pass task = self.task
        task.mode, task.nodes, task.tie = GI_FOLLOW if self.fixed else GI_IMPROVE, nodes, -1
        while 2 * task.tie < self.relative_tie * self.scale_with(0):
            task.tie = self.relative_tie * self.scale_with(0)
            self.process.sweep(&task, 0, n)
            self.note_size(nodes, n)
        return self.evaluator.spend(n * self.evaluator.entries_per_node)

    cdef int begin(self, const i32* nodes, Py_ssize_t n, bint closed) except -1 nogil:
        """Order a component and give it a first policy. Whether that comes with its values."""
        cdef Py_ssize_t i
        cdef bint relaxed = False
        for i in range(n):
            self.order[i] = nodes[i]
        if self.reorders and n > 1:
            self.outward.order(&self.task, &self.order[0], n, closed)
        if self.copies and n >= LARGE:
            with gil:
                relaxed = relax_in_order(self.rows, &self.task, &self.order[0], n,
                                         &self.evaluator.place[0], self.fresh,
                                         self.criterion == ON_DISCOUNTED, self.enough / 2)
        if self.fresh and not relaxed:
            self.outward.start(&self.task, &self.order[0], n, closed)
        return relaxed

    cdef int iterate(self, const i32* nodes, Py_ssize_t n, int kind, bint leads) except -1 nogil:
        """On one component. That which `leads` may move the gain."""
        if not kind & OPEN and self.criterion == ON_TOTAL:
            self.residual = INFINITY
            return 0
        cdef bint relaxed = self.begin(nodes, n, not kind & OPEN), holds = False
        cdef int sweeps = 0, setbacks = 0, outcome = FOUND
        cdef double residual = INFINITY, last = INFINITY, work, scale
        cdef double roughness = 1e-5 if self.criterion == ON_TOTAL else 0.03
        self.switched = 0 if self.fixed else 1
        while True:
            work = self.evaluator.work
            if sweeps or not relaxed:
                outcome = self.evaluate(n, kind, leads, max(roughness * sqrt(self.switched), 1e-12))
                # Undiscounted, a tie may hide a wait so long that its tiny loss adds up.
                holds = self.criterion != ON_DISCOUNTED
            work = (self.evaluator.work - work) / (n * self.evaluator.entries_per_node)
            residual = self.improve(n, holds)
            for _ in range(min(<int>(work / 4), MOST_LOOKAHEAD)):  # these spare dear evaluations
                if self.switched > 0 and outcome == FOUND:
                    residual = self.improve(n, holds)
            sweeps, scale = sweeps + 1, self.scale
            if residual <= max(self.enough - self.rounding * scale, self.rounding * scale):
                break
            if not residual < last / 2:
                if residual <= 2 * self.relative_tie * scale or outcome == FAILED:
                    break
                if self.switched == 0:
                    setbacks += MOST_SETBACKS // 3 + 1
                elif outcome == ENDLESS or residual > 1e3 * last:
                    setbacks += 1
                elif 0 < 1e3 * self.enough < self.rounding * scale:  # waits too long for doubles
                    setbacks += 1
            if not residual < last:  # the errors of a rough evaluation may be leading it astray
                roughness /= 30
            if sweeps >= self.most or setbacks > MOST_SETBACKS or not scale < self.ceiling:
                break
            last = residual
        if holds and not self.fixed:
            residual = self.improve(n, False)
        self.residual = max(self.residual, residual) if self.scale < self.ceiling else INFINITY
        self.iterations = max(self.iterations, sweeps)
        return 0

    cdef double improve(self, Py_ssize_t n, bint holds) except -1 nogil:
        """The largest change in a sweep. Sets `switched`, the share of nodes, and `scale`.
        If it `holds`, a tie goes to the present action and not the lowest.
        """
        cdef gi_pass task = self.task
        cdef double* values = task.out
        cdef const i32* order = &self.order[0]
        cdef double size = 0, residual = 0, change
        cdef Py_ssize_t i, switched = 0
        for i in range(n):
            self.before[i], self.held[i] = values[order[i]], task.choice[order[i]]
            size = max(size, fabs(self.before[i]))
        task.mode, task.nodes = GI_FOLLOW if self.fixed else GI_IMPROVE, order
        task.tie = self.relative_tie * self.scale_with(size)
        task.scattered, task.holds = n > SCATTERED, holds
        self.process.sweep(&task, 0, n)
        for i in range(n):
            change = fabs(values[order[i]] - self.before[i])
            residual = max(residual, change) if change < INFINITY else INFINITY
            switched += self.held[i] != task.choice[order[i]]
        self.switched, self.scale = switched / <double>n, self.scale_with(size + residual)
        self.evaluator.spend(n * self.evaluator.entries_per_node)
        return residual

    cdef int evaluate(self, Py_ssize_t n, int kind, bint leads, double roughness) except -1 nogil:
        """Returns the outcome: ENDLESS where the policy has no finite values, or several gains."""
        cdef i32* order = &self.order[0]
        cdef double* values = self.task.out
        cdef gi_pass task = self.task
        cdef Py_ssize_t first = 0, end, i
        cdef int outcome = FOUND
        cdef double level, enough = self.enough / 2
        if n <= TINY and self.criterion == ON_DISCOUNTED:
            self.sizes[0], self.kinds[0] = n, kind
        else:
            for i in range(n):
                self.roots[i] = order[i]
            self.search.find(task.choice, &self.roots[0], n, order, &self.sizes[0], &self.kinds[0])
            self.search.keep_order(&self.roots[0], n, order, &self.sizes[0])
        self.evaluator.follow.gain = task.gain
        if self.criterion == ON_AVERAGE:
            outcome = self.find_gain(n, roughness)
        task.mode, task.nodes, task.gain = GI_FOLLOW, order, self.task.gain
        task.scattered = n > SCATTERED
        while first < n:
            end = first + self.sizes[first]
            if not self.kinds[first] & CYCLIC:
                while end < n and not self.kinds[end] & CYCLIC:
                    end += 1
                self.process.sweep(&task, first, end)
            elif self.kinds[first] & OPEN or self.criterion == ON_DISCOUNTED:
                if not self.evaluator.solve(order + first, end - first,
                                            not self.kinds[first] & OPEN, roughness, enough):
                    outcome = FAILED
                for i in range(first, end):
                    values[order[i]] += self.evaluator.level
            elif self.criterion == ON_TOTAL:  # made to look worse, so that the next sweep leaves it
                outcome = max(outcome, ENDLESS)
                for i in range(first, end):
                    values[order[i]] -= self.scale
            first = end
        if leads and self.criterion != ON_TOTAL:
            level = values[order[0]]
            for i in range(n):
                values[order[i]] -= level
            self.task.gain += level if self.criterion == ON_DISCOUNTED else 0
        return outcome

    cdef int find_gain(self, Py_ssize_t n, double roughness) except -1 nogil:
        """Solve the closed classes, take the best one's gain, and let the others fall behind."""
        cdef Py_ssize_t first = 0, i
        cdef double best = -INFINITY, lag
        cdef int outcome = FOUND
        while first < n:
            if not self.kinds[first] & OPEN:
                if not self.evaluator.solve(&self.order[first], self.sizes[first], True, roughness,
                                            self.enough / 2):
                    outcome = FAILED
                self.before[first] = self.evaluator.level
                best = max(best, self.evaluator.level)
            first += self.sizes[first]
        first = 0
        while first < n:
            lag = 0
            if not self.kinds[first] & OPEN:
                lag = (best - self.before[first]) * self.largest_measure
            if lag > max(self.enough / 2, self.relative_tie * self.scale):
                outcome = max(outcome, ENDLESS)
                for i in range(first, first + self.sizes[first]):
                    self.task.out[self.order[i]] -= 100 * n * lag
            first += self.sizes[first]
        self.task.gain += best
        self.evaluator.follow.gain = self.task.gain
        return outcome
