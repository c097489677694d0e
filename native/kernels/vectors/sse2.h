/* Vectors on SSE2, which every x86-64 has. plain.h explains each name. */
#include <emmintrin.h>
#include <stdint.h>
#include <string.h>

#include "compiler.h"

enum { LANES = 4, BLOCK_ROWS = 6, STEP = 1 };

typedef __m128 Floats;
typedef __m128i Words, Sums;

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

INLINE void unzip(Floats a, Floats b, int level, Floats *evens, Floats *odds) {
    (void)level;
    *evens = _mm_shuffle_ps(a, b, 0x88);
    *odds = _mm_shuffle_ps(a, b, 0xDD);
}

INLINE Floats as_exponent(Floats x) {
    return _mm_castsi128_ps(_mm_slli_epi32(_mm_castps_si128(x), 23));
}

INLINE Words splat_word(int32_t word) { return _mm_set1_epi32(word); }
INLINE Words load_words(const int32_t *from) { return _mm_loadu_si128((const __m128i *)from); }
INLINE void store_words(int32_t *to, Words x) { _mm_storeu_si128((__m128i *)to, x); }
INLINE Words subtract_words(Words a, Words b) { return _mm_sub_epi32(a, b); }
INLINE Floats to_floats(Words x) { return _mm_cvtepi32_ps(x); }
INLINE Words nearest_words(Floats x) { return _mm_cvtps_epi32(x); }
INLINE Words low_halves(Floats firsts, Floats seconds) {
    Words low = _mm_and_si128(_mm_castps_si128(firsts), splat_word(0xFFFF));
    return _mm_or_si128(low, _mm_slli_epi32(_mm_castps_si128(seconds), 16));
}

INLINE Sums to_sums(Words x) { return x; }
INLINE Words to_words(Sums sums) { return sums; }
INLINE Sums add_products(Sums sums, const Words *inputs, const Words *weights) {
#if NEEDS_ASSEMBLY
    __asm__("paddd %1, %0" : "+x"(sums) : "x"(_mm_madd_epi16(*inputs, *weights)));
    return sums;
#else
    return _mm_add_epi32(sums, _mm_madd_epi16(*inputs, *weights));
#endif
}
INLINE Sums add_surplus(Sums sums, Words run) { return (void)run, sums; }
