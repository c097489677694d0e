/* Matrix products in integers: rows on the left, and a panel of columns on the right.
 *
 * The instructions multiply 32-bit words, each a pair of 16-bit values or four 8-bit ones. Some add
 * a surplus, one part of which depends on the row alone and the other on the column alone. Sums
 * start that far below zero. `quantise.h` and `bytes.h` make the rows and the panels.
 */
#pragma once
#include "basics.h"

#ifndef PRODUCT_LOOP
#define PRODUCT_LOOP NOT_UNROLLED
#endif

enum {
    PANEL = 2 * LANES,             /* columns */
    STEP_BYTES = 4 * STEP * PANEL, /* of a panel, that one step of a product reads */
    STEP_FETCHES = (4 * PANEL + CACHE_LINE - 1) / CACHE_LINE,
};

typedef enum { PAIRS = 2, QUADS = 4 } Packing; /* values in a word */

#ifdef HAS_QUADS
#define NARROWEST QUADS
#else
#define NARROWEST PAIRS
#endif

/* A run is LANES words. Its word i holds the run's values i, i + LANES and so on. */
INLINE int run_count(int depth, Packing packing) { return divided_up(depth, packing * LANES); }
INLINE int padded(int depth) { return run_count(depth, PAIRS) * PANEL; }

typedef struct {
    int32_t *words;     /* [runs][capacity][LANES] */
    float *scales;      /* [capacity + LANES] what a value of 1 stands for */
    int32_t *surpluses; /* [capacity + LANES] */
    int runs, capacity;
    Packing packing;
} Rows;

typedef struct {
    float scales[PANEL];
    int32_t starts[PANEL]; /* each column's surplus, negated */
    int32_t words[]; /* [runs * LANES][PANEL] */
} Panel;

INLINE Rows take_rows(Scratch *scratch, int depth, int capacity, Packing packing) {
    Rows rows = {.runs = run_count(depth, packing), .capacity = capacity, .packing = packing};
    rows.words = take(scratch, (size_t)rows.runs * capacity * LANES, sizeof(int32_t));
    rows.scales = take(scratch, capacity + LANES, sizeof(float));
    rows.surpluses = take(scratch, capacity + LANES, sizeof(int32_t));
    return rows;
}

INLINE size_t panel_bytes(int runs) {
    return sizeof(Panel) + (size_t)runs * LANES * PANEL * sizeof(int32_t);
}

INLINE Sums add_step(Sums sums, const Words *inputs, const Words *weights, Packing packing) {
#ifdef HAS_QUADS
    if (packing == QUADS) return add_quad_products(sums, inputs, weights);
#endif
    return (void)packing, add_products(sums, inputs, weights);
}

/* A column's surplus is its product with a row of zeros, of which `zero` is one word. */
INLINE void set_starts(Panel *panel, int runs, Words zero, Packing packing) {
    for (int half = 0; half < PANEL; half += LANES) {
        Sums sums = to_sums(splat_word(0));
        for (size_t word = 0; word < (size_t)runs * LANES; word += STEP) {
            Words inputs[STEP], weights[STEP];
            UNROLLED for (int i = 0; i < STEP; i++) {
                inputs[i] = zero;
                weights[i] = load_words(panel->words + (word + i) * PANEL + half);
            }
            sums = add_step(sums, inputs, weights, packing);
        }
        store_words(panel->starts + half, subtract_words(splat_word(0), to_words(sums)));
    }
}

/* Memory to fetch during a product, a little at each step. It is never read, so may be anywhere. */
typedef struct {
    uintptr_t address, stride;
} Lookahead;

