/* Vectors on arm64, with its dot product if HAS_QUADS is defined. plain.h explains each name. */
#include <arm_neon.h>
#include <stdint.h>
#include <string.h>

#include "compiler.h"

enum { LANES = 4, BLOCK_ROWS = 6, STEP = 1 };

typedef float32x4_t Floats;
typedef int32x4_t Words;
/* A pair's two products are kept apart, in `low` and `high`, until the end. */
typedef struct { int32x4_t whole, low, high; } Sums;

INLINE Floats splat(float x) { return vdupq_n_f32(x); }
INLINE Floats load(const float *from) { return vld1q_f32(from); }
INLINE void store(float *to, Floats x) { vst1q_f32(to, x); }

INLINE Floats load_first(const float *from, int count) {
    if (count >= LANES) return load(from);
    float lanes[LANES] = {from[0], count > 1 ? from[1] : 0, count > 2 ? from[2] : 0, 0};
    return load(lanes);
}
INLINE void store_first(float *to, Floats x, int count) {
    float lanes[LANES];
    store(count >= LANES ? to : lanes, x);
    if (count < LANES) memcpy(to, lanes, sizeof(float) * count);
}

INLINE Floats add(Floats a, Floats b) { return vaddq_f32(a, b); }
INLINE Floats subtract(Floats a, Floats b) { return vsubq_f32(a, b); }
INLINE Floats multiply(Floats a, Floats b) { return vmulq_f32(a, b); }
INLINE Floats divide(Floats a, Floats b) { return vdivq_f32(a, b); }
INLINE Floats multiply_add(Floats a, Floats b, Floats c) { return vfmaq_f32(c, a, b); }
INLINE Floats square_root(Floats x) { return vsqrtq_f32(x); }
INLINE Floats minimum(Floats limit, Floats x) { return vminq_f32(limit, x); }
INLINE Floats maximum(Floats limit, Floats x) { return vmaxq_f32(limit, x); }

INLINE void unzip(Floats a, Floats b, int level, Floats *evens, Floats *odds) {
    (void)level;
    *evens = vuzp1q_f32(a, b);
    *odds = vuzp2q_f32(a, b);
}

INLINE Floats as_exponent(Floats x) {
    return vreinterpretq_f32_s32(vshlq_n_s32(vreinterpretq_s32_f32(x), 23));
}

INLINE Words splat_word(int32_t word) { return vdupq_n_s32(word); }
INLINE Words load_words(const int32_t *from) { return vld1q_s32(from); }
INLINE void store_words(int32_t *to, Words x) { vst1q_s32(to, x); }
INLINE Words subtract_words(Words a, Words b) { return vsubq_s32(a, b); }
INLINE Floats to_floats(Words x) { return vcvtq_f32_s32(x); }
INLINE Words nearest_words(Floats x) { return vcvtnq_s32_f32(x); }
INLINE Words low_halves(Floats firsts, Floats seconds) {
    return vsliq_n_s32(vreinterpretq_s32_f32(firsts), vreinterpretq_s32_f32(seconds), 16);
}

INLINE Sums to_sums(Words x) { return (Sums){x, splat_word(0), splat_word(0)}; }
INLINE Words to_words(Sums sums) { return vaddq_s32(sums.whole, vpaddq_s32(sums.low, sums.high)); }
INLINE Sums add_products(Sums sums, const Words *inputs, const Words *weights) {
    int16x8_t a = vreinterpretq_s16_s32(*inputs), b = vreinterpretq_s16_s32(*weights);
    sums.low = vmlal_s16(sums.low, vget_low_s16(a), vget_low_s16(b));
    sums.high = vmlal_high_s16(sums.high, a, b);
    return sums;
}
INLINE Sums add_surplus(Sums sums, Words run) { return (void)run, sums; }

#ifdef HAS_QUADS
INLINE Floats magnitude(Floats x) { return vabsq_f32(x); }
INLINE Floats hadamard_of_lanes(Floats x) {
    x = multiply_add(x, (Floats){1, -1, 1, -1}, vrev64q_f32(x));
    return multiply_add(x, (Floats){1, 1, -1, -1}, vextq_f32(x, x, 2));
}
INLINE Words to_quads(const Floats *x) {
    Words low = vsliq_n_s32(nearest_words(x[0]), nearest_words(x[1]), 8);
    return vsliq_n_s32(low, vsliq_n_s32(nearest_words(x[2]), nearest_words(x[3]), 8), 16);
}
INLINE Words as_inputs(Words quads) { return quads; }

/* Older compilers offer the intrinsic only if the whole file may use it. */
INLINE Sums add_quad_products(Sums sums, const Words *inputs, const Words *weights) {
    __asm__("sdot %0.4s, %1.16b, %2.16b" : "+w"(sums.whole) : "w"(*inputs), "w"(*weights));
    return sums;
}
#endif
