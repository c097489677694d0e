/* The kernels as one custom operator of ONNX Runtime, `kosumi.Layer`. It checks every argument.
 *
 * All of a network's layers lie in one array of bytes. That is an input of the graph, because
 * ONNX Runtime would copy a constant.
 */
#include "kernels.h"
#include "onnx_runtime.h"
#include "scratch.h"

enum { INPUT, LAYERS, OFFSET, RESIDUAL, COSINES, SINES, INPUT_COUNT };
enum { OUTPUT, SUM, OUTPUT_COUNT };
enum { MAX_RANK = 4 };

#define TRY(call)                  \
    do {                           \
        Status *status = (call);   \
        if (status) return status; \
    } while (0)

#define REQUIRE(condition, message) \
    TRY((condition) ? NULL : api->create_status(INVALID_ARGUMENT, message))

typedef struct {
    void *data;
    size_t rank; /* 0 for one that is absent */
    int64_t sizes[MAX_RANK];
} Array;

static const Api *api;

static Status *read_input(const Context *context, size_t index, Array *array) {
    size_t count;
    Value *value = NULL;
    TensorInfo *info;
    *array = (Array){0};
    TRY(api->get_input_count(context, &count));
    if (index < count) TRY(api->get_input(context, index, &value));
    if (!value) return NULL;
    TRY(api->get_tensor_info(value, &info));
    Status *failure = api->get_rank(info, &array->rank);
    if (!failure) failure = api->get_dimensions(info, array->sizes, MAX_RANK);
    api->release_tensor_info(info);
    TRY(failure);
    REQUIRE(array->rank > 0, "an input is a scalar");
    return api->get_data(value, &array->data);
}

static Status *make_output(Context *context, size_t index, Array *array) {
    size_t count;
    Value *value = NULL;
    array->data = NULL;
    TRY(api->get_output_count(context, &count));
    if (index < count) TRY(api->get_output(context, index, array->sizes, array->rank, &value));
    return value ? api->get_data(value, &array->data) : NULL;
}

static Status *find_layer(const Array *layers, const Array *offsets, const Layer **layer) {
    REQUIRE(layers->rank == 1 && offsets->rank == 1 && offsets->sizes[0] == 1, "no layer is named");
    int64_t offset = *(const int64_t *)offsets->data, size = layers->sizes[0];
    REQUIRE(0 <= offset && offset <= size - ALIGNMENT, "the layer's offset is out of range");
    const char *start = (const char *)layers->data + offset;
    REQUIRE((uintptr_t)start % ALIGNMENT == 0, "the layer is not aligned");
    *layer = (const Layer *)start;
    const Kernels *kernels = kernels_for(*layer);
    REQUIRE(kernels, "the layer is damaged, or is for another processor");
    REQUIRE(kernels->layer_bytes(*layer) <= (size_t)(size - offset), "the layer is cut short");
    return NULL;
}

static Status *set_input(Tensors *tensors, const Layer *layer, const Array *input) {
    const int64_t *sizes = input->sizes;
    REQUIRE(input->rank == 4 && sizes[3] == layer->inputs, "the input does not fit the layer");
    REQUIRE(sizes[1] > 0 && sizes[2] > 0 && sizes[1] <= MAX_POINTS / sizes[2],
            "the board is empty or too large");
    tensors->shape = (Shape){sizes[0], (int)sizes[1], (int)sizes[2]};
    tensors->input = input->data;
    return NULL;
}

static Status *set_residual(Tensors *tensors, const Layer *layer, const Array *residual) {
    if (!residual->rank) return NULL;
    const int64_t *sizes = residual->sizes;
    Shape shape = tensors->shape;
    int by_board = sizes[0] == shape.boards;
    int by_point = sizes[1] == shape.height && sizes[2] == shape.width;
    REQUIRE(residual->rank == 4 && sizes[3] == layer->outputs && (by_board || sizes[0] == 1) &&
                (by_point || (sizes[1] == 1 && sizes[2] == 1)),
            "the residual does not fit the output");
    tensors->residual = residual->data;
    tensors->residual_board_stride = by_board ? sizes[1] * sizes[2] * sizes[3] : 0;
    tensors->residual_point_stride = by_point ? sizes[3] : 0;
    return NULL;
}

