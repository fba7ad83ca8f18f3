/* Zeroed, cache-aligned scratch for one block, released together. */
#ifndef DMMSB_SCRATCH_H
#define DMMSB_SCRATCH_H

#include <stdlib.h>

#include "simd/simd.h"

typedef struct {
    void *last; /* each allocation starts with a pointer to the one before */
    int failed;
} Scratch;

ROUTINE double *take_doubles(Scratch *scratch, int64_t n)
{
    void **memory = calloc(8 * (size_t)n + 64 + sizeof(void *), 1);
    if (!memory) {
        scratch->failed = 1;
        return NULL;
    }
    *memory = scratch->last;
    scratch->last = memory;
    return (double *)(((uintptr_t)(memory + 1) + 63) & ~(uintptr_t)63);
}

INLINE vec *take(Scratch *scratch, int64_t n) { return (vec *)take_doubles(scratch, n * LANES); }

/* Frees everything, and returns the kernel's status. */
ROUTINE int release(Scratch *scratch)
{
    while (scratch->last) {
        void *before = *(void **)scratch->last;
        free(scratch->last);
        scratch->last = before;
    }
    return scratch->failed;
}

#endif
