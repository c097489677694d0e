# A part of the board, small enough that a set of its points is one word.
#
# Nobody plays outside it, so the stones out there are never captured, and the empty points out
# there are liberties for good.
from libc.stdint cimport int8_t, uint8_t, uint64_t

from kosumi.native.board.bits cimport lowest_bit


cdef enum:
    MAX_POINTS = 64


cdef struct Enclosure:
    uint64_t points
    uint64_t neighbours[MAX_POINTS]
    uint64_t safe[2]  # Here a stone of each colour has a friend or a liberty outside.
    uint64_t false_eyes  # These points do not count as part of an eye.
    bint suicide


cdef struct Stones:
    uint64_t of[2]
    uint64_t ko  # The last move's victim may not retake here at once.


cdef struct Life:
    uint64_t stones  # These stones cannot be captured, even if their owner always passes.
    int eyes  # Those stones and their friends outside surround this many eyes.


cdef inline uint64_t beside(const Enclosure* enclosure, uint64_t points) noexcept nogil:
    cdef uint64_t found = 0
    while points:
        found |= enclosure.neighbours[lowest_bit(points)]
        points &= points - 1
    return found


cdef inline uint64_t flood(
    const Enclosure* enclosure, uint64_t seeds, uint64_t within
) noexcept nogil:
    cdef uint64_t found = 0, fresh = seeds & within
    while fresh:
        found |= fresh
        fresh = beside(enclosure, fresh) & within & ~found
    return found


cdef uint64_t word(mask, inside) except? 0
cdef Enclosure enclose(const int8_t[:, ::1] stones, const uint8_t[:, ::1] inside) except *
cdef bint play(const Enclosure* enclosure, Stones* stones, int point, int colour) noexcept nogil
cdef Life unconditional_life(
    const Enclosure* enclosure, const Stones* stones, int colour
) noexcept nogil
