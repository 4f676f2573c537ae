/* Random numbers by counter, so that a draw does not depend on what else is drawn, or by whom. */
#ifndef GI_RANDOM_H
#define GI_RANDOM_H

#include "common/dispatch.h"

/* Output `counter` of SplitMix64, seeded with `stream`. */
GI_INLINE uint64_t gi_random(uint64_t stream, uint64_t counter) {
    uint64_t x = stream + (counter + 1) * 0x9E3779B97F4A7C15u;
    x = (x ^ (x >> 30)) * 0xBF58476D1CE4E5B9u;
    x = (x ^ (x >> 27)) * 0x94D049BB133111EBu;
    return x ^ (x >> 31);
}

#endif
