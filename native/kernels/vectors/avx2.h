/* Vectors on AVX2 with FMA, and with AVX-VNNI if VNNI is defined. plain.h explains each name. */
#include <immintrin.h>
#include <stdint.h>
#include <string.h>

#include "compiler.h"

#ifdef VNNI
enum { LANES = 8, BLOCK_ROWS = 6, STEP = 1 };
#else
enum { LANES = 8, BLOCK_ROWS = 4, STEP = 2 };
#define PRODUCT_LOOP UNROLLED /* or its own instructions would fill the front end */
#endif
#define HAS_QUADS

typedef __m256 Floats;
typedef __m256i Words, Sums;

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

INLINE void unzip(Floats a, Floats b, int level, Floats *evens, Floats *odds) {
    *evens = level < 2 ? _mm256_shuffle_ps(a, b, 0x88) : _mm256_permute2f128_ps(a, b, 0x20);
    *odds = level < 2 ? _mm256_shuffle_ps(a, b, 0xDD) : _mm256_permute2f128_ps(a, b, 0x31);
}

INLINE Floats as_exponent(Floats x) {
    return _mm256_castsi256_ps(_mm256_slli_epi32(_mm256_castps_si256(x), 23));
}

INLINE Words splat_word(int32_t word) { return _mm256_set1_epi32(word); }
INLINE Words load_words(const int32_t *from) { return _mm256_loadu_si256((const __m256i *)from); }
INLINE void store_words(int32_t *to, Words x) { _mm256_storeu_si256((__m256i *)to, x); }
INLINE Words subtract_words(Words a, Words b) { return _mm256_sub_epi32(a, b); }
INLINE Words nearest_words(Floats x) { return _mm256_cvtps_epi32(x); }
INLINE Floats to_floats(Words x) { return _mm256_cvtepi32_ps(x); }
INLINE Sums to_sums(Words x) { return x; }
INLINE Words to_words(Sums sums) { return sums; }

INLINE Words low_halves(Floats firsts, Floats seconds) {
    Words high = _mm256_slli_epi32(_mm256_castps_si256(seconds), 16);
    return _mm256_blend_epi16(_mm256_castps_si256(firsts), high, 0xAA);
}

INLINE Floats magnitude(Floats x) { return _mm256_andnot_ps(splat(-0.0f), x); }
INLINE Floats hadamard_of_lanes(Floats x) {
    x = multiply_add(x, _mm256_setr_ps(1, -1, 1, -1, 1, -1, 1, -1), _mm256_permute_ps(x, 0xB1));
    x = multiply_add(x, _mm256_setr_ps(1, 1, -1, -1, 1, 1, -1, -1), _mm256_permute_ps(x, 0x4E));
    Floats swapped = _mm256_permute2f128_ps(x, x, 1);
    return multiply_add(x, _mm256_setr_ps(1, 1, 1, 1, -1, -1, -1, -1), swapped);
}
INLINE Words to_quads(const Floats *x) {
    Words bytes = _mm256_packs_epi16(_mm256_packs_epi32(nearest_words(x[0]), nearest_words(x[1])),
                                     _mm256_packs_epi32(nearest_words(x[2]), nearest_words(x[3])));
    __m128i order = _mm_setr_epi8(0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15);
    return _mm256_shuffle_epi8(bytes, _mm256_broadcastsi128_si256(order));
}
INLINE Words as_inputs(Words quads) {
    return _mm256_add_epi8(quads, _mm256_set1_epi8(STEP > 1 ? 64 : -128));
}

#if defined(VNNI) && NEEDS_ASSEMBLY
#define ADD_DOT(name, sums, a, b) \
    __asm__("%{vex%} vp" #name " %2, %1, %0" : "+x"(sums) : "x"(a), "x"(b))
#elif defined(VNNI)
#define ADD_DOT(name, sums, a, b) sums = _mm256_##name##_avx_epi32(sums, a, b)
#endif

#ifdef VNNI

INLINE Sums add_products(Sums sums, const Words *inputs, const Words *weights) {
    ADD_DOT(dpwssd, sums, *inputs, *weights);
    return sums;
}
INLINE Sums add_surplus(Sums sums, Words run) { return (void)run, sums; }
INLINE Sums add_quad_products(Sums sums, const Words *inputs, const Words *weights) {
    ADD_DOT(dpbusd, sums, *inputs, *weights);
    return sums;
}

#else

INLINE Sums add_dots(Sums sums, Words a, Words b) {
#if NEEDS_ASSEMBLY
    __asm__("vpaddd %1, %0, %0" : "+x"(sums) : "x"(_mm256_madd_epi16(a, b)));
    return sums;
#else
    return _mm256_add_epi32(sums, _mm256_madd_epi16(a, b));
#endif
}

/* Adders outnumber multipliers, so Winograd's inner product (1968) trades one for the other:
 * (x0 + w1)(x1 + w0) is x0 w0 + x1 w1, with the surplus x0 x1 + w0 w1. */
INLINE Sums add_products(Sums sums, const Words *inputs, const Words *weights) {
    return add_dots(sums, _mm256_add_epi16(inputs[0], weights[1]),
                    _mm256_add_epi16(inputs[1], weights[0]));
}
INLINE Sums add_surplus(Sums sums, Words run) {
    return add_dots(sums, run, _mm256_shuffle_epi32(run, 0xB1));
}
INLINE Sums add_quad_products(Sums sums, const Words *inputs, const Words *weights) {
    Words pairs = _mm256_add_epi16(_mm256_maddubs_epi16(inputs[0], weights[0]),
                                   _mm256_maddubs_epi16(inputs[1], weights[1]));
    return add_dots(sums, pairs, _mm256_set1_epi16(1));
}

#endif
