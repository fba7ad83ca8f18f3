/* The kernels for any processor: SSE2 on x86-64, NEON on aarch64.
 * Defining LANES as 1 or 8 runs the scalar or the AVX-512 layout anywhere. */
#include "runtime/kernels.h"
#ifndef LANES
#ifdef DMMSB_X86
#define SELDOM_USED
#endif
#ifdef __GNUC__
#define LANES 2
#else
#define LANES 1
#endif
#endif
#define TABLE dmmsb_baseline
#define TABLE_NAME "baseline"
#include "runtime/table.h"
