/* 3x3 and 5x5 convolutions by Winograd's method, which needs far fewer products.
 *
 * Boards are cut into square tiles. Each tile's inputs are transformed into span x span places.
 * Each place is then one matrix product, with a row for each tile, and the products are
 * transformed back into the tile's outputs. A team shares out the tiles, then the places, and then
 * the tiles again, so between them its members read the weights once.
 */
#pragma once
#include "tiling.h"

enum {
    TILES_AT_ONCE = 48, /* for each member: more would overflow the cache */
    NARROW = 80,        /* channels */
};

typedef struct {
    const Layer *layer;
    const Tensors *tensors;
    Tiling tiling;
    int boards, capacity; /* that are tiled at once, and their tiles */
    int span, side;       /* of a tile's inputs and of its outputs */
    int pieces;           /* the tasks that share one tile's channels */
    float *zeros;         /* [padded(inputs)] for points off the board */
    /* [tiles][channels / PANEL][places][PANEL] the transformed inputs, and then their products */
    float *transformed;
    size_t tile_stride;
    Parts parts;              /* each for one place's rows */
    float factors[LONG_SPAN]; /* by which each line of products counts */
} Winograd;

/* Long tiles need fewer products, but more weights. Fetching those is what takes the time for a
 * small batch of small boards, and less so if the layer is narrow enough to stay in the cache. */
INLINE int best_span(const Layer *layer, Shape shape) {
    if (layer->kernel == 5) return LONG_SPAN;
    int rows_per_fetch = (int64_t)layer->inputs * layer->outputs > NARROW * NARROW ? 13 : 4;
    int best = LONG_SPAN;
    int64_t least = INT64_MAX;
    for (int span = LONG_SPAN, side = span - 2; side > 0; span -= 2, side -= 2) {
        int down = divided_up(shape.height, side) * (span - 1) + shape.height / side;
        int across = divided_up(shape.width, side) * (span - 1) + shape.width / side;
        int64_t products = shape.boards * down * across;
        int64_t fetches = rows_per_fetch * smaller(span, down) * smaller(span, across);
        int64_t cost = products > fetches ? products : fetches;
        if (cost < least) best = span, least = cost;
    }
    return best;
}

INLINE Winograd plan_winograd(const Layer *layer, Shape shape, Scratch *scratch) {
    Winograd plan = {.layer = layer, .span = best_span(layer, shape)};
    plan.side = plan.span - layer->kernel + 1;
    int each = divided_up(shape.height, plan.side) * divided_up(shape.width, plan.side);
    int most = larger(1, TILES_AT_ONCE * team_size() / each);
    int64_t rounds = (shape.boards + most - 1) / most;
    plan.boards = rounds ? (int)((shape.boards + rounds - 1) / rounds) : 1;
    plan.capacity = plan.boards * each;
    int pieces = team_size() > 1 ? divided_up(TASKS_EACH * team_size(), plan.capacity) : 1;
    plan.pieces = smaller(pieces, panel_count(layer));
    size_t channels = padded(larger(layer->inputs, layer->outputs));
    plan.tile_stride = channels * plan.span * plan.span;
    plan.tiling.tiles = take(scratch, plan.capacity, sizeof(Patch));
    plan.zeros = take(scratch, padded(layer->inputs), sizeof(float));
    plan.transformed = take(scratch, plan.capacity * plan.tile_stride, sizeof(float));
    Scratch own = {NULL, 0};
    take_rows(&own, layer->inputs, plan.capacity, PAIRS);
    plan.parts = take_parts(scratch, own.used);
    return plan;
}

/* One task's tile, and its channels. */
typedef struct {
    Patch tile;
    int first, end;
    float *transformed;
} Piece;

