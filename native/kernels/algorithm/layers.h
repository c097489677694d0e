/* The whole algorithm. A target includes its vectors, names its KERNELS, and then includes this. */
#include "attention.h"
#include "filters.h"
#include "pointwise.h"
#include "winograd.h"

FUNCTION size_t layer_bytes(const Layer *layer) {
    if (layer->kind == ATTENTION) return ALIGNMENT;
    return panel_offset(layer, stored_span(layer) * stored_span(layer), 0);
}

FUNCTION size_t scratch_bytes(const Layer *layer, Shape shape) {
    Scratch scratch = {NULL, 0};
    if (layer->kind == ATTENTION) plan_attention(layer, shape, &scratch);
    else if (layer->kernel == 1) plan_pointwise(layer, shape, &scratch);
    else plan_winograd(layer, shape, &scratch);
    return scratch.used;
}

FUNCTION void run(const Layer *layer, const Tensors *tensors) {
    if (layer->kind == ATTENTION) attend(layer, tensors);
    else if (layer->kernel == 1) convolve_pointwise(layer, tensors);
    else convolve_by_winograd(layer, tensors);
}

const Kernels KERNELS = {layer_bytes, pack_filters, scratch_bytes, run};
