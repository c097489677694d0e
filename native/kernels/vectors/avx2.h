/* Vectors on AVX2 with FMA, and with AVX-VNNI if VNNI is defined. plain.h explains each name. */
#include <immintrin.h>
#include <stdint.h>
#include <string.h>

#include "compiler.h"

enum { LANES = 8, BLOCK_ROWS = 6 };

/* Clang needs two steps of a product in each turn of its loop to keep up with GCC. */
#if defined(__clang__) && !defined(VNNI)
#define PRODUCT_LOOP _Pragma("unroll 2")
#endif

typedef __m256 Floats;
typedef __m256i Pairs, Sums;

INLINE Floats splat(float x) { return _mm256_set1_ps(x); }
INLINE Floats load(const float *from) { return _mm256_loadu_ps(from); }
INLINE void store(float *to, Floats x) { _mm256_storeu_ps(to, x); }

INLINE __m256i first_lanes(int count) {
    return _mm256_cmpgt_epi32(_mm256_set1_epi32(count), _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7));
}
INLINE Floats load_first(const float *from, int count) {
    return count >= LANES ? load(from) : _mm256_maskload_ps(from, first_lanes(count));
}
INLINE void store_first(float *to, Floats x, int count) {
    if (count >= LANES) store(to, x);
    else _mm256_maskstore_ps(to, first_lanes(count), x);
}

INLINE Floats add(Floats a, Floats b) { return _mm256_add_ps(a, b); }
INLINE Floats subtract(Floats a, Floats b) { return _mm256_sub_ps(a, b); }
INLINE Floats multiply(Floats a, Floats b) { return _mm256_mul_ps(a, b); }
INLINE Floats divide(Floats a, Floats b) { return _mm256_div_ps(a, b); }
INLINE Floats multiply_add(Floats a, Floats b, Floats c) { return _mm256_fmadd_ps(a, b, c); }
INLINE Floats square_root(Floats x) { return _mm256_sqrt_ps(x); }
INLINE Floats minimum(Floats limit, Floats x) { return _mm256_min_ps(limit, x); }
INLINE Floats maximum(Floats limit, Floats x) { return _mm256_max_ps(limit, x); }

INLINE Floats add_neighbours(Floats a, Floats b) {
    return _mm256_castpd_ps(_mm256_permute4x64_pd(_mm256_castps_pd(_mm256_hadd_ps(a, b)), 0xD8));
}
INLINE float largest_lane(Floats x) {
    __m128 four = _mm_max_ps(_mm256_castps256_ps128(x), _mm256_extractf128_ps(x, 1));
    __m128 two = _mm_max_ps(four, _mm_movehl_ps(four, four));
    return _mm_cvtss_f32(_mm_max_ss(two, _mm_movehdup_ps(two)));
}

INLINE Floats nearest(Floats x) {
    return _mm256_round_ps(x, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}
INLINE Floats times_power_of_two(Floats x, Floats power) {
    __m256i exponent = _mm256_add_epi32(_mm256_cvtps_epi32(power), _mm256_set1_epi32(127));
    return multiply(x, _mm256_castsi256_ps(_mm256_slli_epi32(exponent, 23)));
}

INLINE void store_pairs(int16_t *to, Floats firsts, Floats seconds) {
    __m256i high = _mm256_slli_epi32(_mm256_cvtps_epi32(seconds), 16);
    _mm256_storeu_si256((__m256i *)to, _mm256_blend_epi16(_mm256_cvtps_epi32(firsts), high, 0xAA));
}
INLINE Pairs load_pairs(const int16_t *from) { return _mm256_loadu_si256((const __m256i *)from); }
INLINE Pairs splat_pair(const int16_t *from) {
    int32_t pair;
    memcpy(&pair, from, sizeof pair);
    return _mm256_set1_epi32(pair);
}

INLINE Sums zero_sums(void) { return _mm256_setzero_si256(); }
INLINE Sums add_products(Sums sums, Pairs a, Pairs b) {
#if defined(VNNI) && NEEDS_ASSEMBLY
    __asm__("%{vex%} vpdpwssd %2, %1, %0" : "+x"(sums) : "x"(a), "x"(b));
    return sums;
#elif defined(VNNI)
    return _mm256_dpwssd_avx_epi32(sums, a, b);
#elif NEEDS_ASSEMBLY
    __asm__("vpaddd %1, %0, %0" : "+x"(sums) : "x"(_mm256_madd_epi16(a, b)));
    return sums;
#else
    return _mm256_add_epi32(sums, _mm256_madd_epi16(a, b));
#endif
}
INLINE Floats to_floats(Sums sums) { return _mm256_cvtepi32_ps(sums); }
