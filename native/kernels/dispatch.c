/* Choosing the code that this processor can run. */
#include "kernels.h"

#if defined(__x86_64__) || defined(_M_X64)

#ifdef _MSC_VER
#include <intrin.h>
#else
#include <cpuid.h>
#endif

enum { EAX, EBX, ECX, EDX };

static int has_bit(int leaf, int subleaf, int word, int bit) {
    int words[4];
#ifdef _MSC_VER
    __cpuid(words, 0);
    if (leaf > words[EAX]) return 0;
    __cpuidex(words, leaf, subleaf);
#else
    unsigned *found = (unsigned *)words;
    if (!__get_cpuid_count(leaf, subleaf, found, found + 1, found + 2, found + 3)) return 0;
#endif
    return words[word] >> bit & 1;
}

/* Wide registers are of no use unless the operating system saves them. */
static int saves_registers(unsigned wanted) {
    unsigned saved;
    if (!has_bit(1, 0, ECX, 27)) return 0;
#ifdef _MSC_VER
    saved = (unsigned)_xgetbv(0);
#else
    __asm__ volatile("xgetbv" : "=a"(saved) : "c"(0) : "edx");
#endif
    return (saved & wanted) == wanted;
}

static int has_avx2(void) { /* and FMA */
    return saves_registers(0x06) && has_bit(7, 0, EBX, 5) && has_bit(1, 0, ECX, 12);
}
#ifdef BUILDS_AVX2_VNNI
static int has_avx2_vnni(void) { return has_avx2() && has_bit(7, 1, EAX, 4); }
#endif
static int has_avx512(void) { /* F and BW */
    return has_avx2() && saves_registers(0xE6) && has_bit(7, 0, EBX, 16) && has_bit(7, 0, EBX, 30);
}
static int has_avx512_vnni(void) { return has_avx512() && has_bit(7, 0, ECX, 11); }

#elif defined(__aarch64__) && defined(__linux__)

#include <sys/auxv.h>
static int has_dot_product(void) { return getauxval(AT_HWCAP) >> 20 & 1; }

#elif defined(__aarch64__) && defined(__APPLE__)

static int has_dot_product(void) { return 1; }

#endif

static int always(void) { return 1; }

extern const Kernels plain_kernels, sse2_kernels, avx2_kernels, avx2_vnni_kernels, avx512_kernels,
    avx512_vnni_kernels, neon_kernels, neon_dotprod_kernels;

static const struct {
    const char *name;
    int (*is_present)(void);
    const Kernels *kernels;
} INSTRUCTION_SETS[] = {
    {"plain", always, &plain_kernels},
#if defined(__x86_64__) || defined(_M_X64)
    {"sse2", always, &sse2_kernels},
    {"avx2", has_avx2, &avx2_kernels},
#ifdef BUILDS_AVX2_VNNI
    {"avx2-vnni", has_avx2_vnni, &avx2_vnni_kernels},
#endif
    {"avx512", has_avx512, &avx512_kernels},
    {"avx512-vnni", has_avx512_vnni, &avx512_vnni_kernels},
#elif defined(__aarch64__) || defined(_M_ARM64)
    {"neon", always, &neon_kernels},
#ifdef BUILDS_NEON_DOTPROD
    {"neon-dotprod", has_dot_product, &neon_dotprod_kernels},
#endif
#endif
};

enum { SET_COUNT = sizeof INSTRUCTION_SETS / sizeof *INSTRUCTION_SETS };

static const Kernels *usable[SET_COUNT];

void detect_instruction_sets(void) {
    for (int set = 0; set < SET_COUNT; set++) {
        if (INSTRUCTION_SETS[set].is_present()) usable[set] = INSTRUCTION_SETS[set].kernels;
    }
}

static int is_within(int value, int low, int high) { return low <= value && value <= high; }

const char *instruction_set_name(int set) {
    return is_within(set, 0, SET_COUNT - 1) ? INSTRUCTION_SETS[set].name : NULL;
}

int is_usable(int set) { return instruction_set_name(set) && usable[set]; }

static int is_sound_convolution(const Layer *layer) {
    if (layer->bits != 16 && !(layer->bits == 8 && layer->kernel == 1)) return 0;
    if (layer->kernel == 1) return is_within(layer->activation, 0, SWIGLU);
    return (layer->kernel == 3 || layer->kernel == 5) &&
           is_within(layer->activation, 0, MISH) && layer->epsilon == 0;
}

static int is_sound_attention(const Layer *layer) {
    return layer->heads > 0 && layer->outputs % layer->heads == 0 && layer->key_width > 0 &&
           layer->inputs - layer->outputs == (double)layer->heads * layer->key_width * 2;
}

const Kernels *kernels_for(const Layer *layer) {
    if (!is_within(layer->inputs, 1, MAX_CHANNELS)) return NULL;
    if (!is_within(layer->outputs, 1, MAX_CHANNELS)) return NULL;
    int is_sound = (layer->kind == CONVOLUTION && is_sound_convolution(layer)) ||
                   (layer->kind == ATTENTION && is_sound_attention(layer));
    return is_sound && is_usable(layer->instruction_set) ? usable[layer->instruction_set] : NULL;
}
