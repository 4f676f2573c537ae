from libc.stdint cimport uint32_t

from ..common.typedefs cimport i32, i64, u64


cdef extern from "mdp/rows.h" nogil:
    enum:
        GI_SINGLE, GI_OWN, GI_DENSE, GI_FIRST_BLOCK, GI_SHORTEST_RUN

    ctypedef i32 gi_offset
    ctypedef u64 gi_bits

    ctypedef struct gi_term:
        double weight
        i32 base
        uint32_t block

    ctypedef struct gi_header:
        i32 length
        i32 indexed

    ctypedef struct gi_rows:
        i32 n_states
        i32 n_nodes
        const i32* first_pair
        const i32* first_term
        const gi_term* terms
        const double* pool
        const double* dense
        const u64* checksums
        int changed
        int prefetch

    ctypedef struct gi_span:
        const double* probability
        const gi_offset* offset
        i32 length
        i32 base
        double weight

    gi_span gi_open(gi_rows* rows, i64 term)
    i32 gi_column(const gi_span* span, i32 j)
    double gi_inspect(const double* row, Py_ssize_t n, u64* checksum)


cdef class Rows:
    cdef gi_rows c
    cdef tuple arrays
    cdef int confirm(self) except -1
