/* Matrix products in 16-bit integers: rows on the left, and a panel of columns on the right.
 *
 * Every row and every column has a scale of its own, which bounds its Euclidean norm. By the
 * Cauchy-Schwarz inequality no sum, whole or partial, can then pass 32767 * 65535 < 2^31.
 */
#pragma once
#include <math.h>

#include "basics.h"

#ifndef PRODUCT_LOOP
#define PRODUCT_LOOP NOT_UNROLLED
#endif

enum {
    PANEL = 2 * LANES,     /* columns */
    STEP_BYTES = 4 * PANEL, /* of a panel, that one step of a product reads */
};

/* Short of 32767, as rounding may add 128 to the norm of MAX_CHANNELS values. */
static const float LARGEST_VALUE = 32600;
static const float LEAST_SQUARES = 1e-30f; /* more than all the squares that underflow */

/* The instructions multiply pairs. In each run of PANEL values, value i pairs with i + LANES. */
INLINE int padded(int depth) { return divided_up(depth, PANEL) * PANEL; }

typedef struct {
    int16_t *values; /* [padded(depth) / PANEL][capacity][PANEL] */
    float *scales;   /* [capacity] what a value of 1 stands for */
    int depth, capacity;
} Rows;

typedef struct {
    float scales[PANEL];
    int16_t values[]; /* [padded(depth) / 2][PANEL][2] */
} Panel;

INLINE Rows take_rows(Scratch *scratch, int depth, int capacity) {
    int16_t *values = take(scratch, (size_t)capacity * padded(depth), sizeof(int16_t));
    return (Rows){values, take(scratch, capacity, sizeof(float)), depth, capacity};
}

INLINE size_t panel_bytes(int depth) {
    return sizeof(Panel) + (size_t)padded(depth) * PANEL * sizeof(int16_t);
}

/* Its lanes add up to the sum of the row's squares. */
INLINE Floats squares_of(const float *row, int length) {
    Floats squares = splat(0);
    int start = 0;
    for (; start + LANES <= length; start += LANES) {
        squares = multiply_add(load(row + start), load(row + start), squares);
    }
    Floats rest = load_within(row, start, length);
    return multiply_add(rest, rest, squares);
}

/* The scales of rows with these sums of squares. One that is not finite makes its products NaN. */
INLINE Floats row_scales(Floats squares) {
    return multiply(square_root(add(squares, splat(LEAST_SQUARES))), splat(1 / LARGEST_VALUE));
}

/* Fills in a row's values, but not its scale, of which `inverse` is the reciprocal. */
INLINE void quantise_row(const Rows *rows, int row, const float *from, int length, float inverse) {
    Floats factor = splat(inverse);
    int16_t *to = rows->values + (size_t)row * PANEL;
    size_t stride = (size_t)rows->capacity * PANEL;
    for (; length >= PANEL; length -= PANEL, from += PANEL, to += stride) {
        store_pairs(to, multiply(load(from), factor), multiply(load(from + LANES), factor));
    }
    if (length) {
        store_pairs(to, multiply(load_first(from, length), factor),
                    multiply(load_within(from, LANES, length), factor));
    }
}

/* Up to LANES rows, which lie `stride` apart. Returns their sums of squares, one in each lane. */
INLINE Floats quantise_rows(const Rows *rows, int first, int count, const float *from,
                            size_t stride, const Floats *squares) {
    Floats sums = sums_of_lanes(squares, count), scales = row_scales(sums);
    float inverses[LANES];
    store(inverses, divide(splat(1), scales));
    store_first(rows->scales + first, scales, count);
    for (int row = 0; row < count; row++) {
        quantise_row(rows, first + row, from + row * stride, rows->depth, inverses[row]);
    }
    return sums;
}

