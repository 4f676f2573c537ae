"""Bounds and plans at a node of the static replacement problem (Trippi 1972, chapter IV).

Each period k takes one option. Option 0 replaces nothing. Option 1 + r * ends + j buys on segment
r of the investment cost and, where units merge, replaces all that it buys again in period j. Given
the options, each unit follows a shortest path from vintage 0 to the end, N + 1.

The strong bound lets every unit take its own options, at a price p[k, o, i] >= 0:

    sum_i shortest path of i at those prices + sum_k min_o (charge[k, o] - sum_i p[k, o, i])

Units are the last axis of every array, so that each inner loop is a vector operation.
"""

import numpy as np

cimport cython
from libc.math cimport INFINITY
from libc.string cimport memcpy

from ..common.typedefs cimport i32, u8


cdef extern from "capacity/vintages.h" nogil:
    void join "gi_join"(double* out, const double* a, const double* b, Py_ssize_t rows,
                        Py_ssize_t n)
    void extend "gi_extend"(double* out, const double* a, const double* b, Py_ssize_t rows,
                            Py_ssize_t n)
    double total "gi_total"(const double* values, Py_ssize_t n)


cdef inline double least(double a, double b) noexcept nogil:
    return a if a < b else b


cdef inline double most(double a, double b) noexcept nogil:
    return a if a > b else b


