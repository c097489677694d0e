/* Small things that every part of the algorithm needs. */
#pragma once

enum {
    CACHE_LINE = 64, /* bytes */
    CHAINS = 4,      /* of steps that wait for each other: one alone would leave a core idle */
    TASKS_EACH = 4,  /* for a team's members, if there is work enough, so that they end together */
};

/* Adding it rounds a float to a whole number, which is then in the last bits of the sum. */
static const float ROUNDER = 0x1.8p23f;

INLINE int smaller(int a, int b) { return a < b ? a : b; }
INLINE int larger(int a, int b) { return a > b ? a : b; }
INLINE int divided_up(int a, int b) { return (a + b - 1) / b; }

/* Memory that is one call's own, as threads share a layer. Without `memory`, it only counts. */
typedef struct {
    char *memory;
    size_t used;
} Scratch;

INLINE void *take(Scratch *scratch, size_t count, size_t size) {
    void *taken = scratch->memory ? scratch->memory + scratch->used : NULL;
    scratch->used += (count * size + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    return taken;
}

/* One part of the memory for each member of the calling thread's team. */
typedef struct {
    char *memory;
    size_t bytes; /* of a part */
} Parts;

INLINE Parts take_parts(Scratch *scratch, size_t bytes) {
    return (Parts){take(scratch, team_size(), bytes), bytes};
}

INLINE Scratch part_of(Parts parts, int member) {
    return (Scratch){parts.memory + member * parts.bytes, 0};
}

/* The lanes of a row of `length` floats from `start` on, and zeros beyond its end. */
INLINE Floats load_within(const float *row, int start, int length) {
    return start < length ? load_first(row + start, length - start) : splat(0);
}

INLINE void store_within(float *row, int start, int length, Floats x) {
    if (start < length) store_first(row + start, x, length - start);
}

typedef enum { SUM, LARGEST } Reduction;

/* Lane i becomes the sum or the largest of vector i's lanes, and zero from `count` on. */
INLINE Floats reduce_lanes(Reduction reduction, const Floats *vectors, int count) {
    Floats nodes[LANES], evens, odds;
    UNROLLED for (int i = 0; i < LANES; i++) nodes[i] = i < count ? vectors[i] : splat(0);
    UNROLLED for (int i = 0; i < LANES - 1; i++) { /* a tree, with its nodes in a ring */
        int level = (i >= LANES / 2) + (i >= LANES * 3 / 4) + (i >= LANES * 7 / 8);
        unzip(nodes[2 * i % LANES], nodes[(2 * i + 1) % LANES], level, &evens, &odds);
        nodes[i] = reduction == SUM ? add(evens, odds) : maximum(evens, odds);
    }
    return nodes[LANES - 2];
}

/* The factor is best a constant, so that the compiler makes the choice. */
INLINE Floats add_multiple(Floats sum, float factor, Floats x) {
    if (factor == 1 || factor == -1) return factor > 0 ? add(sum, x) : subtract(sum, x);
    return multiply_add(splat(factor), x, sum);
}
