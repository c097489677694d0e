# SplitMix64 random numbers. The whole state is one word, so each thread carries its own.
from libc.stdint cimport uint64_t


cdef inline uint64_t scramble(uint64_t word) noexcept nogil:
    word = (word ^ (word >> 30)) * 0xBF58476D1CE4E5B9ULL
    word = (word ^ (word >> 27)) * 0x94D049BB133111EBULL
    return word ^ (word >> 31)


cdef inline uint64_t random_word(uint64_t* state) noexcept nogil:
    state[0] += 0x9E3779B97F4A7C15ULL
    return scramble(state[0])


cdef inline int random_below(uint64_t* state, int limit) noexcept nogil:
    return <int>(((random_word(state) >> 32) * <uint64_t>limit) >> 32)


cdef inline double random_fraction(uint64_t* state) noexcept nogil:
    """Return a uniform random number in [0, 1)."""
    return (random_word(state) >> 11) / 9007199254740992.0
