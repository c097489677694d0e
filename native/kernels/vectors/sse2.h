/* Vectors on SSE2, which every x86-64 has. plain.h explains each name. */
#include <emmintrin.h>
#include <stdint.h>
#include <string.h>

#include "compiler.h"

enum { LANES = 4, BLOCK_ROWS = 6 };

typedef __m128 Floats;
typedef __m128i Pairs, Sums;

INLINE Floats splat(float x) { return _mm_set1_ps(x); }
INLINE Floats load(const float *from) { return _mm_loadu_ps(from); }
INLINE void store(float *to, Floats x) { _mm_storeu_ps(to, x); }

/* Parts of a vector are rare, and inlining them would double the time to compile. */
FUNCTION Floats load_part(const float *from, int count) {
    return _mm_setr_ps(from[0], count > 1 ? from[1] : 0, count > 2 ? from[2] : 0, 0);
}
FUNCTION void store_part(float *to, Floats x, int count) { memcpy(to, &x, sizeof(float) * count); }

INLINE Floats load_first(const float *from, int count) {
    return count >= LANES ? load(from) : load_part(from, count);
}
INLINE void store_first(float *to, Floats x, int count) {
    if (count >= LANES) store(to, x);
    else store_part(to, x, count);
}

INLINE Floats add(Floats a, Floats b) { return _mm_add_ps(a, b); }
INLINE Floats subtract(Floats a, Floats b) { return _mm_sub_ps(a, b); }
INLINE Floats multiply(Floats a, Floats b) { return _mm_mul_ps(a, b); }
INLINE Floats divide(Floats a, Floats b) { return _mm_div_ps(a, b); }
INLINE Floats multiply_add(Floats a, Floats b, Floats c) { return add(multiply(a, b), c); }
INLINE Floats square_root(Floats x) { return _mm_sqrt_ps(x); }
INLINE Floats minimum(Floats limit, Floats x) { return _mm_min_ps(limit, x); }
INLINE Floats maximum(Floats limit, Floats x) { return _mm_max_ps(limit, x); }

INLINE Floats add_neighbours(Floats a, Floats b) {
    return add(_mm_shuffle_ps(a, b, _MM_SHUFFLE(2, 0, 2, 0)),
               _mm_shuffle_ps(a, b, _MM_SHUFFLE(3, 1, 3, 1)));
}
INLINE float largest_lane(Floats x) {
    Floats two = _mm_max_ps(x, _mm_movehl_ps(x, x));
    return _mm_cvtss_f32(_mm_max_ss(two, _mm_shuffle_ps(two, two, 1)));
}

INLINE Floats nearest(Floats x) { return _mm_cvtepi32_ps(_mm_cvtps_epi32(x)); }
INLINE Floats times_power_of_two(Floats x, Floats power) {
    __m128i exponent = _mm_add_epi32(_mm_cvtps_epi32(power), _mm_set1_epi32(127));
    return multiply(x, _mm_castsi128_ps(_mm_slli_epi32(exponent, 23)));
}

INLINE void store_pairs(int16_t *to, Floats firsts, Floats seconds) {
    __m128i low = _mm_and_si128(_mm_cvtps_epi32(firsts), _mm_set1_epi32(0xFFFF));
    __m128i high = _mm_slli_epi32(_mm_cvtps_epi32(seconds), 16);
    _mm_storeu_si128((__m128i *)to, _mm_or_si128(low, high));
}
INLINE Pairs load_pairs(const int16_t *from) { return _mm_loadu_si128((const __m128i *)from); }
INLINE Pairs splat_pair(const int16_t *from) {
    int32_t pair;
    memcpy(&pair, from, sizeof pair);
    return _mm_set1_epi32(pair);
}

INLINE Sums zero_sums(void) { return _mm_setzero_si128(); }
INLINE Sums add_products(Sums sums, Pairs a, Pairs b) {
#if NEEDS_ASSEMBLY
    __asm__("paddd %1, %0" : "+x"(sums) : "x"(_mm_madd_epi16(a, b)));
    return sums;
#else
    return _mm_add_epi32(sums, _mm_madd_epi16(a, b));
#endif
}
INLINE Floats to_floats(Sums sums) { return _mm_cvtepi32_ps(sums); }
