"""Gaussian elimination without subtraction: Grassmann, Taksar and Heyman (1985), on sparse rows."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport frexpl, ldexpl

from ..common.typedefs cimport i32, i64, u8

# For its range: the chance of crossing between two basins is often below 1e-308.
ctypedef long double wide


cdef extern from "common/heap.h" nogil:
    void sift_in "gi_sift_in"(i32* heap, Py_ssize_t size, i32 item)
    i32 sift_out "gi_sift_out"(i32* heap, Py_ssize_t size)


cdef class Factors:
    """Row i has its multipliers from first[i], and its entries to later nodes from middle[i]."""

    cdef Py_ssize_t n, n_earlier, n_later
    cdef i64[::1] first, middle
    cdef i32[::1] columns, earlier, later
    cdef u8[::1] present
    cdef wide[::1] entries, pivot, leak, row

    def __init__(self, leak):
        """IN: leak (n), each node's chance of leaving all nodes."""
        n = self.n = leak.size
        self.first, self.middle = np.zeros((2, n + 1), np.int64)
        self.earlier, self.later = np.empty((2, n), np.int32)
        self.pivot, self.row = np.zeros((2, n), np.longdouble)
        self.leak, self.present = leak.astype(np.longdouble), np.zeros(n, np.uint8)
        self.columns, self.entries = np.empty(4 * n, np.int32), np.empty(4 * n, np.longdouble)

    cdef inline void add(self, Py_ssize_t i, i32 j, wide chance) noexcept nogil:
        if j == i:  # staying is whatever is left
            return
        if self.present[j]:
            self.row[j] += chance
            return
        self.present[j], self.row[j] = 1, chance
        if j < i:
            sift_in(&self.earlier[0], self.n_earlier, j)
            self.n_earlier += 1
        else:
            self.later[self.n_later] = j
            self.n_later += 1

    cdef double finish(self, Py_ssize_t i) noexcept nogil:
        """Eliminate the earlier nodes from the row in hand, and store it. Returns the work."""
        cdef i64 at = self.first[i], j
        cdef i32 k
        cdef wide multiple
        cdef double work = 1
        while self.n_earlier:
            self.n_earlier -= 1
            k = sift_out(&self.earlier[0], self.n_earlier)
            multiple, self.present[k] = self.row[k] / self.pivot[k], 0
            self.columns[at], self.entries[at] = k, multiple
            at += 1
            self.leak[i] += multiple * self.leak[k]
            for j in range(self.middle[k], self.first[k + 1]):
                self.add(i, self.columns[j], multiple * self.entries[j])
            work += 1 + self.first[k + 1] - self.middle[k]
        self.middle[i], self.pivot[i] = at, self.leak[i]
        for j in range(self.n_later):
            k = self.later[j]
            self.columns[at + j], self.entries[at + j], self.present[k] = k, self.row[k], 0
            self.pivot[i] += self.row[k]
        self.first[i + 1], self.n_later = at + self.n_later, 0
        return work

    def factorise(self, const i64[::1] starts, const i32[::1] columns, const double[::1] chances,
                  double most_work, double most_entries):
        """Whether the limits were enough. IN: starts (n + 1); columns, chances (nonzeros)."""
        cdef Py_ssize_t i = 0
        cdef i64 j
        cdef double work = 0, pause
        while i < self.n:
            if work > most_work or self.first[i] > most_entries:
                return False
            PyErr_CheckSignals()
            if self.first[i] + self.n > self.columns.shape[0]:
                self.columns = np.tile(self.columns, 2)
                self.entries = np.tile(self.entries, 2)
            pause = work + 2e7
            with nogil:
                while (i < self.n and work < pause
                       and self.first[i] + self.n <= self.columns.shape[0]):
                    for j in range(starts[i], starts[i + 1]):
                        self.add(i, columns[j], chances[j])
                    work += self.finish(i)
                    i += 1
        return True

    def values(self, wide[::1] x):
        """Turn rewards into their expected totals. IN OUT: x (n)."""
        cdef Py_ssize_t i
        cdef i64 j
        with nogil:
            for i in range(self.n):
                for j in range(self.first[i], self.middle[i]):
                    x[i] += self.entries[j] * x[self.columns[j]]
            for i in range(self.n - 1, -1, -1):
                for j in range(self.middle[i], self.first[i + 1]):
                    x[i] += self.entries[j] * x[self.columns[j]]
                x[i] /= self.pivot[i]

    def visits(self, wide[::1] x):
        """Turn a start into the expected visits. IN OUT: x (n)."""
        cdef Py_ssize_t i
        cdef i64 j
        with nogil:
            for i in range(self.n):
                x[i] /= self.pivot[i]
                for j in range(self.middle[i], self.first[i + 1]):
                    x[self.columns[j]] += x[i] * self.entries[j]
            for i in range(self.n - 1, -1, -1):
                for j in range(self.first[i], self.middle[i]):
                    x[self.columns[j]] += x[i] * self.entries[j]

    def stationary(self, wide[::1] x, i32[::1] power):
        """For closed classes alone: x * 2 ** power is stationary, up to a factor in each class.
        IN OUT: x, power (n), which come in as 0.
        """
        cdef Py_ssize_t i
        cdef i64 j
        cdef i32 k
        cdef int shift
        cdef wide flow
        with nogil:
            for i in range(self.n - 1, -1, -1):
                x[i] = frexpl(x[i] if self.middle[i] < self.first[i + 1] else 1, &shift)
                power[i] += shift
                for j in range(self.first[i], self.middle[i]):
                    k, flow = self.columns[j], x[i] * self.entries[j]
                    if x[k] == 0 or power[k] < power[i]:
                        x[k], power[k] = flow + ldexpl(x[k], power[k] - power[i]), power[i]
                    else:
                        x[k] += ldexpl(flow, power[i] - power[k])
