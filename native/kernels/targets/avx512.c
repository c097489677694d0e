/* The algorithm, compiled for AVX-512. */
#include "../kernels.h"

#if defined(__x86_64__) || defined(_M_X64)
#define FEATURES "avx2,fma,prfchw,avx512f,avx512bw"
#include "../vectors/avx512.h"
#define KERNELS avx512_kernels
#include "../algorithm/layers.h"
#endif
