from .rows cimport Rows, gi_pass, gi_rows
from ..common.typedefs cimport i32, i64


cdef enum:
    TINY = 64  # nodes, up to which dense elimination is the fastest
    SMALL = 150  # and up to which it beats iteration


cdef class Evaluator:
    cdef Rows process
    cdef gi_rows* rows
    cdef gi_pass follow
    cdef double leak_per_measure, entries_per_node, entries_per_pair, since_signals
    cdef double level  # of the last component, which its values lack
    cdef object factorise
    cdef Py_ssize_t too_wide, too_slow  # sizes at which elimination, and BiCGSTAB, have failed
    cdef readonly double work
    cdef i32[::1] place, queue, heap, later, columns
    cdef i64[::1] first
    cdef double[::1] row, scratch, entries
    cdef double[:, ::1] vectors

    cdef int spend(self, double work) except -1 nogil
    cdef int solve(self, i32* nodes, Py_ssize_t n, bint closed, double roughness,
                   double enough) except -1 nogil
    cdef double lent(self, bint closed) noexcept nogil
    cdef int eliminate_densely(self, const i32* nodes, Py_ssize_t n, bint closed) except -1 nogil
    cdef Py_ssize_t number_outward(self, const i32* nodes, Py_ssize_t n) noexcept nogil
    cdef int eliminate(self, const i32* nodes, Py_ssize_t n, bint closed) except -1 nogil
    cdef int reduce(self, Py_ssize_t n, double leak_per_measure) except -1 nogil
    cdef int sweep(self, const i32* nodes, Py_ssize_t n, const double* x, double gain,
                   double* out) except -1 nogil
    cdef double iterate(self, const i32* nodes, Py_ssize_t n, bint closed, double roughness,
                        double enough, int most_passes) except -1 nogil
