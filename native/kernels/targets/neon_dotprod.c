/* The algorithm, compiled for arm64 with its dot product of bytes. */
#include "../kernels.h"

#ifdef BUILDS_NEON_DOTPROD
#ifdef __clang__
#define FEATURES "dotprod"
#else
#define FEATURES "arch=armv8.2-a+dotprod"
#endif
#define HAS_QUADS
#include "../vectors/neon.h"
#define KERNELS neon_dotprod_kernels
#include "../algorithm/layers.h"
#endif
