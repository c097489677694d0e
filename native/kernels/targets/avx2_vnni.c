/* The algorithm, compiled for AVX2 with VNNI. */
#include "../kernels.h"

#ifdef BUILDS_AVX2_VNNI
#define FEATURES "avx2,fma,prfchw,avxvnni"
#define VNNI
#include "../vectors/avx2.h"
#define KERNELS avx2_vnni_kernels
#include "../algorithm/layers.h"
#endif
