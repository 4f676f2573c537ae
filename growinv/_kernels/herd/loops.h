/* Three kinds of loop over stalls. */
#ifndef GI_HERD_LOOPS_H
#define GI_HERD_LOOPS_H

enum { GI_BATCH = 128 }; /* stalls whose rows stay in the first cache from loop to loop */

#define GI_COMPUTE(i, n) _Pragma("omp simd") for (int32_t i = 0; i < (n); i++)
#define GI_LOOK_UP(i, n) _Pragma("GCC unroll 4") for (int32_t i = 0; i < (n); i++)

/* The last argument, for the few i below n that pass `test`. Testing many at once saves a
 * mispredicted branch for each. */
#define GI_WHERE(i, n, test, ...)                                                   \
    for (int32_t from_ = 0, n_ = (n); from_ < n_; from_ += 32) {                    \
        uint32_t flags_ = 0;                                                        \
        if (n_ - from_ >= 32) {                                                     \
            _Pragma("omp simd reduction(| : flags_)")                               \
            for (int32_t j_ = 0; j_ < 32; j_++) {                                   \
                ptrdiff_t i = (ptrdiff_t)from_ + j_;                                \
                flags_ |= (uint32_t)(test) << j_;                                   \
            }                                                                       \
        } else {                                                                    \
            for (int32_t i = from_; i < n_; i++)                                    \
                flags_ |= (uint32_t)(test) << (i - from_);                          \
        }                                                                           \
        for (; flags_; flags_ &= flags_ - 1) {                                      \
            int32_t i = from_ + __builtin_ctz(flags_);                              \
            __VA_ARGS__                                                             \
        }                                                                           \
    }

#endif
