/* The exponential, and the activations that are made from it.
 *
 * Each works on `count` vectors at once, up to CHAINS.
 */
#pragma once
#include "basics.h"

enum { EXPONENT_BIAS = 127 };

#define EACH_CHAIN UNROLLED for (int i = 0; i < count; i++)

static const float LOG2_E = 1.442695041f;
static const float LARGEST_X = 40; /* either way, so that e^(2x) is a normal float */

/* 2^(rate x) as `fractions` times `wholes`, to 1 part in 13,000. An x below
 * -LARGEST_X counts as that, and none may be above LARGEST_X. */
INLINE void split_powers(const Floats *x, int count, float rate, Floats *fractions,
                         Floats *wholes) {
    static const float FITTED[] = {0.05517177f, 0.24261158f, 0.69326101f, 0.99992805f};
    const Floats rounder = splat(ROUNDER + EXPONENT_BIAS);
    Floats rest[CHAINS];
    EACH_CHAIN rest[i] = maximum(splat(-LARGEST_X), x[i]);
    EACH_CHAIN wholes[i] = add_multiple(rounder, rate, rest[i]);
    EACH_CHAIN rest[i] = add_multiple(subtract(rounder, wholes[i]), rate, rest[i]);
    EACH_CHAIN fractions[i] = splat(FITTED[0]); /* a polynomial for 2^rest, from -1/2 to 1/2 */
    UNROLLED for (int term = 1; term < 4; term++) {
        EACH_CHAIN fractions[i] = multiply_add(fractions[i], rest[i], splat(FITTED[term]));
    }
    EACH_CHAIN wholes[i] = as_exponent(wholes[i]);
}

INLINE void activate(Floats *x, int count, Activation activation) {
    if (activation == RELU) EACH_CHAIN x[i] = maximum(splat(0), x[i]);
    if (activation == RELU || activation == IDENTITY) return;
    Floats u[CHAINS], wholes[CHAINS];
    EACH_CHAIN u[i] = minimum(splat(LARGEST_X), x[i]);
    split_powers(u, count, activation == MISH ? LOG2_E : -LOG2_E, u, wholes);
    EACH_CHAIN u[i] = multiply_add(u[i], wholes[i], splat(1));
    if (activation == MISH) { /* x tanh(log u), for u = 1 + e^x, is x - 2x / (u^2 + 1). */
        EACH_CHAIN u[i] = divide(x[i], multiply_add(u[i], u[i], splat(1)));
        EACH_CHAIN x[i] = add_multiple(x[i], -2, u[i]);
    } else {
        EACH_CHAIN x[i] = divide(x[i], u[i]);
    }
}