INLINE void multiply_block(const Rows *rows, int first, int count, const Panel *panel, float *to,
                           size_t stride, Lookahead *ahead, Packing packing) {
    Sums sums[BLOCK_ROWS][2];
    UNROLLED for (int row = 0; row < count; row++) {
        UNROLLED for (int half = 0; half < 2; half++) {
            Words start = load_words(panel->starts + half * LANES);
            if (STEP > 1 && packing == PAIRS) {
                start = subtract_words(start, splat_word(rows->surpluses[first + row]));
            }
            sums[row][half] = to_sums(start);
        }
    }

    const int32_t *weights = panel->words, *run = rows->words + (size_t)first * LANES;
    for (int left = rows->runs; left; left--, run += (size_t)rows->capacity * LANES) {
        PRODUCT_LOOP for (int word = 0; word < LANES; word += STEP, weights += STEP * PANEL) {
            Words columns[2][STEP], inputs[STEP];
            UNROLLED for (int i = 0; i < STEP; i++) {
                columns[0][i] = load_words(weights + i * PANEL);
                columns[1][i] = load_words(weights + i * PANEL + LANES);
            }
            for (int line = 0; line < STEP_FETCHES; line++) {
                prefetch(ahead->address);
                ahead->address += ahead->stride;
            }
            UNROLLED for (int row = 0; row < count; row++) {
                UNROLLED for (int i = 0; i < STEP; i++) {
                    inputs[i] = splat_word(run[row * LANES + word + i]);
                }
                sums[row][0] = add_step(sums[row][0], inputs, columns[0], packing);
                sums[row][1] = add_step(sums[row][1], inputs, columns[1], packing);
            }
        }
    }

    const float *scales = rows->scales + first;
    UNROLLED for (int row = 0; row < count; row++, to += stride) {
        Floats scale = splat(scales[row]);
        UNROLLED for (int half = 0; half < 2; half++) {
            Floats sum = to_floats(to_words(sums[row][half]));
            sum = multiply(sum, load(panel->scales + half * LANES));
            store(to + half * LANES, multiply(sum, scale));
        }
        prefetch_to_write(to + PANEL); /* Winograd's next place is there. */
    }
}

/* Multiplies as many blocks of `size` rows as fit, from `first` on. Returns the first row left. */
INLINE int multiply_blocks(const Rows *rows, int first, int end, int size, const Panel *panel,
                           float *to, size_t stride, Lookahead *ahead, Packing packing) {
    Lookahead own = *ahead; /* Copies stay in registers, as no store can change them. */
    Rows copy = *rows;
    NOT_UNROLLED for (; first + size <= end; first += size) {
        multiply_block(&copy, first, size, panel, to + first * stride, stride, &own, packing);
    }
    *ahead = own;
    return first;
}

INLINE void multiply_rows(const Rows *rows, int count, const Panel *panel, const void *next,
                          float *to, size_t stride, Packing packing) {
    if (!count) return;
    int blocks = divided_up(count, BLOCK_ROWS);
    Lookahead ahead = {(uintptr_t)next, divided_up(STEP_BYTES / STEP_FETCHES, blocks)};
    /* Even blocks keep the multipliers busy. */
    for (int first = 0, size = divided_up(count, blocks); first < count; size = count - first) {
#define BLOCKS_OF(n)                                                                        \
    case n:                                                                                 \
        if (n > BLOCK_ROWS) return;                                                         \
        first = multiply_blocks(rows, first, count, n, panel, to, stride, &ahead, packing); \
        break
        switch (size) { /* so that each size is compiled with its sums in registers */
            BLOCKS_OF(1); BLOCKS_OF(2); BLOCKS_OF(3); BLOCKS_OF(4); BLOCKS_OF(5); BLOCKS_OF(6);
            BLOCKS_OF(7); BLOCKS_OF(8); BLOCKS_OF(9); BLOCKS_OF(10); BLOCKS_OF(11); BLOCKS_OF(12);
        }
#undef BLOCKS_OF
    }
}

/* Each row r of the first `count` gives PANEL floats at `to + r * stride`.
 *
 * Weights come from main memory, so the `next` panel is fetched meanwhile.
 */
FUNCTION void multiply_panel(const Rows *rows, int count, const Panel *panel, const void *next,
                             float *to, size_t stride) {
    if (NARROWEST == PAIRS || rows->packing == PAIRS) {
        multiply_rows(rows, count, panel, next, to, stride, PAIRS);
    } else {
        multiply_rows(rows, count, panel, next, to, stride, QUADS);
    }
}