INLINE void divide_rows(const Rows *rows, int first, int count, Floats divisors) {
    float *scales = rows->scales + first;
    store_first(scales, divide(load_first(scales, count), divisors), count);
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
        /* The norm may be twice LARGEST_VALUE, so long as no single value passes that. */
        Floats bound = square_root(maximum(largest, multiply(squares, splat(0.25f))));
        Floats inverse = divide(splat(LARGEST_VALUE), bound);
        store(panel->scales + half, multiply(bound, splat(1 / LARGEST_VALUE)));
        int16_t *to = panel->values + 2 * half;
        for (int start = 0; start < depth; start += PANEL) {
            for (int k = start; k < start + LANES; k++, to += 2 * PANEL) {
                const float *from = columns + (size_t)k * PANEL + half;
                store_pairs(to, multiply(load(from), inverse),
                            multiply(load(from + LANES * PANEL), inverse));
            }
        }
    }
}

/* Memory to fetch during a product, a little at each step. It is never read, so may be anywhere. */
typedef struct {
    uintptr_t address, stride;
} Lookahead;

INLINE void multiply_block(const Rows *rows, int first, int count, const Panel *panel, float *to,
                           size_t stride, Lookahead ahead) {
    Sums sums[BLOCK_ROWS][2];
    UNROLLED for (int row = 0; row < count; row++) sums[row][0] = sums[row][1] = zero_sums();

    const int16_t *weights = panel->values;
    for (int start = 0; start < rows->depth; start += PANEL) {
        const int16_t *run = rows->values + (size_t)start * rows->capacity + (size_t)first * PANEL;
        PRODUCT_LOOP for (int pair = 0; pair < PANEL; pair += 2, weights += 2 * PANEL) {
            Pairs left = load_pairs(weights), right = load_pairs(weights + PANEL);
            for (int line = 0; line < divided_up(STEP_BYTES, CACHE_LINE); line++) {
                prefetch(ahead.address);
                ahead.address += ahead.stride;
            }
            UNROLLED for (int row = 0; row < count; row++) {
                Pairs inputs = splat_pair(run + row * PANEL + pair);
                sums[row][0] = add_products(sums[row][0], inputs, left);
                sums[row][1] = add_products(sums[row][1], inputs, right);
            }
        }
    }

    Floats left = load(panel->scales), right = load(panel->scales + LANES);
    const float *scales = rows->scales + first;
    UNROLLED for (int row = 0; row < count; row++) {
        Floats scale = splat(scales[row]);
        store(to + row * stride, multiply(multiply(to_floats(sums[row][0]), left), scale));
        store(to + row * stride + LANES, multiply(multiply(to_floats(sums[row][1]), right), scale));
    }
}

/* Row r, from `first` up to `end`, gives PANEL floats at `to + r * stride`.
 *
 * Weights come from main memory, so the `next` panel is fetched meanwhile.
 */
FUNCTION void multiply_panel(const Rows *rows, int first, int end, const Panel *panel,
                             const void *next, float *to, size_t stride) {
    int blocks = divided_up(end - first, BLOCK_ROWS);
    if (!blocks) return;
    size_t bytes = panel_bytes(rows->depth);
    int pace = divided_up(smaller(STEP_BYTES, CACHE_LINE), blocks);
    Lookahead ahead = {(uintptr_t)next, pace};
    for (size_t share = bytes / blocks; blocks; blocks--, ahead.address += share) {
        int count = divided_up(end - first, blocks); /* even blocks keep the multipliers busy */
        float *block = to + first * stride;
#define BLOCK_OF(size)                                                                          \
    case size:                                                                                  \
        if (size <= BLOCK_ROWS) multiply_block(rows, first, size, panel, block, stride, ahead); \
        break
        switch (count) { /* so that each size is compiled with its sums in registers */
            BLOCK_OF(1); BLOCK_OF(2); BLOCK_OF(3); BLOCK_OF(4); BLOCK_OF(5); BLOCK_OF(6);
            BLOCK_OF(7); BLOCK_OF(8); BLOCK_OF(9); BLOCK_OF(10); BLOCK_OF(11); BLOCK_OF(12);
        }
#undef BLOCK_OF
        first += count;
    }
}
