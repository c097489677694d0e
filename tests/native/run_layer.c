/* Runs one layer without Python, on three teams of threads at once, for sanitizers and emulators.
 *
 * Each array has an allocation of exactly its size, so a sanitizer sees any step outside it.
 * test_layer_builds.py writes the input. It gets back the output, and then any sum.
 */
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

enum { TEAMS = 3 }; /* of one, three and five threads */

typedef struct {
    Team team;
    int helpers;
    Tensors tensors;
} Leader;

typedef struct {
    Team *team;
    int member;
} Helper;

static Layer *layer;
static const Kernels *kernels;

static void require(int condition, const char *message) {
    if (!condition) {
        fprintf(stderr, "%s\n", message);
        exit(1);
    }
}

/* Filled with NaNs, which show if anything is read before it is written. */
static void *reserve(size_t bytes) {
    void *memory = NULL;
    require(!posix_memalign(&memory, ALIGNMENT, bytes), "out of memory");
    return memset(memory, 0xFF, bytes);
}

/* Its length in bytes comes first. NULL if that is zero. */
static void *read_array(void) {
    int64_t bytes;
    require(fread(&bytes, sizeof bytes, 1, stdin) == 1, "the input is cut short");
    void *array = bytes ? reserve(bytes) : NULL;
    require(!bytes || fread(array, bytes, 1, stdin) == 1, "the input is cut short");
    return array;
}

static void *help(void *argument) {
    Helper *helper = argument;
    help_team(helper->team, helper->member);
    return NULL;
}

/* The layer runs twice, as the helpers may come too late for the first time. */
static void *lead(void *argument) {
    Leader *leader = argument;
    Helper helpers[2 * TEAMS];
    pthread_t threads[2 * TEAMS];
    lead_team(&leader->team, leader->helpers);
    for (int i = 0; i < leader->helpers; i++) {
        helpers[i] = (Helper){&leader->team, i + 1};
        require(!pthread_create(&threads[i], NULL, help, &helpers[i]), "cannot start a thread");
    }
    leader->tensors.scratch = reserve(kernels->scratch_bytes(layer, leader->tensors.shape));
    for (int turn = 0; turn <= (leader->helpers > 0); turn++) kernels->run(layer, &leader->tensors);
    lead_team(&leader->team, 0);
    for (int i = 0; i < leader->helpers; i++) pthread_join(threads[i], NULL);
    return NULL;
}

int main(int count, char **arguments) {
    require(count == 2, "usage: run_layer INSTRUCTION_SET");
    detect_instruction_sets();
    Layer *header = read_array();
    const char *name;
    while ((name = instruction_set_name(header->instruction_set)) && strcmp(name, arguments[1])) {
        header->instruction_set++;
    }
    require((kernels = kernels_for(header)) != NULL, "there is no such layer");
    layer = memcpy(reserve(kernels->layer_bytes(header)), header, sizeof(Layer));
    Weights weights;
    weights.filters = read_array();
    weights.bias = read_array();
    weights.scale = read_array();
    weights.shift = read_array();
    require(!weights.filters || kernels->pack(layer, &weights), "out of memory");

    int64_t *sizes = read_array();
    Tensors shared = {.shape = {sizes[0], (int)sizes[1], (int)sizes[2]}};
    shared.residual_board_stride = sizes[3];
    shared.residual_point_stride = sizes[4];
    shared.input = read_array();
    shared.residual = read_array();
    shared.cosines = read_array();
    shared.sines = read_array();

    size_t bytes = sizes[0] * sizes[1] * sizes[2] * layer->outputs * sizeof(float);
    static Leader leaders[TEAMS];
    pthread_t threads[TEAMS];
    for (int i = 0; i < TEAMS; i++) {
        leaders[i].helpers = 2 * i;
        leaders[i].tensors = shared;
        leaders[i].tensors.output = reserve(bytes);
        leaders[i].tensors.sum = weights.filters ? reserve(bytes) : NULL;
        require(!pthread_create(&threads[i], NULL, lead, &leaders[i]), "cannot start a thread");
    }
    const Tensors *alone = &leaders[0].tensors;
    for (int i = 0; i < TEAMS; i++) {
        pthread_join(threads[i], NULL);
        require(!memcmp(leaders[i].tensors.output, alone->output, bytes), "the teams disagree");
    }
    fwrite(alone->output, bytes, 1, stdout);
    if (alone->sum) fwrite(alone->sum, bytes, 1, stdout);
    return 0;
}
