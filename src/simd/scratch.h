/* Zeroed, cache-aligned scratch for one block, released together. */
#ifndef DMMSB_SCRATCH_H
#define DMMSB_SCRATCH_H

#include <stdlib.h>

#include "simd/simd.h"

/* Small arrays share an allocation of so many bytes, or a small block would spend its time on
 * allocating. AddressSanitizer can guard only those that have one of their own. */
#ifdef __SANITIZE_ADDRESS__
#define SLAB 0
#else
#define SLAB 16384
#endif

typedef struct {
    void *last;       /* each allocation starts with a pointer to the one before */
    char *free, *end; /* what is left of the last */
    int failed;
} Scratch;

ROUTINE double *take_doubles(Scratch *scratch, int64_t n)
{
    const size_t size = (8 * (size_t)n + 63) & ~(size_t)63;
    if (!scratch->last || size > (size_t)(scratch->end - scratch->free)) {
        const size_t room = MAX(size, SLAB);
        void **memory = malloc(room + 64 + sizeof(void *));
        if (!memory) {
            scratch->failed = 1;
            return NULL;
        }
        *memory = scratch->last;
        scratch->last = memory;
        scratch->free = (char *)(((uintptr_t)(memory + 1) + 63) & ~(uintptr_t)63);
        scratch->end = scratch->free + room;
    }
    scratch->free += size;
    return memset(scratch->free - size, 0, size);
}

/* n of any type. */
#define TAKE(scratch, type, n) ((type *)take_doubles(scratch, ((int64_t)sizeof(type) * (n) + 7) / 8))

INLINE vec *take(Scratch *scratch, int64_t n) { return TAKE(scratch, vec, n); }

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
