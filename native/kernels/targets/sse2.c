/* The algorithm, compiled for any x86-64. */
#include "../kernels.h"

#if defined(__x86_64__) || defined(_M_X64)
#include "../vectors/sse2.h"
#define KERNELS sse2_kernels
#include "../algorithm/layers.h"
#endif
