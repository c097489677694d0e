/* Rounding rows and columns to 8 bits, which multiply faster but less exactly.
 *
 * One large value would leave too few steps for the others. So each 16 values of a row, and of a
 * column, are first mixed by the same Hadamard matrix, which keeps their product as it was.
 */
#pragma once
#include "quantise.h"

enum { QUAD_RUN = QUADS * LANES, HADAMARD = 16 }; /* values in a run, and in one mixing */

#ifdef HAS_QUADS

static const float LARGEST_WEIGHT = 127;

/* A step of two words first adds up four products in 16 bits. So its inputs lose a bit, and are at
 * most 127 when unsigned, and four weights of one sign sum to 256 at most before rounding. */
static const float LARGEST_INPUT = STEP > 1 ? 63 : 127, LARGEST_SUM = 256;

INLINE void butterflies(Floats *x, int count, int span) {
    UNROLLED for (int distance = 1; distance < span; distance += distance) {
        UNROLLED for (int i = 0; i < count; i++) {
            if (i & distance) continue;
            Floats first = x[i], second = x[i + distance];
            x[i] = add(first, second);
            x[i + distance] = subtract(first, second);
        }
    }
}

/* Mixes a row into `mixed`. Returns each lane's largest size, and sums its squares. */
INLINE Floats mix_row(const float *row, int length, float *mixed, Floats *squares) {
    Floats largest = splat(0);
    *squares = splat(0);
    for (int start = 0; start < length; start += QUAD_RUN) {
        Floats x[QUADS], square = splat(0), size = splat(0);
        UNROLLED for (int i = 0; i < QUADS; i++) {
            x[i] = load_within(row, start + i * LANES, length);
            square = multiply_add(x[i], x[i], square);
            x[i] = hadamard_of_lanes(x[i]);
        }
        butterflies(x, QUADS, HADAMARD / LANES);
        UNROLLED for (int i = 0; i < QUADS; i++) {
            store(mixed + start + i * LANES, x[i]);
            size = maximum(size, magnitude(x[i]));
        }
        *squares = add(*squares, square);
        largest = maximum(largest, size);
    }
    return largest;
}

/* As `quantise_rows`, for a dense matrix. `mixed` has room for LANES rows of whole runs. */
FUNCTION void quantise_rows_to_bytes(const Rows *rows, Matrix matrix, int count, float epsilon,
                                     float *mixed) {
    size_t length = (size_t)rows->runs * QUAD_RUN;
    for (int first = 0; first < count; first += LANES) {
        int some = smaller(LANES, count - first);
        Floats squares[LANES], sizes[LANES];
        float lanes[LANES];
        for (int row = 0; row < some; row++) {
            const float *from = matrix.values + (first + row) * matrix.row_stride;
            sizes[row] = mix_row(from, matrix.length, mixed + row * length, &squares[row]);
        }
        Floats sums = reduce_lanes(SUM, squares, some), size = reduce_lanes(LARGEST, sizes, some);
        Floats scales = add_multiple(splat(LEAST_SQUARES), 1 / LARGEST_INPUT, size);
        scales = add(scales, subtract(sums, sums)); /* NaN, for a row that is not finite */
        store(rows->scales + first, scales);
        store(lanes, divide(splat(1), scales));
        if (epsilon > 0) scale_rows(rows, first, normaliser(sums, matrix.length, epsilon));
        for (int row = 0; row < some; row++) {
            const float *from = mixed + row * length;
            int32_t *to = rows->words + (size_t)(first + row) * LANES;
            for (int run = 0; run < rows->runs; run++, to += (size_t)rows->capacity * LANES) {
                Floats x[QUADS];
                UNROLLED for (int i = 0; i < QUADS; i++, from += LANES) {
                    x[i] = multiply(load(from), splat(lanes[row]));
                }
                store_words(to, as_inputs(to_quads(x)));
            }
        }
    }
}

/* `columns` is [whole runs][PANEL], with zeros as its padding. They are mixed in place. */
FUNCTION void quantise_panel_to_bytes(Panel *panel, float *columns, int runs) {
    size_t depth = (size_t)runs * QUAD_RUN;
    for (float *half = columns; half < columns + PANEL; half += LANES) {
        Floats bound = splat(LEAST_SQUARES);
        for (size_t start = 0; start < depth; start += HADAMARD) {
            Floats x[HADAMARD];
            for (int i = 0; i < HADAMARD; i++) x[i] = load(half + (start + i) * PANEL);
            butterflies(x, HADAMARD, HADAMARD);
            for (int i = 0; i < HADAMARD; i++) {
                store(half + (start + i) * PANEL, x[i]);
                bound = maximum(bound, magnitude(x[i]));
            }
        }
        /* Those four are one half of each of the step's words. */
        for (size_t start = 0; STEP > 1 && start < depth; start += 2 * LANES) {
            for (size_t k = start; k < start + LANES; k += STEP) {
                Floats sum = splat(0), size = splat(0);
                for (int i = 0; i < 4; i++) {
                    Floats x = load(half + (k + i % 2 + i / 2 * LANES) * PANEL);
                    sum = add(sum, x);
                    size = add(size, magnitude(x));
                }
                Floats one_sign = multiply(add(size, magnitude(sum)), splat(0.5f));
                bound = maximum(bound, multiply(one_sign, splat(LARGEST_WEIGHT / LARGEST_SUM)));
            }
        }
        Floats inverse = divide(splat(LARGEST_WEIGHT), bound);
        Floats scales = multiply(bound, splat(1 / LARGEST_WEIGHT / HADAMARD));
        store(panel->scales + (half - columns), scales);
        int32_t *to = panel->words + (half - columns);
        for (size_t start = 0; start < depth; start += QUAD_RUN) {
            for (size_t k = start; k < start + LANES; k++, to += PANEL) {
                Floats x[QUADS];
                for (int i = 0; i < QUADS; i++) {
                    x[i] = multiply(load(half + (k + i * LANES) * PANEL), inverse);
                }
                store_words(to, to_quads(x));
            }
        }
    }
    set_starts(panel, runs, as_inputs(splat_word(0)), QUADS);
}

#endif

/* These two round to whichever packing is asked for. */

INLINE void pack_rows(const Rows *rows, Matrix matrix, int count, float epsilon, float *mixed) {
    if (rows->packing == PAIRS) quantise_rows(rows, matrix, count, 1, epsilon);
#ifdef HAS_QUADS
    else quantise_rows_to_bytes(rows, matrix, count, epsilon, mixed);
#endif
    (void)mixed;
}

INLINE void pack_panel(Panel *panel, float *columns, int depth, Packing packing) {
    if (packing == PAIRS) quantise_panel(panel, columns, depth);
#ifdef HAS_QUADS
    else quantise_panel_to_bytes(panel, columns, run_count(depth, QUADS));
#endif
}