INLINE Piece piece_of(const Winograd *plan, int index, int channels) {
    int row = index / plan->pieces, part = index % plan->pieces, runs = run_count(channels, PAIRS);
    int first = runs * part / plan->pieces * PANEL, end = runs * (part + 1) / plan->pieces * PANEL;
    size_t start = row * plan->tile_stride + (size_t)first * plan->span * plan->span;
    return (Piece){plan->tiling.tiles[row], first, end, plan->transformed + start};
}

/* Transforms LANES channels, of which the first `lanes` exist. `to` is [places][PANEL]. */
INLINE void transform_lanes(const float *points[][LONG_SPAN], int channel, int lanes, int span,
                            float *to) {
    Floats line[LONG_SPAN], result[LONG_SPAN], halfway[LONG_SPAN][LONG_SPAN];
    UNROLLED for (int x = 0; x < span; x++) {
        UNROLLED for (int y = 0; y < span; y++) line[y] = load_first(points[y][x] + channel, lanes);
        transform_inputs(line, span, result);
        UNROLLED for (int y = 0; y < span; y++) halfway[y][x] = result[y];
    }
    UNROLLED for (int y = 0; y < span; y++) {
        transform_inputs(halfway[y], span, result);
        UNROLLED for (int x = 0; x < span; x++, to += PANEL) store(to, result[x]);
    }
}

INLINE void transform_piece(const Winograd *plan, int index, int span) {
    const Tensors *tensors = plan->tensors;
    int height = tensors->shape.height, width = tensors->shape.width;
    int channels = plan->layer->inputs, margin = plan->layer->kernel / 2;
    Piece piece = piece_of(plan, index, channels);
    int top = piece.tile.point / width - margin, left = piece.tile.point % width - margin;
    const float *board = tensors->input + piece.tile.board * height * width * channels;
    const float *points[LONG_SPAN][LONG_SPAN];
    for (int down = 0; down < span; down++) {
        for (int across = 0; across < span; across++) {
            int y = top + down, x = left + across;
            int is_on_board = 0 <= y && y < height && 0 <= x && x < width;
            points[down][across] =
                is_on_board ? board + (size_t)(y * width + x) * channels : plan->zeros;
        }
    }
    float *run = piece.transformed;
    for (int first = piece.first; first < piece.end; first += PANEL, run += span * span * PANEL) {
        NOT_UNROLLED for (int half = 0; half < PANEL; half += LANES) {
            int channel = first + half, lanes = channels - channel;
            if (lanes >= LANES) transform_lanes(points, channel, LANES, span, run + half);
            else if (lanes > 0) transform_lanes(points, channel, lanes, span, run + half);
        }
    }
}

/* Each span and side is compiled on its own, with its transforms unrolled. */
FUNCTION void transform_tile(const void *job, int index, int member) {
    const Winograd *plan = job;
    (void)member;
    if (plan->span == LONG_SPAN) transform_piece(plan, index, LONG_SPAN);
    else if (plan->span == 5) transform_piece(plan, index, 5);
    else transform_piece(plan, index, 3);
}

INLINE int stored_place(int span, int place) {
    return long_index(span, place / span) * LONG_SPAN + long_index(span, place % span);
}

FUNCTION void multiply_place(const void *job, int place, int member) {
    const Winograd *plan = job;
    const Layer *layer = plan->layer;
    const Tiling *tiling = &plan->tiling;
    int span = plan->span, y = place / span, x = place % span, panels = panel_count(layer);
    int first = x == span - 1 ? tiling->first_whole : 0;
    int end = x == span - 1 ? tiling->first_both : tiling->count;
    if (y == span - 1) end = tiling->first_bottom;

    Scratch own = part_of(plan->parts, member);
    Rows rows = take_rows(&own, layer->inputs, plan->capacity, PAIRS);
    size_t run_stride = span * span * PANEL;
    float *values = plan->transformed + first * plan->tile_stride + place * PANEL;
    Matrix matrix = {values, plan->tile_stride, run_stride, layer->inputs};
    quantise_rows(&rows, matrix, end - first, plan->factors[y] * plan->factors[x], 0);
    int stored = stored_place(span, place), later = stored_place(span, (place + 1) % (span * span));
    for (int panel = 0; panel < panels; panel++) {
        const Panel *next = panel + 1 < panels ? panel_of(layer, stored, panel + 1)
                                               : panel_of(layer, later, 0);
        multiply_panel(&rows, end - first, panel_of(layer, stored, panel), next,
                       values + panel * run_stride, plan->tile_stride);
    }
    /* Products that a tile skips reach no output, but stale bits could be denormal, and so slow. */
    for (int panel = rows.runs - 1; panel < panels; panel++) {
        float *products = plan->transformed + panel * run_stride + place * PANEL;
        for (int row = 0; row < tiling->count; row++, products += plan->tile_stride) {
            if (row < first || row >= end) memset(products, 0, PANEL * sizeof(float));
        }
    }
}

