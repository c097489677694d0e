/* Winograd's transforms in one dimension (Lavin and Gray, 2016).
 *
 * A span is the number of inputs that one tile of outputs needs. The transforms evaluate
 * polynomials at that many points: pairs of opposite numbers, and last, infinity. M(x) is the
 * product of (x - p) over the finite points p.
 *
 * A span is 3, 5 or 7. The shorter ones' points are among the long one's, so one set of
 * transformed filters serves them all.
 */
#pragma once
#include "basics.h"

enum { LONG_SPAN = 7 };

/* A point of 1 saves multiplications. The others, in sixteenths, amplify rounding least. */
static const float POINTS[] = {1, 0.25f, 1.8125f};

INLINE float finite_point(int index) { return index % 2 ? -POINTS[index / 2] : POINTS[index / 2]; }

/* Where a span's point stands among the long span's. */
INLINE int long_index(int span, int index) { return index == span - 1 ? LONG_SPAN - 1 : index; }

/* A filter's transform at p weighs each tap by p^tap. At infinity it is the last tap. */
INLINE float tap_weight(int kernel, int index, int tap) {
    if (index == LONG_SPAN - 1) return tap == kernel - 1;
    float weight = 1;
    while (tap--) weight *= finite_point(index);
    return weight;
}

/* Each product is to be divided by M'(p). */
INLINE float derivative_at(int span, int index) {
    float derivative = 1;
    for (int other = 0; other < span - 1 && index < span - 1; other++) {
        if (other != index) derivative *= finite_point(index) - finite_point(other);
    }
    return derivative;
}

/* The inputs, weighed by the coefficients of the product of (x^2 - p^2) over the pairs.
 * One pair is left out, unless `left_out` is negative. */
INLINE Floats weigh_by_pairs(const Floats *inputs, int span, int left_out) {
    int terms = span / 2 + (left_out < 0);
    Floats sums[4];
    UNROLLED for (int i = 0; i < terms; i++) sums[i] = inputs[2 * i];
    UNROLLED for (int pair = 0; pair < span / 2; pair++) {
        if (pair == left_out) continue;
        terms--;
        float square = POINTS[pair] * POINTS[pair];
        UNROLLED for (int i = 0; i < 3; i++) {
            if (i < terms) sums[i] = add_multiple(sums[i + 1], -square, sums[i]);
        }
    }
    return sums[0];
}

/* At p, the inputs are weighed by the coefficients of M(x) / (x - p), and at infinity of M(x). */
INLINE void transform_inputs(const Floats *inputs, int span, Floats *to) {
    UNROLLED for (int pair = 0; pair < span / 2; pair++) {
        Floats even = weigh_by_pairs(inputs, span, pair);
        Floats odd = weigh_by_pairs(inputs + 1, span, pair);
        to[2 * pair] = add_multiple(odd, POINTS[pair], even);
        to[2 * pair + 1] = add_multiple(odd, -POINTS[pair], even);
    }
    to[span - 1] = weigh_by_pairs(inputs, span, -1);
}

/* Output k weighs the product at p by p^k. Only the last needs the one at infinity. */
INLINE void transform_products(const Floats *products, int span, int outputs, Floats *to) {
    UNROLLED for (int pair = 0; pair < span / 2; pair++) {
        Floats even = add(products[2 * pair], products[2 * pair + 1]);
        Floats odd = subtract(products[2 * pair], products[2 * pair + 1]);
        float power = 1;
        UNROLLED for (int k = 0; k < outputs; k++) {
            Floats term = k % 2 ? odd : even;
            to[k] = pair ? add_multiple(to[k], power, term) : term; /* the first point is 1 */
            power *= POINTS[pair];
        }
    }
    to[outputs - 1] = add(to[outputs - 1], products[span - 1]);
}
