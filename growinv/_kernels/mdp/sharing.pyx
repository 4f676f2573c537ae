"""First passes over a caller's flat arrays: are the pairs in order, and which rows are equal?"""

import numpy as np

from .rows cimport gi_bits
from ..common.typedefs cimport i32, i64, u64

ctypedef fused index:
    i32
    i64


def first_pairs(const i64[::1] state, const i64[::1] action, i64 n_states):
    """Each state's first pair, if the pairs are in order and every state has one; else None.
    IN: state, action (pairs). Returns an array (states + 1).
    """
    result = np.empty(n_states + 1, np.int32)
    cdef i32[::1] first = result
    cdef Py_ssize_t pair = 0, n_pairs = state.shape[0]
    cdef i64 last = -1
    with nogil:
        while pair < n_pairs:
            if state[pair] != last or pair == 0:
                if state[pair] != last + 1 or last + 1 == n_states:
                    break
                last += 1
                first[last] = pair
            elif action[pair] <= action[pair - 1]:
                break
            pair += 1
        first[n_states] = n_pairs
    return result if pair == n_pairs and last + 1 == n_states else None


cdef inline u64 code_of(const index* columns, const double* chances, i64 length) noexcept nogil:
    cdef u64 code = length, word
    cdef i64 j
    for j in range(length):
        word = (<const gi_bits*>chances)[j]
        code += (word ^ (word >> 32)) * (0x9E3779B97F4A7C15ULL + 2 * <u64>columns[j])
    code = (code ^ (code >> 32)) * 0xBF58476D1CE4E5B9ULL
    return code ^ (code >> 29)


cdef inline bint same(const index* columns, const double* chances, i64 one, i64 other,
                      i64 length) noexcept nogil:
    cdef const gi_bits* bits = <const gi_bits*>chances
    cdef u64 unlike = 0
    cdef index elsewhere = 0
    cdef i64 j
    for j in range(length):
        unlike |= bits[one + j] ^ bits[other + j]
    for j in range(length):
        elsewhere |= columns[one + j] ^ columns[other + j]
    return not (unlike or elsewhere)


def share(const index[::1] starts, const index[::1] columns, const double[::1] chances,
          i32 n_columns, const i64[::1] rows, Py_ssize_t most_rows):
    """Number the distinct rows among `rows` (all, if None), from `n_columns` on.

    A row that is certain of one column gets that column instead. Returns each row's number, and
    the first place of each distinct one; None if there are over `most_rows`, or a pointer is bad.
    IN: starts (matrix rows + 1); columns, chances (entries); rows (n).
    """
    cdef Py_ssize_t n = starts.shape[0] - 1 if rows is None else rows.shape[0]
    numbers, firsts = np.empty(n, np.int32), np.empty(most_rows, np.int64)
    cdef i32[::1] after = numbers
    cdef i64[::1] first = firsts
    cdef i64[:, ::1] extent = np.empty((most_rows, 3), np.int64)  # start, length, the next row
    # The high half of a hash, then 1 + the row's number. It grows, to stay in cache if it can.
    cdef u64[::1] seen = np.zeros(1024, np.uint64)
    cdef Py_ssize_t i = 0, found = 0, last = 0, known
    cdef Py_ssize_t entries = min(columns.shape[0], chances.shape[0])
    cdef i64 start, length, row
    cdef u64 code, slot, mask
    while True:
        with nogil:
            mask = seen.shape[0] - 1
            while i < n and 2 * found < seen.shape[0]:
                row = i if rows is None else rows[i]
                start, length = starts[row], <i64>starts[row + 1] - starts[row]
                if not (0 <= start < entries and 0 < length <= entries - start):
                    break
                if length == 1 and chances[start] == 1 and 0 <= columns[start] < n_columns:
                    after[i] = columns[start]
                    i += 1
                    continue
                # Rows tend to come again in the order in which they last came.
                known = extent[last, 2] if found else 0
                if not (found and extent[known, 1] == length
                        and same(&columns[0], &chances[0], start, extent[known, 0], length)):
                    code = code_of(&columns[start], &chances[start], length) >> 32
                    slot = code & mask
                    while seen[slot]:
                        known = (seen[slot] & 0xFFFFFFFFU) - 1
                        if seen[slot] >> 32 == code and extent[known, 1] == length and same(
                            &columns[0], &chances[0], start, extent[known, 0], length
                        ):
                            break
                        slot = (slot + 1) & mask
                    if not seen[slot]:
                        if found == most_rows:
                            break
                        known, found = found, found + 1
                        seen[slot], first[known] = code << 32 | found, i
                        extent[known, 0], extent[known, 1], extent[known, 2] = start, length, 0
                extent[last, 2], last = known, known
                after[i] = n_columns + known
                i += 1
        if 2 * found < seen.shape[0]:
            return (numbers, firsts[:found]) if i == n else None
        seen = grown(seen)


cdef u64[::1] grown(const u64[::1] seen):
    cdef u64[::1] larger = np.zeros(4 * seen.shape[0], np.uint64)
    cdef u64 slot, mask = larger.shape[0] - 1
    cdef Py_ssize_t i
    for i in range(seen.shape[0]):
        if seen[i]:
            slot = (seen[i] >> 32) & mask
            while larger[slot]:
                slot = (slot + 1) & mask
            larger[slot] = seen[i]
    return larger
