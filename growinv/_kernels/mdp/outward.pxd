from .rows cimport gi_pass, gi_rows
from ..common.typedefs cimport i32, i64, u8


cdef class Outward:
    cdef gi_rows* rows
    cdef i64[::1] first
    cdef i32[::1] sources, place, members
    cdef u8[::1] pending
    cdef double[::1] merit

    cdef int order(self, const gi_pass* task, i32* nodes, Py_ssize_t n, bint closed) except -1 nogil
    cdef i64 reverse(self, const gi_pass* task, Py_ssize_t n, bint listing) noexcept nogil
    cdef void start(self, const gi_pass* task, const i32* nodes, Py_ssize_t n,
                    bint closed) noexcept nogil