/* From [span][span][PANEL] to [the tile's points][PANEL]. */
INLINE void transform_back(const float *products, int span, int side, Patch tile, float *outputs) {
    NOT_UNROLLED for (int half = 0; half < PANEL; half += LANES) {
        Floats line[LONG_SPAN], result[LONG_SPAN], halfway[LONG_SPAN][LONG_SPAN];
        UNROLLED for (int x = 0; x < span; x++) {
            UNROLLED for (int y = 0; y < span; y++) {
                line[y] = load(products + (y * span + x) * PANEL + half);
            }
            transform_products(line, span, side, result);
            UNROLLED for (int y = 0; y < side; y++) halfway[y][x] = result[y];
        }
        /* What hangs over the edge rests on skipped products. The next row is stored over it. */
        UNROLLED for (int y = 0; y < side; y++) {
            transform_products(halfway[y], span, side, result);
            UNROLLED for (int x = 0; x < side; x++) {
                store(outputs + (y * tile.width + x) * PANEL + half, result[x]);
            }
        }
    }
}

INLINE void finish_piece(const Winograd *plan, int index, int span, int side) {
    Piece piece = piece_of(plan, index, plan->layer->outputs);
    Outputs outputs = outputs_of(plan->layer, plan->tensors, piece.tile);
    const float *run = piece.transformed;
    for (int first = piece.first; first < piece.end; first += PANEL, run += span * span * PANEL) {
        float products[LARGEST_PATCH * PANEL];
        transform_back(run, span, side, piece.tile, products);
        finish_panel(plan->layer, &outputs, first / PANEL, products);
    }
}

FUNCTION void finish_tile(const void *job, int index, int member) {
    const Winograd *plan = job;
    (void)member;
    if (plan->layer->kernel == 5) finish_piece(plan, index, LONG_SPAN, 3);
    else if (plan->span == LONG_SPAN) finish_piece(plan, index, LONG_SPAN, 5);
    else if (plan->span == 5) finish_piece(plan, index, 5, 3);
    else finish_piece(plan, index, 3, 1);
}

FUNCTION void convolve_by_winograd(const Layer *layer, const Tensors *tensors) {
    Winograd plan = plan_winograd(layer, tensors->shape, &(Scratch){tensors->scratch, 0});
    plan.tensors = tensors;
    for (int i = 0; i < plan.span; i++) plan.factors[i] = 1 / derivative_at(plan.span, i);
    memset(plan.zeros, 0, padded(layer->inputs) * sizeof(float));
    for (int64_t board = 0; board < tensors->shape.boards; board += plan.boards) {
        Shape some = tensors->shape;
        some.boards = some.boards - board < plan.boards ? some.boards - board : plan.boards;
        plan.tiling = tile_boards(plan.tiling.tiles, some, board, plan.side);
        run_tasks(transform_tile, &plan, plan.tiling.count * plan.pieces);
        run_tasks(multiply_place, &plan, plan.span * plan.span);
        run_tasks(finish_tile, &plan, plan.tiling.count * plan.pieces);
    }
}
