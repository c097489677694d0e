/* A convolution's weights in memory, in the order that they are read.
 *
 * First comes an Affine for each PANEL of filters. Then each place in a transformed tile has a
 * Panel for each.
 */
#pragma once
#include <stdlib.h>

#include "bytes.h"
#include "transforms.h"

typedef struct {
    float bias[PANEL], scale[PANEL], shift[PANEL];
} Affine;

/* A gated panel holds the signals of LANES outputs, and then their gates. */
INLINE int panel_outputs(const Layer *layer) { return layer->activation == SWIGLU ? LANES : PANEL; }
INLINE int panel_count(const Layer *layer) {
    return divided_up(layer->outputs, panel_outputs(layer));
}

INLINE int stored_span(const Layer *layer) { return layer->kernel == 1 ? 1 : LONG_SPAN; }

INLINE Packing packing_of(const Layer *layer) { return layer->bits == 8 ? NARROWEST : PAIRS; }
INLINE int input_runs(const Layer *layer) { return run_count(layer->inputs, packing_of(layer)); }

/* The floats in a panel before it is rounded. */
INLINE size_t panel_floats(const Layer *layer) {
    return (size_t)input_runs(layer) * packing_of(layer) * LANES * PANEL;
}

INLINE size_t panel_offset(const Layer *layer, int place, int panel) {
    size_t panels = panel_count(layer), before = place * panels + panel;
    return ALIGNMENT + panels * sizeof(Affine) + before * panel_bytes(input_runs(layer));
}

INLINE Affine *affine_of(const Layer *layer, int panel) {
    return (Affine *)((char *)layer + ALIGNMENT) + panel;
}

INLINE Panel *panel_of(const Layer *layer, int place, int panel) {
    return (Panel *)((char *)layer + panel_offset(layer, place, panel));
}

/* `taps` becomes [kernel * kernel][whole runs of inputs][PANEL]. */
FUNCTION void gather_filters(Layer *layer, const Weights *weights, int panel, float *taps) {
    size_t area = layer->kernel * layer->kernel, size = panel_floats(layer);
    Affine *affine = affine_of(layer, panel);
    memset(affine, 0, sizeof(Affine));
    memset(taps, 0, area * size * sizeof(float));
    for (int column = 0; column < PANEL; column++) {
        int output = panel * panel_outputs(layer) + column % panel_outputs(layer);
        if (output >= layer->outputs) continue;
        size_t filter = output + column / panel_outputs(layer) * layer->outputs;
        affine->bias[column] = weights->bias[filter];
        affine->scale[column] = weights->scale[output];
        affine->shift[column] = weights->shift[output];
        const float *from = weights->filters + filter * layer->inputs * area;
        for (size_t input = 0; input < (size_t)layer->inputs; input++) {
            for (size_t tap = 0; tap < area; tap++) {
                taps[tap * size + input * PANEL + column] = *from++;
            }
        }
    }
}

/* The transform at one point, of `kernel` arrays of `size` floats that follow each other. */
FUNCTION void transform_taps(const Layer *layer, int index, const float *taps, size_t size,
                             float *to) {
    float weights[LONG_SPAN];
    for (int tap = 0; tap < layer->kernel; tap++) {
        weights[tap] = tap_weight(layer->kernel, index, tap);
    }
    for (size_t start = 0; start < size; start += LANES) {
        Floats sum = splat(0);
        for (int tap = 0; tap < layer->kernel; tap++) {
            sum = multiply_add(splat(weights[tap]), load(taps + tap * size + start), sum);
        }
        store(to + start, sum);
    }
}

FUNCTION int pack_filters(Layer *layer, const Weights *weights) {
    size_t kernel = layer->kernel, size = panel_floats(layer);
    float *taps = malloc((kernel * kernel + kernel + 1) * size * sizeof(float));
    if (!taps) return 0;
    int span = stored_span(layer);
    float *row = taps + kernel * kernel * size, *place = row + kernel * size;
    for (int panel = 0; panel < panel_count(layer); panel++) {
        gather_filters(layer, weights, panel, taps);
        for (int y = 0; y < span; y++) {
            transform_taps(layer, y, taps, kernel * size, row);
            for (int x = 0; x < span; x++) {
                transform_taps(layer, x, row, size, place);
                Panel *packed = panel_of(layer, y * span + x, panel);
                pack_panel(packed, place, layer->inputs, packing_of(layer));
            }
        }
    }
    free(taps);
    return 1;
}
