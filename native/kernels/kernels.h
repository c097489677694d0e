/* Neural network layers with integer products. docs/contributors/inference.md explains the method.
 *
 * Tensors are float32 and channels-last: [boards][height][width][channels].
 */
#ifndef KOSUMI_KERNELS_H
#define KOSUMI_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#include "team.h"

/* AVX-VNNI came with GCC 11 and Clang 12. Older compilers build the other kernels. */
#if defined(_M_X64)
#define BUILDS_AVX2_VNNI
#elif defined(__x86_64__)
#if __has_include(<avxvnniintrin.h>)
#define BUILDS_AVX2_VNNI
#endif
#endif

#if defined(__aarch64__) && (defined(__linux__) || defined(__APPLE__))
#define BUILDS_NEON_DOTPROD
#endif

enum {
    ALIGNMENT = 64,      /* of layers and of scratch memory, in bytes */
    MAX_CHANNELS = 65536,
    MAX_POINTS = 65536,  /* of one board */
};

typedef enum { CONVOLUTION = 1, ATTENTION } LayerKind;

/* SWIGLU has two filters for each output: first all the signals, then all the gates. */
typedef enum { IDENTITY, RELU, SILU, MISH, SWIGLU } Activation;

/* The start of a layer in memory. A convolution's packed weights follow, at ALIGNMENT. */
typedef struct {
    int32_t instruction_set; /* the weights are packed for it alone */
    int32_t kind;
    int32_t inputs, outputs; /* channels */

    /* A convolution computes activation(sum * scale + shift), where
     * sum = filters(input) + bias + residual. */
    int32_t kernel; /* the filters' side: 1, 3 or 5 */
    int32_t activation;
    float epsilon;  /* above zero, 1x1 filters see each point after RMS normalisation */

    /* For each head in turn, attention's input holds a query, a key and a value. */
    int32_t heads, key_width;

    int32_t bits; /* 16, or 8 for 1x1 filters. An instruction set that gains nothing keeps 16. */
} Layer;

typedef struct {
    const float *filters; /* [filters][inputs][kernel][kernel] */
    const float *bias;    /* [filters] */
    const float *scale, *shift; /* [outputs] */
} Weights;

typedef struct {
    int64_t boards;
    int height, width;
} Shape;

typedef struct {
    Shape shape;
    const float *input;
    float *output;
    char *scratch;

    /* Those below may be NULL. A stride of zero repeats the residual over boards or points. */
    const float *residual;
    size_t residual_board_stride, residual_point_stride;
    float *sum;
    /* [heads][points][key_width / 2]. Channel i of a query or key turns with i + key_width / 2. */
    const float *cosines, *sines;
} Tensors;

/* The algorithm, compiled for one instruction set. It trusts its arguments. */
typedef struct {
    size_t (*layer_bytes)(const Layer *layer);
    /* Fills the memory after `layer`. Returns 0 if it cannot get its working memory. */
    int (*pack)(Layer *layer, const Weights *weights);
    /* These two are for the calling thread's team, which must not change between them. */
    size_t (*scratch_bytes)(const Layer *layer, Shape shape);
    void (*run)(const Layer *layer, const Tensors *tensors);
} Kernels;

/* Call it once, before any of the functions below. */
void detect_instruction_sets(void);

/* Instruction sets are numbered from 0, the slowest first. NULL beyond the last. */
const char *instruction_set_name(int instruction_set);
int is_usable(int instruction_set);

/* NULL if the layer makes no sense, or if this processor lacks its instruction set. */
const Kernels *kernels_for(const Layer *layer);

#endif
