"""Moves and Benson's unconditional life within an enclosure."""

from libc.stdint cimport uint64_t

from kosumi.native.board.bits cimport bit_count, lowest_bit


cdef inline uint64_t _flood(
    const Enclosure* enclosure, uint64_t seeds, uint64_t within
) noexcept nogil:
    cdef uint64_t found = 0, fresh = seeds & within
    while fresh:
        found |= fresh
        fresh = beside(enclosure, fresh) & within & ~found
    return found


cdef inline uint64_t _smothered(
    const Enclosure* enclosure, const Stones* stones, uint64_t stone, int colour
) noexcept nogil:
    """Return the chain of a stone if it has no liberty, and otherwise nothing."""
    cdef uint64_t empty = ~(stones.of[0] | stones.of[1]), chain = 0, fresh = stone, near
    while fresh:
        near = beside(enclosure, fresh)
        if near & empty or fresh & enclosure.safe[colour]:
            return 0
        chain |= fresh
        fresh = near & stones.of[colour] & ~chain
    return chain


cdef bint play(const Enclosure* enclosure, Stones* stones, int point, int colour) noexcept nogil:
    """Play on an empty point. A move that is illegal returns False, and spoils `stones`."""
    cdef uint64_t stone = 1ULL << point, near = enclosure.neighbours[point]
    cdef uint64_t foes = near & stones.of[1 - colour], captured = 0, lost
    cdef bint is_surrounded = foes == near and not stone & enclosure.safe[colour]
    if stone == stones.ko:
        return False
    stones.of[colour] |= stone
    while foes:
        captured |= _smothered(enclosure, stones, 1ULL << lowest_bit(foes), 1 - colour)
        foes &= (foes - 1) & ~captured
    stones.of[1 - colour] &= ~captured
    stones.ko = captured if is_surrounded and bit_count(captured) == 1 else 0
    lost = _smothered(enclosure, stones, stone, colour)
    stones.of[colour] &= ~lost
    return not lost or (enclosure.suicide and lost != stone)


cdef Life unconditional_life(
    const Enclosure* enclosure, const Stones* stones, int colour
) noexcept nogil:
    """Strike out each chain with fewer than two vital regions, and the regions that it borders."""
    cdef uint64_t own = stones.of[colour], rest = enclosure.points & ~own
    cdef uint64_t needed = rest if enclosure.suicide else rest & ~stones.of[1 - colour]
    cdef uint64_t anchored = _flood(enclosure, enclosure.safe[colour], own)
    cdef uint64_t doubtful = own & ~anchored, unchecked, chain, near
    cdef uint64_t[MAX_POINTS] regions
    cdef int i, vital, count = 0
    rest &= ~_flood(enclosure, enclosure.safe[1 - colour] | enclosure.false_eyes, rest)
    while rest:
        regions[count] = _flood(enclosure, 1ULL << lowest_bit(rest), rest)
        rest &= ~regions[count]
        count += 1
    unchecked = doubtful
    while unchecked and count:
        chain = _flood(enclosure, 1ULL << lowest_bit(unchecked), own)
        near, vital = beside(enclosure, chain), 0
        unchecked &= ~chain
        for i in range(count):
            vital += regions[i] & near != 0 and not regions[i] & needed & ~near
        if vital < 2:
            doubtful &= ~chain
            unchecked = doubtful
            for i in range(count - 1, -1, -1):
                if regions[i] & near:
                    count -= 1
                    regions[i] = regions[count]
    return Life(anchored | doubtful if count else anchored, count)
