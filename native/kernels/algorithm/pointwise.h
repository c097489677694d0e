/* 1x1 convolutions, which are also a transformer's projections. Each point is a row. */
#pragma once
#include "epilogue.h"

enum { POINTS_AT_ONCE = LARGEST_PATCH, FEWEST_POINTS = 12 };

typedef struct {
    const Layer *layer;
    const Tensors *tensors;
    int points, tasks; /* in one task, and for one board */
    Parts parts;
} Pointwise;

typedef struct {
    Rows rows;
    float *mixed;    /* [LANES][whole runs] rows on their way to 8 bits */
    float *products; /* [POINTS_AT_ONCE][PANEL] */
} PointwiseBuffers;

INLINE PointwiseBuffers pointwise_buffers(const Layer *layer, Scratch *scratch) {
    PointwiseBuffers buffers;
    buffers.rows = take_rows(scratch, layer->inputs, POINTS_AT_ONCE, packing_of(layer));
    buffers.mixed = take(scratch, (size_t)LANES * input_runs(layer) * QUAD_RUN, sizeof(float));
    buffers.products = take(scratch, POINTS_AT_ONCE * PANEL, sizeof(float));
    return buffers;
}

/* A team takes smaller tasks, so that its members end together. */
INLINE Pointwise plan_pointwise(const Layer *layer, Shape shape, Scratch *scratch) {
    int area = shape.height * shape.width;
    int64_t even = team_size() > 1 ? shape.boards * area / (TASKS_EACH * team_size()) : INT64_MAX;
    int points = even < POINTS_AT_ONCE ? larger((int)even, FEWEST_POINTS) : POINTS_AT_ONCE;
    points = points / BLOCK_ROWS * BLOCK_ROWS;
    Scratch own = {NULL, 0};
    pointwise_buffers(layer, &own);
    Parts parts = take_parts(scratch, own.used);
    return (Pointwise){layer, NULL, points, divided_up(area, points), parts};
}

FUNCTION void convolve_points(const void *job, int index, int member) {
    const Pointwise *plan = job;
    const Layer *layer = plan->layer;
    const Tensors *tensors = plan->tensors;
    Scratch own = part_of(plan->parts, member);
    PointwiseBuffers buffers = pointwise_buffers(layer, &own);
    int point = index % plan->tasks * plan->points;
    int count = smaller(plan->points, tensors->shape.height * tensors->shape.width - point);
    Patch run = {index / plan->tasks, point, 1, count};

    const float *input = tensors->input + first_point(tensors, run) * layer->inputs;
    pack_rows(&buffers.rows, dense_matrix(input, layer->inputs), count, layer->epsilon,
              buffers.mixed);
    Outputs outputs = outputs_of(layer, tensors, run);
    for (int panel = 0; panel < panel_count(layer); panel++) {
        multiply_panel(&buffers.rows, count, panel_of(layer, 0, panel),
                       panel_of(layer, 0, panel + 1), buffers.products, PANEL);
        finish_panel(layer, &outputs, panel, buffers.products);
    }
}

FUNCTION void convolve_pointwise(const Layer *layer, const Tensors *tensors) {
    Pointwise plan = plan_pointwise(layer, tensors->shape, &(Scratch){tensors->scratch, 0});
    plan.tensors = tensors;
    run_tasks(convolve_points, &plan, (int)tensors->shape.boards * plan.tasks);
}
