/* Rounding rows and columns to 16 bits.
 *
 * Every row and every column has a scale of its own, which bounds its Euclidean norm. By the
 * Cauchy-Schwarz inequality no product of the two can then pass 32767 * 65535 < 2^31.
 */
#pragma once
#include <math.h>

#include "product.h"

/* Short of 32767, as rounding may add 128 to the norm of MAX_CHANNELS values. */
static const float LARGEST_NORM = 32600;
static const float LEAST_SQUARES = 1e-30f; /* more than all the squares that underflow */

/* A step of two words adds inputs to weights, so each may take only half of 16 bits' range. */
enum { HEADROOM = STEP };

/* Rows of `length` floats, which lie in runs of PANEL. */
typedef struct {
    const float *values;
    size_t row_stride, run_stride;
    int length;
} Matrix;

INLINE Matrix dense_matrix(const float *values, int length) {
    return (Matrix){values, length, PANEL, length};
}

INLINE Words round_pairs(Floats firsts, Floats seconds, Floats factor) {
    return low_halves(multiply_add(firsts, factor, splat(ROUNDER)),
                      multiply_add(seconds, factor, splat(ROUNDER)));
}

/* The loops below take several rows at once, whose steps do not wait for each other. */
#define EACH_ROW UNROLLED for (int row = 0; row < count; row++)

/* The lanes of `squares[row]` add up to the sum of that row's squares. */
INLINE void sum_squares(Matrix matrix, int first, int count, Floats *squares) {
    const float *run = matrix.values + first * matrix.row_stride;
    int length = matrix.length;
    EACH_ROW squares[row] = splat(0);
    for (; length >= PANEL; length -= PANEL, run += matrix.run_stride) {
        UNROLLED for (int half = 0; half < PANEL; half += LANES) EACH_ROW {
            Floats x = load(run + row * matrix.row_stride + half);
            squares[row] = multiply_add(x, x, squares[row]);
        }
    }
    for (int half = 0; half < length; half += LANES) EACH_ROW {
        Floats x = load_first(run + row * matrix.row_stride + half, length - half);
        squares[row] = multiply_add(x, x, squares[row]);
    }
}

INLINE void round_run(Matrix matrix, const float *run, int length, int count, const float *inverses,
                      int32_t *to, Sums *surpluses) {
    EACH_ROW {
        const float *from = run + row * matrix.row_stride;
        Words words = round_pairs(load_first(from, length), load_within(from, LANES, length),
                                  splat(inverses[row]));
        store_words(to + row * LANES, words);
        surpluses[row] = add_surplus(surpluses[row], words);
    }
}

/* Rounds up to LANES rows, given `sum_squares`. Returns their sums of squares, one in each lane.
 * A sum that is not finite makes its row's products NaN. */
INLINE Floats round_rows(Rows rows, Matrix matrix, int first, int count, const Floats *squares) {
    Floats sums = reduce_lanes(SUM, squares, count), bounds = sums;
    if (HEADROOM > 1) { /* No value's square is more than its lane's sum. */
        Floats largest = reduce_lanes(LARGEST, squares, count);
        bounds = maximum(multiply(largest, splat(HEADROOM * HEADROOM)), sums);
    }
    Floats norms = square_root(add(bounds, splat(LEAST_SQUARES)));
    float inverses[LANES];
    store(rows.scales + first, multiply(norms, splat(1 / LARGEST_NORM)));
    store(inverses, divide(splat(LARGEST_NORM), norms));

    const float *run = matrix.values + first * matrix.row_stride;
    int32_t *to = rows.words + (size_t)first * LANES;
    int length = matrix.length;
    Sums surpluses[LANES];
    EACH_ROW surpluses[row] = to_sums(splat_word(0));
    for (; length >= PANEL; length -= PANEL, run += matrix.run_stride) {
        round_run(matrix, run, PANEL, count, inverses, to, surpluses);
        to += (size_t)rows.capacity * LANES;
    }
    if (length) round_run(matrix, run, length, count, inverses, to, surpluses);
    if (STEP > 1) {
        Floats doubled[LANES];
        EACH_ROW doubled[row] = to_floats(to_words(surpluses[row]));
        Floats surplus = multiply(reduce_lanes(SUM, doubled, count), splat(0.5f));
        store_words(rows.surpluses + first, nearest_words(surplus));
    }
    return sums;
}

INLINE void scale_rows(const Rows *rows, int first, Floats factors) {
    store(rows->scales + first, multiply(load(rows->scales + first), factors));
}

/* What RMS normalisation multiplies a row by. */
INLINE Floats normaliser(Floats squares, int length, float epsilon) {
    return divide(splat(1), square_root(add_multiple(splat(epsilon), 1.0f / length, squares)));
}

INLINE void quantise_some(const Rows *rows, Matrix matrix, int first, int count, float factor,
                          float epsilon) {
    Floats squares[LANES];
    sum_squares(matrix, first, count, squares);
    Floats sums = round_rows(*rows, matrix, first, count, squares);
    scale_rows(rows, first, epsilon > 0 ? normaliser(sums, matrix.length, epsilon) : splat(factor));
}

/* Each row is RMS-normalised if `epsilon` is above zero, and otherwise multiplied by `factor`. */
FUNCTION void quantise_rows(const Rows *rows, Matrix matrix, int count, float factor,
                            float epsilon) {
    int first = 0;
#define IN_GROUPS_OF(size)                                      \
    for (; first + size <= count; first += size)                \
    quantise_some(rows, matrix, first, size, factor, epsilon)
    if (LANES >= 2 * CHAINS) IN_GROUPS_OF(2 * CHAINS);
    IN_GROUPS_OF(CHAINS);
    IN_GROUPS_OF(1);
#undef IN_GROUPS_OF
}

/* `columns` is [padded(depth)][PANEL], with zeros as its padding. */
FUNCTION void quantise_panel(Panel *panel, const float *columns, int depth) {
    for (int half = 0; half < PANEL; half += LANES) {
        Floats squares = splat(LEAST_SQUARES), largest = splat(0);
        for (int k = 0; k < depth; k++) {
            Floats x = load(columns + (size_t)k * PANEL + half);
            squares = multiply_add(x, x, squares);
            largest = maximum(largest, multiply(x, x));
        }
        /* The norm may be twice LARGEST_NORM, so long as every single value fits. */
        largest = multiply(largest, splat(HEADROOM * HEADROOM));
        Floats bound = square_root(maximum(largest, multiply(squares, splat(0.25f))));
        Floats inverse = divide(splat(LARGEST_NORM), bound);
        store(panel->scales + half, multiply(bound, splat(1 / LARGEST_NORM)));
        int32_t *to = panel->words + half;
        for (int start = 0; start < depth; start += PANEL) {
            for (int k = start; k < start + LANES; k++, to += PANEL) {
                const float *from = columns + (size_t)k * PANEL + half;
                store_words(to, round_pairs(load(from), load(from + LANES * PANEL), inverse));
            }
        }
    }
    set_starts(panel, run_count(depth, PAIRS), splat_word(0), PAIRS);
}
