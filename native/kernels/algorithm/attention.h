/* Attention among a board's points, with rotary position codes.
 *
 * For each head, the keys and the values become panels. A few queries at a time then go through
 * both products and the softmax between them, so the table of all logits is never stored.
 */
#pragma once
#include "activations.h"
#include "quantise.h"

enum { QUERIES_AT_ONCE = 24, FETCHED_AHEAD = 12 }; /* points */

typedef struct {
    const Layer *layer;
    const Tensors *tensors;
    int64_t board;
    int points;
    char *panels; /* for each head, its keys' and then its values' */
    size_t key_bytes, value_bytes;
    Parts parts;
} Attention;

/* One head's share of one board's tensors, and one member's buffers. */
typedef struct {
    int points, key_width, value_width;
    const float *queries, *keys, *values, *cosines, *sines;
    float *output;
    size_t input_stride, output_stride; /* between points */
    char *key_panels;   /* one for each PANEL of points */
    char *value_panels; /* one for each PANEL of channels */

    float *columns; /* a panel before it is quantised */
    float *rotated; /* [keys of a panel, or queries][key_width] */
    Rows query_rows, weights;
    float *logits;  /* [QUERIES_AT_ONCE][padded(points)] */
    float *mixed;   /* [QUERIES_AT_ONCE][PANEL] */
} Head;

INLINE Head take_buffers(const Layer *layer, int points, Scratch *scratch) {
    Head head = {.points = points, .key_width = layer->key_width};
    head.value_width = layer->outputs / layer->heads;
    head.columns = take(scratch, padded(larger(points, head.key_width)) * PANEL, sizeof(float));
    head.rotated = take(scratch, larger(PANEL, QUERIES_AT_ONCE) * head.key_width, sizeof(float));
    head.query_rows = take_rows(scratch, head.key_width, QUERIES_AT_ONCE, PAIRS);
    head.weights = take_rows(scratch, points, QUERIES_AT_ONCE, PAIRS);
    head.logits = take(scratch, QUERIES_AT_ONCE * padded(points), sizeof(float));
    head.mixed = take(scratch, QUERIES_AT_ONCE * PANEL, sizeof(float));
    return head;
}

INLINE Attention plan_attention(const Layer *layer, Shape shape, Scratch *scratch) {
    Attention plan = {.layer = layer, .points = shape.height * shape.width};
    Scratch own = {NULL, 0};
    Head head = take_buffers(layer, plan.points, &own);
    plan.key_bytes = divided_up(plan.points, PANEL) * panel_bytes(head.query_rows.runs);
    plan.value_bytes = divided_up(head.value_width, PANEL) * panel_bytes(head.weights.runs);
    plan.panels = take(scratch, layer->heads, plan.key_bytes + plan.value_bytes);
    plan.parts = take_parts(scratch, own.used);
    return plan;
}

INLINE Head head_of(const Attention *plan, int index, int member) {
    const Layer *layer = plan->layer;
    const Tensors *tensors = plan->tensors;
    Scratch own = part_of(plan->parts, member);
    Head head = take_buffers(layer, plan->points, &own);
    size_t first = plan->board * plan->points;
    head.input_stride = layer->inputs;
    head.output_stride = layer->outputs;
    head.queries = tensors->input + first * layer->inputs + index * (layer->inputs / layer->heads);
    head.keys = head.queries + head.key_width;
    head.values = head.keys + head.key_width;
    head.output = tensors->output + first * layer->outputs + index * head.value_width;
    head.key_panels = plan->panels + index * (plan->key_bytes + plan->value_bytes);
    head.value_panels = head.key_panels + plan->key_bytes;
    if (tensors->cosines) {
        size_t angles = (size_t)index * plan->points * (head.key_width / 2);
        head.cosines = tensors->cosines + angles;
        head.sines = tensors->sines + angles;
    }
    return head;
}

INLINE Panel *nth_panel(char *panels, int first_column, const Rows *rows) {
    return (Panel *)(panels + first_column / PANEL * panel_bytes(rows->runs));
}

/* Copies some points' queries or keys into `rotated`, each turned by its angles. */
FUNCTION void rotate(const Head *head, const float *vectors, int first, int count) {
    int width = head->key_width, pairs = width / 2;
    float *to = head->rotated;
    for (int point = first; point < first + count; point++, to += width) {
        const float *from = vectors + point * head->input_stride;
        uintptr_t later = (uintptr_t)from + FETCHED_AHEAD * head->input_stride * sizeof(float);
        for (size_t byte = 0; byte < 2 * width * sizeof(float); byte += CACHE_LINE) {
            prefetch(later + byte); /* after a key comes its value */
        }
        if (!head->cosines) {
            memcpy(to, from, width * sizeof(float));
            continue;
        }
        for (int pair = 0; pair < pairs; pair += LANES) {
            int lanes = pairs - pair;
            Floats x = load_first(from + pair, lanes), y = load_first(from + pairs + pair, lanes);
            Floats cosine = load_first(head->cosines + (size_t)point * pairs + pair, lanes);
            Floats sine = load_first(head->sines + (size_t)point * pairs + pair, lanes);
            store_first(to + pair, subtract(multiply(x, cosine), multiply(y, sine)), lanes);
            store_first(to + pairs + pair, multiply_add(x, sine, multiply(y, cosine)), lanes);
        }
    }
}

