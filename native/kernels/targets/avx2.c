/* The algorithm, compiled for AVX2. */
#include "../kernels.h"

#if defined(__x86_64__) || defined(_M_X64)
#define FEATURES "avx2,fma,prfchw"
#include "../vectors/avx2.h"
#define KERNELS avx2_kernels
#include "../algorithm/layers.h"
#endif
