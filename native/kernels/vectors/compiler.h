/* What compilers spell differently. FEATURES names the instructions that a file may use. */
#ifdef _MSC_VER
#define INLINE static __forceinline
#define FUNCTION static __declspec(noinline)
#define UNROLLED
#define NOT_UNROLLED
#include <intrin.h>
#ifdef _M_X64
#define prefetch(address) _mm_prefetch((const char *)(address), _MM_HINT_T0)
#else
#define prefetch(address) __prefetch((const void *)(address))
#endif
#define prefetch_to_write prefetch
#else
#ifdef FEATURES
#define TARGET __attribute__((target(FEATURES)))
#else
#define TARGET
#endif
#ifdef __OPTIMIZE__
#define INLINE static inline __attribute__((always_inline)) TARGET
#else /* A build for the sanitizers would take three times as long. */
#define INLINE static inline TARGET
#endif
#define FUNCTION static __attribute__((noinline)) TARGET
#ifdef __clang__
#define UNROLLED _Pragma("clang loop unroll(full)")
#define NOT_UNROLLED _Pragma("nounroll")
#else
#define UNROLLED _Pragma("GCC unroll 16")
#define NOT_UNROLLED _Pragma("GCC unroll 1")
#endif
#define prefetch(address) __builtin_prefetch((const void *)(address))
#define prefetch_to_write(address) __builtin_prefetch((const void *)(address), 1)
#endif

/* Given intrinsics, GCC and Clang reorder and spill a product's sums, at up to half the speed. */
#ifdef __GNUC__
#define NEEDS_ASSEMBLY 1
#else
#define NEEDS_ASSEMBLY 0
#endif
