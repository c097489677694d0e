# Sets of points. Everything here is inline, because calls between Cython modules never are.
#
# A *point* is a bit index: 64 + row * stride + column, where stride is width + 1. The spare column
# and an empty word at each end let shifts run off the board without a test.
# An *action* is row * width + column, from the top left; the action `area` is the pass.
from libc.stdint cimport int16_t, uint64_t
from libc.string cimport memset


cdef extern from "portable.h" nogil:
    int lowest_bit(uint64_t word)
    int bit_count(uint64_t word)


cdef enum:
    MIN_SIDE = 2
    MAX_SIDE = 25
    MAX_AREA = 625
    WORDS = 13
    POINTS = 832
    NOWHERE = 0  # This point is on no board.


cdef struct Bits:
    uint64_t word[WORDS]


cdef struct Shape:
    int width, height, area, stride
    int end  # The words in use are 1 to end - 1.
    uint64_t sides, corners  # masks for the result of `around`
    Bits on_board
    int16_t point_of[MAX_AREA]
    int16_t action_of[POINTS]


cdef inline bint has(const Bits* bits, int point) noexcept nogil:
    return (bits.word[point >> 6] >> (point & 63)) & 1


cdef inline void add(Bits* bits, int point) noexcept nogil:
    bits.word[point >> 6] |= 1ULL << (point & 63)


cdef inline void drop(Bits* bits, int point) noexcept nogil:
    bits.word[point >> 6] &= ~(1ULL << (point & 63))


cdef inline Bits nothing() noexcept nogil:
    cdef Bits bits
    memset(&bits, 0, sizeof(Bits))
    return bits


cdef inline Bits only(int point) noexcept nogil:
    cdef Bits bits = nothing()
    add(&bits, point)
    return bits


cdef inline Bits both(const Shape* shape, Bits a, Bits b) noexcept nogil:
    cdef int i
    for i in range(1, shape.end):
        a.word[i] &= b.word[i]
    return a


cdef inline Bits either(const Shape* shape, Bits a, Bits b) noexcept nogil:
    cdef int i
    for i in range(1, shape.end):
        a.word[i] |= b.word[i]
    return a


cdef inline Bits without(const Shape* shape, Bits a, Bits b) noexcept nogil:
    cdef int i
    for i in range(1, shape.end):
        a.word[i] &= ~b.word[i]
    return a


cdef inline int count(const Shape* shape, Bits bits) noexcept nogil:
    cdef int i, total = 0
    for i in range(1, shape.end):
        total += bit_count(bits.word[i])
    return total


cdef inline int first(const Shape* shape, Bits bits) noexcept nogil:
    """Return the lowest point of a set, or NOWHERE (which is false) if the set is empty."""
    cdef int i
    for i in range(1, shape.end):
        if bits.word[i]:
            return 64 * i + lowest_bit(bits.word[i])
    return NOWHERE


cdef inline int pop(const Shape* shape, Bits* bits) noexcept nogil:
    cdef int point = first(shape, bits[0])
    drop(bits, point)
    return point


cdef inline uint64_t around(const Shape* shape, const Bits* bits, int point) noexcept nogil:
    """Return the 3x3 square at a point as one word. `neighbour` turns its bits into points."""
    cdef int start = point - shape.stride - 1
    cdef int i = start >> 6, shift = start & 63
    return (bits.word[i] >> shift) | (bits.word[i + 1] << 1 << (63 - shift))


cdef inline int neighbour(const Shape* shape, int point, uint64_t square) noexcept nogil:
    return point - shape.stride - 1 + lowest_bit(square)


cdef inline uint64_t adjacent_word(const Bits* bits, int i, int stride) noexcept nogil:
    cdef uint64_t before = bits.word[i - 1], word = bits.word[i], after = bits.word[i + 1]
    return (
        word << 1 | before >> 63 | word >> 1 | after << 63
        | word << stride | before >> (64 - stride) | word >> stride | after << (64 - stride)
    )


cdef inline Bits touching(const Shape* shape, Bits bits, Bits among) noexcept nogil:
    """Return the points of `among` that are next to a point of `bits`."""
    cdef int i
    for i in range(1, shape.end):
        among.word[i] &= adjacent_word(&bits, i, shape.stride)
    return among


cdef inline bint spread(
    const Shape* shape, Bits* found, const Bits* within, int i, const Bits* fatal
) noexcept nogil:
    """Grow `found`, whose seeds are in word `i`, through `within`.

    Stops and returns False on touching a point of `fatal`, which may be NULL. Filling one word at a
    time keeps the inner loop in registers and never visits the words that a chain does not reach.
    """
    cdef int stride = shape.stride
    cdef uint64_t word, grown, edge, fresh, due = 1ULL << i
    while due:
        i = lowest_bit(due)
        due &= due - 1
        edge = adjacent_word(fatal, i, stride) if fatal else 0
        word, grown = 0, found.word[i]
        while grown != word:
            if grown & edge:
                found.word[i] = grown
                return False
            word = grown
            grown |= (word << 1 | word >> 1 | word << stride | word >> stride) & within.word[i]
        found.word[i] = word
        fresh = (word << 63 | word << (64 - stride)) & within.word[i - 1] & ~found.word[i - 1]
        found.word[i - 1] |= fresh
        due |= <uint64_t>(fresh != 0) << (i - 1)
        fresh = (word >> 63 | word >> (64 - stride)) & within.word[i + 1] & ~found.word[i + 1]
        found.word[i + 1] |= fresh
        due |= <uint64_t>(fresh != 0) << (i + 1)
    return True


cdef inline Bits part_at(const Shape* shape, const Bits* bits, int point) noexcept nogil:
    """Return the connected part of `bits` that holds `point`."""
    cdef Bits part = only(point)
    spread(shape, &part, bits, point >> 6, NULL)
    return part


cdef inline Bits flood(const Shape* shape, Bits seeds, Bits within) noexcept nogil:
    """Return the connected parts of `within` that hold a seed."""
    cdef Bits found = both(shape, seeds, within)
    cdef int i
    for i in range(1, shape.end):
        if found.word[i]:
            spread(shape, &found, &within, i, NULL)
    return found


cdef inline Bits pop_part(const Shape* shape, Bits* bits) noexcept nogil:
    """Take one connected part out of a set that is not empty."""
    cdef Bits part = part_at(shape, bits, first(shape, bits[0]))
    cdef int i
    for i in range(1, shape.end):
        bits.word[i] &= ~part.word[i]
    return part
