from .rows cimport Rows, gi_rows
from ..common.typedefs cimport i32, u8


cdef enum:  # a component's kind is a sum of these
    CYCLIC = 1  # it is more than one node that a single backup settles
    OPEN = 2  # it leads to some other component


cdef struct Frame:
    i32 node, term, end, entry, low, kind


cdef class Search:
    cdef gi_rows* rows
    cdef Rows process
    cdef object space
    cdef i32* index
    cdef i32* waiting
    cdef Frame* frames
    cdef void find(self, const i32* choice, const i32* roots, Py_ssize_t n, i32* nodes,
                   i32* sizes, u8* kinds) noexcept nogil
    cdef void keep_order(self, const i32* roots, Py_ssize_t n, i32* nodes,
                         const i32* sizes) noexcept nogil
