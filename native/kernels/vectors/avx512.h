/* Vectors on AVX-512 F and BW, and with VNNI if that is defined. plain.h explains each name. */
#include <immintrin.h>
#include <stdint.h>
#include <string.h>

#include "compiler.h"

enum { LANES = 16, BLOCK_ROWS = 12, STEP = 1 };

typedef __m512 Floats;
typedef __m512i Words, Sums;

INLINE Floats splat(float x) { return _mm512_set1_ps(x); }
INLINE Floats load(const float *from) { return _mm512_loadu_ps(from); }
INLINE void store(float *to, Floats x) { _mm512_storeu_ps(to, x); }

INLINE __mmask16 first_lanes(int count) {
    return (__mmask16)(count >= LANES ? 0xFFFF : (1 << count) - 1);
}
INLINE Floats load_first(const float *from, int count) {
    return _mm512_maskz_loadu_ps(first_lanes(count), from);
}
INLINE void store_first(float *to, Floats x, int count) {
    _mm512_mask_storeu_ps(to, first_lanes(count), x);
}

INLINE Floats add(Floats a, Floats b) { return _mm512_add_ps(a, b); }
INLINE Floats subtract(Floats a, Floats b) { return _mm512_sub_ps(a, b); }
INLINE Floats multiply(Floats a, Floats b) { return _mm512_mul_ps(a, b); }
INLINE Floats divide(Floats a, Floats b) { return _mm512_div_ps(a, b); }
INLINE Floats multiply_add(Floats a, Floats b, Floats c) { return _mm512_fmadd_ps(a, b, c); }
INLINE Floats square_root(Floats x) { return _mm512_sqrt_ps(x); }
INLINE Floats minimum(Floats limit, Floats x) { return _mm512_min_ps(limit, x); }
INLINE Floats maximum(Floats limit, Floats x) { return _mm512_max_ps(limit, x); }

INLINE void unzip(Floats a, Floats b, int level, Floats *evens, Floats *odds) {
    *evens = level < 2 ? _mm512_shuffle_ps(a, b, 0x88) : _mm512_shuffle_f32x4(a, b, 0x88);
    *odds = level < 2 ? _mm512_shuffle_ps(a, b, 0xDD) : _mm512_shuffle_f32x4(a, b, 0xDD);
}

INLINE Floats as_exponent(Floats x) {
    return _mm512_castsi512_ps(_mm512_slli_epi32(_mm512_castps_si512(x), 23));
}

INLINE Words splat_word(int32_t word) { return _mm512_set1_epi32(word); }
INLINE Words load_words(const int32_t *from) { return _mm512_loadu_si512(from); }
INLINE void store_words(int32_t *to, Words x) { _mm512_storeu_si512(to, x); }
INLINE Words subtract_words(Words a, Words b) { return _mm512_sub_epi32(a, b); }
INLINE Floats to_floats(Words x) { return _mm512_cvtepi32_ps(x); }
INLINE Words nearest_words(Floats x) { return _mm512_cvtps_epi32(x); }
INLINE Words join_halves(Words low, Words high) {
    return _mm512_mask_blend_epi16(0xAAAAAAAA, low, _mm512_slli_epi32(high, 16));
}
INLINE Words low_halves(Floats firsts, Floats seconds) {
    return join_halves(_mm512_castps_si512(firsts), _mm512_castps_si512(seconds));
}

#if NEEDS_ASSEMBLY
#define ADD_DOT(name, sums, a, b) __asm__("vp" #name " %2, %1, %0" : "+v"(sums) : "v"(a), "v"(b))
#else
#define ADD_DOT(name, sums, a, b) sums = _mm512_##name##_epi32(sums, a, b)
#endif

INLINE Sums to_sums(Words x) { return x; }
INLINE Words to_words(Sums sums) { return sums; }
INLINE Sums add_products(Sums sums, const Words *inputs, const Words *weights) {
#ifdef VNNI
    ADD_DOT(dpwssd, sums, *inputs, *weights);
#elif NEEDS_ASSEMBLY
    __asm__("vpaddd %1, %0, %0" : "+v"(sums) : "v"(_mm512_madd_epi16(*inputs, *weights)));
#else
    sums = _mm512_add_epi32(sums, _mm512_madd_epi16(*inputs, *weights));
#endif
    return sums;
}
INLINE Sums add_surplus(Sums sums, Words run) { return (void)run, sums; }

#ifdef VNNI
#define HAS_QUADS

INLINE Floats magnitude(Floats x) { return _mm512_abs_ps(x); }

/* The lanes in `seconds` get the differences. */
INLINE Floats butterfly(Floats x, Floats swapped, __mmask16 seconds) {
    return multiply_add(x, _mm512_mask_blend_ps(seconds, splat(1), splat(-1)), swapped);
}
INLINE Floats hadamard_of_lanes(Floats x) {
    x = butterfly(x, _mm512_shuffle_ps(x, x, 0xB1), 0xAAAA);
    x = butterfly(x, _mm512_shuffle_ps(x, x, 0x4E), 0xCCCC);
    x = butterfly(x, _mm512_shuffle_f32x4(x, x, 0xB1), 0xF0F0);
    return butterfly(x, _mm512_shuffle_f32x4(x, x, 0x4E), 0xFF00);
}
INLINE Words to_quads(const Floats *x) {
    Words evens = join_halves(nearest_words(x[0]), nearest_words(x[2]));
    Words odds = join_halves(nearest_words(x[1]), nearest_words(x[3]));
    return _mm512_mask_blend_epi8(0xAAAAAAAAAAAAAAAA, evens, _mm512_slli_epi16(odds, 8));
}
INLINE Words as_inputs(Words quads) { return _mm512_xor_si512(quads, _mm512_set1_epi8(-128)); }
INLINE Sums add_quad_products(Sums sums, const Words *inputs, const Words *weights) {
    ADD_DOT(dpbusd, sums, *inputs, *weights);
    return sums;
}
#endif
