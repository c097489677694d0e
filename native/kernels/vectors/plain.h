/* Vectors in plain C. This is the reference: every other file here gives the same names. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#include "compiler.h"

/* Forced to inline and unroll loops over lanes, a compiler would take minutes. */
#undef INLINE
#define INLINE static inline
#undef UNROLLED
#define UNROLLED

enum {
    LANES = 4,
    BLOCK_ROWS = 4, /* of a matrix product, whose sums must fit in the registers */
    STEP = 1,       /* the words of a row that one step of a product takes: 1 or 2 */
};
#define HAS_QUADS /* It multiplies bytes, and so gives the last five operations. */

typedef struct { float lane[LANES]; } Floats;
typedef struct { int32_t lane[LANES]; } Words, Sums;

#define EACH_LANE(Type, value)                                  \
    Type result;                                                \
    for (int i = 0; i < LANES; i++) result.lane[i] = (value);   \
    return result

INLINE Floats splat(float x) { EACH_LANE(Floats, x); }
INLINE Floats load(const float *from) { EACH_LANE(Floats, from[i]); }
INLINE void store(float *to, Floats x) { memcpy(to, &x, sizeof x); }

/* These touch only the first `count` floats, from 1 up. The other lanes load as zero. */
INLINE Floats load_first(const float *from, int count) {
    EACH_LANE(Floats, i < count ? from[i] : 0);
}
INLINE void store_first(float *to, Floats x, int count) {
    memcpy(to, &x, sizeof(float) * (count < LANES ? count : LANES));
}

INLINE Floats add(Floats a, Floats b) { EACH_LANE(Floats, a.lane[i] + b.lane[i]); }
INLINE Floats subtract(Floats a, Floats b) { EACH_LANE(Floats, a.lane[i] - b.lane[i]); }
INLINE Floats multiply(Floats a, Floats b) { EACH_LANE(Floats, a.lane[i] * b.lane[i]); }
INLINE Floats divide(Floats a, Floats b) { EACH_LANE(Floats, a.lane[i] / b.lane[i]); }
INLINE Floats multiply_add(Floats a, Floats b, Floats c) { return add(multiply(a, b), c); }
INLINE Floats square_root(Floats x) { EACH_LANE(Floats, sqrtf(x.lane[i])); }

/* If `x` is NaN, so is the result. */
INLINE Floats minimum(Floats limit, Floats x) {
    EACH_LANE(Floats, limit.lane[i] < x.lane[i] ? limit.lane[i] : x.lane[i]);
}
INLINE Floats maximum(Floats limit, Floats x) {
    EACH_LANE(Floats, limit.lane[i] > x.lane[i] ? limit.lane[i] : x.lane[i]);
}

/* The even and the odd lanes of `a` followed by `b`, for one `level` of a tree that joins LANES
 * vectors. They may come in another order, if the whole tree has the same result. */
INLINE void unzip(Floats a, Floats b, int level, Floats *evens, Floats *odds) {
    (void)level;
    *evens = (Floats){{a.lane[0], a.lane[2], b.lane[0], b.lane[2]}};
    *odds = (Floats){{a.lane[1], a.lane[3], b.lane[1], b.lane[3]}};
}

INLINE uint32_t bits_of(float x) { return (union { float x; uint32_t bits; }){x}.bits; }
INLINE float float_of(uint32_t bits) { return (union { uint32_t bits; float x; }){bits}.x; }

/* The power of two whose exponent, as a float stores it, is the last bits of `x`. */
INLINE Floats as_exponent(Floats x) { EACH_LANE(Floats, float_of(bits_of(x.lane[i]) << 23)); }

INLINE Words splat_word(int32_t word) { EACH_LANE(Words, word); }
INLINE Words load_words(const int32_t *from) { EACH_LANE(Words, from[i]); }
INLINE void store_words(int32_t *to, Words x) { memcpy(to, &x, sizeof x); }
INLINE Words subtract_words(Words a, Words b) { EACH_LANE(Words, a.lane[i] - b.lane[i]); }
INLINE Floats to_floats(Words x) { EACH_LANE(Floats, (float)x.lane[i]); }

/* Each must be within a word's range, or NaN, which gives any word. */
INLINE Words nearest_words(Floats x) {
    EACH_LANE(Words, x.lane[i] == x.lane[i] ? (int32_t)rintf(x.lane[i]) : 0);
}

/* Each word pairs the last 16 bits of two floats. */
INLINE Words low_halves(Floats firsts, Floats seconds) {
    EACH_LANE(Words, (int32_t)((uint16_t)bits_of(firsts.lane[i]) | bits_of(seconds.lane[i]) << 16));
}

INLINE Sums to_sums(Words x) { return x; }
INLINE Words to_words(Sums sums) { return sums; }

/* Adds the products of STEP words of inputs and of weights, and perhaps a surplus. */
INLINE Sums add_products(Sums sums, const Words *inputs, const Words *weights) {
    for (int i = 0; i < LANES; i++) {
        int32_t a = inputs->lane[i], b = weights->lane[i];
        sums.lane[i] += (int16_t)a * (int16_t)b + (a >> 16) * (b >> 16);
    }
    return sums;
}

/* The lanes that it adds sum to twice the surplus that one run of a row brings to a product. */
INLINE Sums add_surplus(Sums sums, Words run) { return (void)run, sums; }

INLINE Floats magnitude(Floats x) { EACH_LANE(Floats, fabsf(x.lane[i])); }

/* Lanes 1 apart become their sum and their difference, then lanes 2 apart, and so on. */
INLINE Floats hadamard_of_lanes(Floats x) {
    float a = x.lane[0] + x.lane[1], b = x.lane[0] - x.lane[1];
    float c = x.lane[2] + x.lane[3], d = x.lane[2] - x.lane[3];
    return (Floats){{a + c, b + d, a - c, b - d}};
}

/* Rounds four vectors, each within a byte's range or NaN, to one byte of each word. */
INLINE Words to_quads(const Floats *x) {
    uint32_t quads[LANES] = {0};
    for (int byte = 0; byte < 4; byte++) {
        Words whole = nearest_words(x[byte]);
        for (int i = 0; i < LANES; i++) quads[i] |= (uint32_t)(whole.lane[i] & 0xFF) << 8 * byte;
    }
    EACH_LANE(Words, (int32_t)quads[i]);
}

/* Some instructions take inputs unsigned, with half their range added. That brings a surplus. */
INLINE Words as_inputs(Words quads) { return quads; }

INLINE Sums add_quad_products(Sums sums, const Words *inputs, const Words *weights) {
    for (int i = 0; i < LANES; i++) {
        for (int bit = 0; bit < 32; bit += 8) {
            sums.lane[i] += (int8_t)(inputs->lane[i] >> bit) * (int8_t)(weights->lane[i] >> bit);
        }
    }
    return sums;
}
