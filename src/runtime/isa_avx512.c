/* The kernels built for AVX-512. */
#include "runtime/kernels.h"
#if defined(DMMSB_X86) && !defined(DMMSB_NO_AVX512)
#undef LANES
#define LANES 8
#define TARGET __attribute__((target("avx2,fma,avx512f,avx512dq")))
#define TABLE dmmsb_avx512
#define TABLE_NAME "avx512"
#include "runtime/table.h"
#endif