FUNCTION void pack_keys(const Head *head) {
    int width = head->key_width;
    memset(head->columns, 0, padded(width) * PANEL * sizeof(float));
    for (int first = 0; first < head->points; first += PANEL) {
        int count = smaller(PANEL, head->points - first);
        rotate(head, head->keys, first, count);
        for (int column = 0; column < count; column++) {
            const float *key = head->rotated + column * width;
            for (int k = 0; k < width; k++) head->columns[k * PANEL + column] = key[k];
        }
        quantise_panel(nth_panel(head->key_panels, first, &head->query_rows), head->columns, width);
    }
}

FUNCTION void pack_values(const Head *head) {
    int points = head->points, width = head->value_width;
    memset(head->columns + points * PANEL, 0, (padded(points) - points) * PANEL * sizeof(float));
    for (int first = 0; first < width; first += PANEL) {
        for (int point = 0; point < points; point++) {
            const float *value = head->values + point * head->input_stride;
            float *to = head->columns + point * PANEL;
            store(to, load_within(value, first, width));
            store(to + LANES, load_within(value, first + LANES, width));
        }
        quantise_panel(nth_panel(head->value_panels, first, &head->weights), head->columns, points);
    }
}

FUNCTION void pack_head(const void *job, int index, int member) {
    Head head = head_of(job, index / 2, member);
    if (index % 2) pack_values(&head);
    else pack_keys(&head);
}

/* From CHAINS rows of logits, as powers of two, to rows of weights. */
FUNCTION void softmax(const Head *head, int first) {
    enum { count = CHAINS };
    int length = padded(head->points);
    float highest[LANES], *logits = head->logits + first * length;
    Floats x[CHAINS], wholes[CHAINS], totals[CHAINS], squares[CHAINS];
    EACH_CHAIN x[i] = splat(-INFINITY);
    for (int start = 0; start < length; start += LANES) {
        EACH_CHAIN x[i] = maximum(x[i], load(logits + i * length + start));
    }
    store(highest, reduce_lanes(LARGEST, x, count));
    EACH_CHAIN totals[i] = squares[i] = splat(0);
    for (int start = 0; start < length; start += LANES) {
        EACH_CHAIN x[i] = subtract(load(logits + i * length + start), splat(highest[i]));
        split_powers(x, count, 1, x, wholes);
        EACH_CHAIN {
            x[i] = multiply(x[i], wholes[i]);
            store(logits + i * length + start, x[i]);
            totals[i] = add(totals[i], x[i]);
            squares[i] = multiply_add(x[i], x[i], squares[i]);
        }
    }
    round_rows(head->weights, dense_matrix(head->logits, length), first, count, squares);
    scale_rows(&head->weights, first, divide(splat(1), reduce_lanes(SUM, totals, count)));
}

FUNCTION void weigh_keys(const Head *head, int first, int count) {
    int points = head->points;
    const Rows *queries = &head->query_rows;
    rotate(head, head->queries, first, count);
    quantise_rows(queries, dense_matrix(head->rotated, head->key_width), count, LOG2_E, 0);
    for (int point = 0; point < points; point += PANEL) {
        const Panel *keys = nth_panel(head->key_panels, point, queries);
        const Panel *next = nth_panel(head->key_panels, point + PANEL, queries);
        multiply_panel(queries, count, keys, next, head->logits + point, padded(points));
    }
    for (int row = 0; row < count; row++) {
        float *logits = head->logits + row * padded(points);
        for (int point = points; point < padded(points); point++) logits[point] = -INFINITY;
    }
    int spare = divided_up(count, CHAINS) * CHAINS - count; /* rows that only fill the chains */
    memset(head->logits + count * padded(points), 0, spare * padded(points) * sizeof(float));
    for (int row = 0; row < count; row += CHAINS) softmax(head, row);
}

FUNCTION void mix_values(const Head *head, int first, int count) {
    int width = head->value_width;
    for (int channel = 0; channel < width; channel += PANEL) {
        const Panel *values = nth_panel(head->value_panels, channel, &head->weights);
        const Panel *next = nth_panel(head->value_panels, channel + PANEL, &head->weights);
        multiply_panel(&head->weights, count, values, next, head->mixed, PANEL);
        for (int row = 0; row < count; row++) {
            const float *mixed = head->mixed + row * PANEL;
            float *output = head->output + (first + row) * head->output_stride;
            for (int half = 0; half < PANEL; half += LANES) {
                store_within(output, channel + half, width, load(mixed + half));
            }
        }
    }
}

FUNCTION void answer_queries(const void *job, int index, int member) {
    const Attention *plan = job;
    int tasks = divided_up(plan->points, QUERIES_AT_ONCE), first = index % tasks * QUERIES_AT_ONCE;
    int count = smaller(QUERIES_AT_ONCE, plan->points - first);
    Head head = head_of(plan, index / tasks, member);
    weigh_keys(&head, first, count);
    mix_values(&head, first, count);
}

FUNCTION void attend(const Layer *layer, const Tensors *tensors) {
    Attention plan = plan_attention(layer, tensors->shape, &(Scratch){tensors->scratch, 0});
    plan.tensors = tensors;
    for (plan.board = 0; plan.board < tensors->shape.boards; plan.board++) {
        run_tasks(pack_head, &plan, 2 * layer->heads);
        run_tasks(answer_queries, &plan, layer->heads * divided_up(plan.points, QUERIES_AT_ONCE));
    }
}