cdef inline void fill(double* out, double value, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = value


@cython.final
cdef class Network:
    """Discounted costs: `run[k, l]` of vintage k until period l, `buy[k, r]`, `charge[k, r]`."""

    cdef const double[:, :, ::1] run, buy
    cdef const double[:, ::1] charge
    cdef const double[::1] share
    cdef double[:, ::1] before, after, gain
    cdef double[::1] skip, work, floor, margin, rebate
    cdef Py_ssize_t periods, units
    cdef i32 ends
    cdef readonly Py_ssize_t options

    def __init__(self, run, buy, charge, share, bint merge):
        """IN, and kept, with T = periods + 1: run (T, T + 1, units), buy (T, segments, units),
        charge (T, segments), share (units).
        """
        self.run, self.buy, self.charge, self.share = run, buy, charge, share
        self.periods, self.units = run.shape[0] - 1, run.shape[2]
        self.ends = self.periods + 2 if merge else 1
        self.options = 1 + charge.shape[1] * self.ends
        self.before, self.after = np.zeros((2, self.periods + 2, self.units))
        self.skip, self.work, self.floor = np.zeros((3, self.units))
        self.gain = np.zeros((self.options, self.units))
        self.margin = np.zeros(self.options)
        self.rebate = np.zeros(self.periods + 1)

    cdef inline Py_ssize_t segment(self, i32 o) noexcept nogil:
        return o - 1 if self.ends == 1 else (o - 1) // self.ends

    cdef inline Py_ssize_t first_end(self, Py_ssize_t k, i32 o) noexcept nogil:
        return k + 1 if self.ends == 1 else (o - 1) % self.ends

    cdef inline Py_ssize_t last_end(self, i32 o) noexcept nogil:
        return self.periods + 1 if self.ends == 1 else (o - 1) % self.ends

    cdef void onward(self, Py_ssize_t k, Py_ssize_t o, double* out) noexcept nogil:
        """The cost from buying under option o to the end, without the option's price."""
        cdef Py_ssize_t i, end = self.first_end(k, o), n = self.units
        cdef const double* buy = &self.buy[k, self.segment(o), 0]
        join(out, &self.run[k, end, 0], &self.after[end, 0], self.last_end(o) + 1 - end, n)
        for i in range(n):
            out[i] += buy[i]

    cdef void label_back(self, const u8[:, ::1] allowed, double[:, :, ::1] price) noexcept nogil:
        cdef Py_ssize_t k, o, n = self.units
        for k in range(self.periods, 0, -1):
            fill(&self.after[k, 0], INFINITY, n)
            for o in range(1, self.options):
                if allowed[k, o]:
                    self.onward(k, o, &self.work[0])
                    extend(&self.after[k, 0], &self.work[0], &price[k, o, 0], 1, n)

    cdef void label_back_chosen(self, const i32[::1] choice) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.periods, 0, -1):
            if choice[k]:
                self.onward(k, choice[k], &self.after[k, 0])
            else:
                fill(&self.after[k, 0], INFINITY, self.units)

    cdef void start(self) noexcept nogil:
        memcpy(&self.before[0, 0], &self.run[0, 0, 0],
               (self.periods + 2) * self.units * sizeof(double))

    cdef void advance(self, Py_ssize_t k, Py_ssize_t o, const double* price) noexcept nogil:
        """Extend the paths that reach period k through option o."""
        cdef Py_ssize_t i, end = self.first_end(k, o), n = self.units
        cdef const double* buy = &self.buy[k, self.segment(o), 0]
        cdef const double* before = &self.before[k, 0]
        cdef double* work = &self.work[0]
        for i in range(n):
            work[i] = before[i] + buy[i] + price[i]
        extend(&self.before[end, 0], work, &self.run[k, end, 0], self.last_end(o) + 1 - end, n)

    cdef Py_ssize_t weigh(self, Py_ssize_t k, const u8* allowed) noexcept nogil:
        """The best option of period k, with the other periods as they are labelled.

        Leaves each unit's cost without period k in `skip`, what each option would save it in
        `gain`, and each option's charge less those savings in `margin`.
        """
        cdef Py_ssize_t i, o, n = self.units, best = 0
        cdef double* skip = &self.skip[0]
        cdef const double* before = &self.before[k, 0]
        cdef double* gain
        join(skip, &self.before[k + 1, 0], &self.after[k + 1, 0], self.periods + 1 - k, n)
        self.margin[0] = 0 if allowed[0] else INFINITY
        for o in range(1, self.options):
            self.margin[o] = INFINITY
            if allowed[o]:
                gain = &self.gain[o, 0]
                self.onward(k, o, gain)
                for i in range(n):
                    gain[i] = most(skip[i] - before[i] - gain[i], 0)
                self.margin[o] = self.charge[k, self.segment(o)] - total(gain, n)
                if self.margin[o] < self.margin[best]:
                    best = o
        return best

    cdef double rebate_of(self, Py_ssize_t k, const u8* allowed, double* price) noexcept nogil:
        """Period k's own term of the bound."""
        cdef Py_ssize_t o, n = self.units
        cdef double result = 0 if allowed[0] else INFINITY
        for o in range(1, self.options):
            if allowed[o]:
                result = least(result, self.charge[k, self.segment(o)] - total(price + o * n, n))
        return result

    cdef double reprice(self, u8[:, ::1] allowed, double[:, :, ::1] price, double[:, ::1] excess,
                        double cutoff) noexcept nogil:
        """Give each period in turn its best prices, and drop options that cannot beat `cutoff`."""
        cdef Py_ssize_t i, k, o, best, n = self.units
        cdef double bound, extra, rebates = total(&self.rebate[0], self.periods + 1)
        cdef double* floor = &self.floor[0]
        cdef const double* share = &self.share[0]
        cdef double* gain
        cdef double* own
        self.label_back(allowed, price)
        self.start()
        for k in range(1, self.periods + 1):
            best = self.weigh(k, &allowed[k, 0])
            rebates -= self.rebate[k]
            bound = rebates + total(&self.skip[0], n) + self.margin[best]
            if bound >= cutoff:
                return bound
            # A unit pays what the option saves it, and its share of the option's excess cost.
            fill(floor, INFINITY, n)
            fill(&self.gain[0, 0], 0, n)
            for o in range(self.options):
                extra = excess[k, o] = self.margin[o] - self.margin[best]
                if bound + extra >= cutoff:
                    allowed[k, o] = False
                    continue
                gain = &self.gain[o, 0]
                for i in range(n):
                    gain[i] += share[i] * extra
                    floor[i] = least(floor[i], gain[i])
            for o in range(1, self.options):
                if allowed[k, o]:
                    gain, own = &self.gain[o, 0], &price[k, o, 0]
                    for i in range(n):
                        own[i] = gain[i] - floor[i]
                    self.advance(k, o, own)
            self.rebate[k] = self.rebate_of(k, &allowed[k, 0], &price[k, 0, 0])
            rebates += self.rebate[k]
        return rebates + total(&self.before[self.periods + 1, 0], n)

    def strong_bound(self, u8[:, ::1] allowed, double[:, :, ::1] price, double[:, ::1] excess,
                     double cutoff, int sweeps, double stall):
        """Raise the bound until a sweep closes less than `stall` of the gap to `cutoff`.
        Updates `allowed` and `price`. `excess` gets what taking each option adds to the bound. The
        result holds for the node's plans that cost less than `cutoff`.
        IN OUT: allowed (T, options), price (T, options, units). OUT: excess (T, options).
        """
        cdef Py_ssize_t k
        cdef double last, bound = -INFINITY
        with nogil:
            for k in range(1, self.periods + 1):
                self.rebate[k] = self.rebate_of(k, &allowed[k, 0], &price[k, 0, 0])
            for _ in range(sweeps):
                last, bound = bound, self.reprice(allowed, price, excess, cutoff)
                if bound >= cutoff or bound - last < stall * (cutoff - bound):
                    break
        return bound

    def thesis_bound(self, const u8[:, ::1] allowed, const double[:, :, ::1] operating):
        """The linear program MP2 of section IV.C; `operating[k, n]` is discounted.
        Each unit takes the cheapest vintage in each period. A vintage's price is spread over the
        periods that it could serve, and a charge not yet certain over the units as well.
        IN: allowed (T, options), operating (T, T, units).
        """
        cdef Py_ssize_t i, k, o, r, end, n = self.units
        cdef double charge, certain, bound = 0
        cdef double* work = &self.work[0]
        cdef double* credit = &self.floor[0]
        with nogil:
            self.before[:self.periods + 1, :] = operating[0]
            for k in range(1, self.periods + 1):
                certain = 0 if allowed[k, 0] else INFINITY
                for o in range(1, self.options):
                    if allowed[k, o]:
                        certain = least(certain, self.charge[k, self.segment(o)])
                fill(credit, 0, n)
                for o in range(1, self.options):
                    if not allowed[k, o]:
                        continue
                    r, end = self.segment(o), self.last_end(o)
                    charge = (self.charge[k, r] - certain) / n
                    for i in range(n):
                        # A negative price cannot be spread: one period's use earns all of it.
                        credit[i] = least(credit[i], self.buy[k, r, i])
                        work[i] = (most(self.buy[k, r, i], 0) + charge) / (end - k)
                    extend(&self.before[k, 0], work, &operating[k, k, 0], end - k, n)
                bound += certain + total(credit, n)
            bound += total(&self.before[1, 0], self.periods * n)
        return bound

    cdef double commit(self, const u8[:, ::1] allowed, i32[::1] choice) noexcept nogil:
        """Take each period's best option in turn; the cost of the plan that results."""
        cdef Py_ssize_t k
        cdef double cost = 0
        fill(&self.floor[0], 0, self.units)
        self.start()
        for k in range(1, self.periods + 1):
            choice[k] = self.weigh(k, &allowed[k, 0])
            if choice[k]:
                cost += self.charge[k, self.segment(choice[k])]
                self.advance(k, choice[k], &self.floor[0])
        return cost + total(&self.before[self.periods + 1, 0], self.units)

    def round(self, const u8[:, ::1] allowed, double[:, :, ::1] price, const u8[:, ::1] anywhere,
              i32[::1] choice):
        """A plan led by the prices, then bettered a period at a time within `anywhere`.
        IN: allowed, anywhere (T, options); price (T, options, units). OUT: choice (T).
        """
        cdef double cost, last = INFINITY
        with nogil:
            self.label_back(allowed, price)
            cost = self.commit(allowed, choice)
            while cost < last:
                self.label_back_chosen(choice)
                last, cost = cost, self.commit(anywhere, choice)
        return cost

    def trace(self, const i32[::1] choice, u8[:, ::1] replace):
        """Mark in `replace[unit, period]` the shortest paths under `choice`.
        IN: choice (T). OUT: replace (units, T).
        """
        cdef Py_ssize_t i, k, end, first, last, best
        with nogil:
            self.label_back_chosen(choice)
            for i in range(self.units):
                k, first, last = 0, 1, self.periods + 1
                while True:
                    best = last
                    for end in range(last - 1, first - 1, -1):
                        if (self.run[k, end, i] + self.after[end, i]
                                < self.run[k, best, i] + self.after[best, i]):
                            best = end
                    if best > self.periods:
                        break
                    k = best
                    replace[i, k] = True
                    first, last = self.first_end(k, choice[k]), self.last_end(choice[k])
