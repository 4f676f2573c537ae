from .rows cimport gi_pass, gi_rows
from ..common.typedefs cimport i32


cdef int relax_in_order(gi_rows* rows, const gi_pass* task, const i32* nodes, Py_ssize_t n,
                        i32* place, bint fresh, bint roughly, double enough) except -1
