/* The kernels built for AVX2. */
#include "runtime/kernels.h"
#ifdef DMMSB_X86
#undef LANES
#define LANES 4
#define TARGET __attribute__((target("avx2,fma")))
#define TABLE dmmsb_avx2
#define TABLE_NAME "avx2"
#include "runtime/table.h"
#endif
