/* Asks the processor which instruction sets it has. Built for the baseline. */
#include "runtime/kernels.h"

extern const Kernels dmmsb_baseline, dmmsb_avx2, dmmsb_avx512;

int dmmsb_supported(const Kernels *tables[3])
{
    int n = 0;
#ifdef DMMSB_X86
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
#ifndef DMMSB_NO_AVX512
        if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq"))
            tables[n++] = &dmmsb_avx512;
#endif
        tables[n++] = &dmmsb_avx2;
    }
#endif
    tables[n++] = &dmmsb_baseline;
    return n;
}