static Status *set_angles(Tensors *tensors, const Layer *layer, const Array *tables) {
    if (!tables[0].rank) return NULL;
    for (const Array *table = tables; table < tables + 2; table++) {
        REQUIRE(table->rank == 3 && table->sizes[0] == layer->heads &&
                    table->sizes[1] == tensors->shape.height * tensors->shape.width &&
                    layer->key_width % 2 == 0 && table->sizes[2] == layer->key_width / 2,
                "the position codes do not fit the heads");
    }
    tensors->cosines = tables[0].data;
    tensors->sines = tables[1].data;
    return NULL;
}

static Status *compute(void *state, Context *context) {
    Array inputs[INPUT_COUNT];
    const Layer *layer = NULL;
    Tensors tensors = {0};
    (void)state;
    for (size_t index = 0; index < INPUT_COUNT; index++) {
        TRY(read_input(context, index, &inputs[index]));
    }
    TRY(find_layer(&inputs[LAYERS], &inputs[OFFSET], &layer));
    TRY(set_input(&tensors, layer, &inputs[INPUT]));
    TRY(set_residual(&tensors, layer, &inputs[RESIDUAL]));
    TRY(set_angles(&tensors, layer, &inputs[COSINES]));

    const Kernels *kernels = kernels_for(layer);
    Array output = inputs[INPUT];
    output.sizes[3] = layer->outputs;
    output.data = NULL;
    Array sum = output;
    TRY(make_output(context, OUTPUT, &output));
    if (layer->kind == CONVOLUTION) TRY(make_output(context, SUM, &sum));
    tensors.output = output.data;
    tensors.sum = sum.data;
    tensors.scratch = thread_scratch(kernels->scratch_bytes(layer, tensors.shape));
    REQUIRE(tensors.scratch, "there is no memory for a layer's work");
    kernels->run(layer, &tensors);
    return NULL;
}

/* What ONNX Runtime asks about an operator. This one keeps no state. */

static const char *name(const Operator *self) { return (void)self, "Layer"; }
static const char *provider(const Operator *self) { return (void)self, NULL; }
static size_t input_count(const Operator *self) { return (void)self, INPUT_COUNT; }
static size_t output_count(const Operator *self) { return (void)self, OUTPUT_COUNT; }
static int input_is_optional(const Operator *self, size_t i) { return (void)self, i >= RESIDUAL; }
static int output_is_optional(const Operator *self, size_t i) { return (void)self, i >= SUM; }
static int input_memory(const Operator *self, size_t i) { return (void)self, (void)i, 0; }
static void destroy(void *state) { (void)state; }

static int input_type(const Operator *self, size_t i) {
    (void)self;
    return i == LAYERS ? UINT8_ELEMENTS : i == OFFSET ? INT64_ELEMENTS : FLOAT_ELEMENTS;
}

static int output_type(const Operator *self, size_t i) {
    return (void)self, (void)i, FLOAT_ELEMENTS;
}

static Status *create(const Operator *self, const Api *same_api, const void *info, void **state) {
    (void)self, (void)same_api, (void)info;
    *state = NULL;
    return NULL;
}

static const Operator LAYER = {
    .version = API_VERSION,
    .name = name,
    .provider = provider,
    .input_type = input_type,
    .input_count = input_count,
    .output_type = output_type,
    .output_count = output_count,
    .destroy = destroy,
    .input_is_optional = input_is_optional,
    .output_is_optional = output_is_optional,
    .input_memory = input_memory,
    .create = create,
    .compute = compute,
};

/* ONNX Runtime finds this by its name. The first call must end before any other starts. */
#ifdef _WIN32
__declspec(dllexport)
#else
__attribute__((visibility("default")))
#endif
Status *RegisterCustomOps(Options *options, const ApiBase *base) {
    static Domain *domain; /* it must outlive every session */
    if (!domain) {
        Domain *created;
        api = base->get_api(API_VERSION);
        if (!api) return NULL; /* with no operator, the graph is refused */
        REQUIRE(make_scratch_key(), "there is no room for the threads' memory");
        TRY(api->create_domain("kosumi", &created));
        TRY(api->add_operator(created, &LAYER));
        domain = created;
    }
    return api->add_domain(options, domain);
}
