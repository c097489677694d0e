/* Each thread's scratch memory, which every layer that it runs reuses, so that it stays cached. */
#ifndef KOSUMI_SCRATCH_H
#define KOSUMI_SCRATCH_H

#include <stdlib.h>

#include "kernels.h"

/* A block is freed when its thread ends. */
#ifdef _WIN32
#define WIN32_LEAN_AND_MEAN
#define NOUSER /* or it takes names such as INPUT */
#include <windows.h>
static DWORD scratch_key;
static void WINAPI free_block(void *block) { free(block); }
static int make_scratch_key(void) {
    return (scratch_key = FlsAlloc(free_block)) != FLS_OUT_OF_INDEXES;
}
static void *own_block(void) { return FlsGetValue(scratch_key); }
static int keep_block(void *block) { return FlsSetValue(scratch_key, block); }
#else
#include <pthread.h>
static pthread_key_t scratch_key;
static int make_scratch_key(void) { return !pthread_key_create(&scratch_key, free); }
static void *own_block(void) { return pthread_getspecific(scratch_key); }
static int keep_block(void *block) { return !pthread_setspecific(scratch_key, block); }
#endif

/* NULL if there is no memory for it. A block begins with its size. */
static char *thread_scratch(size_t bytes) {
    size_t *block = own_block();
    if (!block || *block < bytes) {
        size_t *larger = malloc(bytes + ALIGNMENT);
        if (!larger || !keep_block(larger)) return free(larger), NULL;
        free(block);
        *(block = larger) = bytes;
    }
    return (char *)block + ALIGNMENT - (uintptr_t)block % ALIGNMENT;
}

#endif
