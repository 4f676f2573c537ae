from libc.stdint cimport uint8_t, uint32_t
from libc.string cimport memset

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
        i32 n_direct
        const i32* first_pair
        const i32* first_term
        const i32* after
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

    i32 gi_first_term(const gi_rows* rows, Py_ssize_t pair)
    gi_term gi_term_at(const gi_rows* rows, i64 term)
    gi_span gi_open(gi_rows* rows, i64 term)
    i32 gi_column(const gi_span* span, i32 j)
    double gi_inspect(const double* row, Py_ssize_t n, u64* checksum)

cdef extern from "mdp/pass.h" nogil:
    enum:
        GI_FOLLOW, GI_IMPROVE, GI_ELIMINATE, GI_EACH_PAIR

    ctypedef struct gi_pass:
        int mode
        int solve_own
        int holds
        int scattered
        int cached
        const double* reward
        const double* measure
        const double* factor
        Py_ssize_t reward_mask
        Py_ssize_t measure_mask
        Py_ssize_t factor_mask
        double gain
        double tie
        const double* values
        double* out
        i32* choice
        double* ceiling
        double drift
        const i32* nodes
        Py_ssize_t n_listed
        const uint8_t* fours
        const gi_pass* then

    double gi_net(const gi_pass* task, Py_ssize_t pair)


cdef class Rows:
    cdef gi_rows c
    cdef tuple arrays
    cdef int confirm(self) except -1
    cdef void sweep(self, const gi_pass* task, Py_ssize_t start, Py_ssize_t stop) noexcept nogil


cdef inline gi_pass new_pass(int mode, equation) except *:
    """IN: equation.reward, .measure, .factor (pairs or 1), which the caller keeps alive."""
    cdef const double[::1] reward = equation.reward, measure = equation.measure
    cdef const double[::1] factor = equation.factor
    cdef gi_pass task
    memset(&task, 0, sizeof(task))
    task.mode = mode
    task.reward, task.reward_mask = &reward[0], -1 if reward.shape[0] > 1 else 0
    task.measure, task.measure_mask = &measure[0], -1 if measure.shape[0] > 1 else 0
    task.factor, task.factor_mask = &factor[0], -1 if factor.shape[0] > 1 else 0
    return task
