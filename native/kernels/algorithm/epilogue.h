/* From a panel's products to its outputs: the bias, the residual, the norm and the activation. */
#pragma once
#include "activations.h"
#include "filters.h"

enum { LARGEST_PATCH = 48 }; /* points */

/* A rectangle of one board's points. */
typedef struct {
    int64_t board;
    int point; /* its top left, counted row by row */
    int height, width;
} Patch;

INLINE size_t first_point(const Tensors *tensors, Patch patch) {
    return (size_t)patch.board * tensors->shape.height * tensors->shape.width + patch.point;
}

/* Where a patch lies in the tensors. */
typedef struct {
    float *output, *sum;
    const float *residual;
    int count;
    size_t offsets[LARGEST_PATCH], residual_offsets[LARGEST_PATCH];
} Outputs;

INLINE Outputs outputs_of(const Layer *layer, const Tensors *tensors, Patch patch) {
    Outputs outputs;
    outputs.output = tensors->output, outputs.sum = tensors->sum;
    outputs.residual = tensors->residual;
    outputs.count = patch.height * patch.width;
    size_t first = first_point(tensors, patch);
    for (int y = 0, index = 0; y < patch.height; y++) {
        for (int x = 0; x < patch.width; x++, index++) {
            size_t step = (size_t)y * tensors->shape.width + x;
            outputs.offsets[index] = (first + step) * layer->outputs;
            outputs.residual_offsets[index] = patch.board * tensors->residual_board_stride +
                                              (patch.point + step) * tensors->residual_point_stride;
        }
    }
    return outputs;
}

/* A panel's first channel in each tensor, and how many are left. The first two may be NULL. */
typedef struct {
    const float *residual;
    float *sum, *output;
    int lanes;
} Channels;

/* Finishes `count` vectors, from the point `first` on. A gated point has one, and any other two.
 * The next panel's memory is fetched meanwhile. */
INLINE void finish_vectors(const Outputs *outputs, Channels to, const Affine *affine,
                           const float *products, int first, int count, Activation activation) {
    int each = activation == SWIGLU ? 1 : 2, point[CHAINS], half[CHAINS];
    size_t at[CHAINS];
    Floats x[CHAINS];
    EACH_CHAIN {
        point[i] = first + i / each, half[i] = i % each * LANES;
        at[i] = outputs->offsets[point[i]];
        x[i] = add(load(products + point[i] * PANEL + half[i]), load(affine->bias + half[i]));
    }
    if (to.residual) EACH_CHAIN {
        const float *residual = to.residual + outputs->residual_offsets[point[i]];
        if (!half[i]) prefetch(residual + PANEL);
        x[i] = add(x[i], load_within(residual, half[i], to.lanes));
    }
    if (to.sum) EACH_CHAIN {
        if (!half[i]) prefetch_to_write(to.sum + at[i] + PANEL);
        store_within(to.sum + at[i], half[i], to.lanes, x[i]);
    }
    EACH_CHAIN {
        x[i] = multiply_add(x[i], load(affine->scale + half[i]), load(affine->shift + half[i]));
    }
    activate(x, count, activation);
    EACH_CHAIN {
        if (activation == SWIGLU) {
            Floats gate = load(products + point[i] * PANEL + LANES);
            x[i] = multiply(x[i], add(gate, load(affine->bias + LANES)));
        }
        if (!half[i]) prefetch_to_write(to.output + at[i] + PANEL);
        store_within(to.output + at[i], half[i], to.lanes, x[i]);
    }
}

INLINE void finish_points(const Outputs *outputs, Channels to, const Affine *affine,
                          const float *products, Activation activation) {
    int each = activation == SWIGLU ? 1 : 2, point = 0, count = outputs->count;
    if (to.lanes >= each * LANES) {
        to.lanes = PANEL; /* A constant leaves the masks out. */
        for (; point + CHAINS / each <= count; point += CHAINS / each) {
            finish_vectors(outputs, to, affine, products, point, CHAINS, activation);
        }
    }
    NOT_UNROLLED for (; point < count; point++) {
        finish_vectors(outputs, to, affine, products, point, each, activation);
    }
}

/* `products` is [points][PANEL]. */
FUNCTION void finish_panel(const Layer *layer, const Outputs *outputs, int panel,
                           const float *products) {
    int channel = panel * panel_outputs(layer);
    Channels to = {outputs->residual ? outputs->residual + channel : NULL,
                   outputs->sum ? outputs->sum + channel : NULL, outputs->output + channel,
                   layer->outputs - channel};
#define FINISH_WITH(activation)                                                    \
    case activation:                                                               \
        finish_points(outputs, to, affine_of(layer, panel), products, activation); \
        break
    switch (layer->activation) {
        FINISH_WITH(IDENTITY); FINISH_WITH(RELU); FINISH_WITH(SILU); FINISH_WITH(MISH);
        FINISH_WITH(SWIGLU);
    }
#undef FINISH_WITH
}
