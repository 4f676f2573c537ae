/* A binary heap of `size` numbers, the least on top. The caller keeps count. */
#ifndef GI_HEAP_H
#define GI_HEAP_H

#include <stddef.h>

#include "common/dispatch.h"

GI_INLINE void gi_sift_in(int32_t *heap, ptrdiff_t size, int32_t item) {
    for (; size && heap[(size - 1) / 2] > item; size = (size - 1) / 2)
        heap[size] = heap[(size - 1) / 2];
    heap[size] = item;
}

/* The least of `size` + 1 items. */
GI_INLINE int32_t gi_sift_out(int32_t *heap, ptrdiff_t size) {
    const int32_t least = heap[0], item = heap[size];
    ptrdiff_t at = 0;
    for (ptrdiff_t child = 1; child < size; at = child, child = 2 * child + 1) {
        child += child + 1 < size && heap[child + 1] < heap[child];
        if (heap[child] >= item) break;
        heap[at] = heap[child];
    }
    heap[at] = item;
    return least;
}

#endif
