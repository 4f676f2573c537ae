/* The inner loop of packed.pyx: four rows at a time. */
#ifndef GI_PACKED_H
#define GI_PACKED_H

#include <stddef.h>

#include "common/dispatch.h"

typedef float gi_lanes __attribute__((vector_size(16), aligned(4), may_alias));

GI_CLONES static void gi_step(const int32_t *columns, const float *weights, ptrdiff_t groups,
                              ptrdiff_t width, const float *residual, const float *v, float *out) {
    for (ptrdiff_t group = 0; group < groups; group++) {
        gi_lanes sum = *(const gi_lanes *)(residual + 4 * group);
        for (ptrdiff_t j = 0; j < width; j++, columns += 4, weights += 4)
            sum += *(const gi_lanes *)weights *
                   (gi_lanes){v[columns[0]], v[columns[1]], v[columns[2]], v[columns[3]]};
        *(gi_lanes *)(out + 4 * group) = sum;
    }
}

#endif
