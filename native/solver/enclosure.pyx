"""Moves and Benson's unconditional life within an enclosure."""

from libc.stdint cimport int8_t, uint8_t, uint64_t
from libc.string cimport memset

import numpy as np

from kosumi.native.board.bits cimport bit_count, lowest_bit


cdef uint64_t word(mask, inside) except? 0:
    """Pack the part of a mask that lies inside."""
    if mask is None:
        return 0
    bits = np.packbits(np.asarray(mask, bool).reshape(inside.shape)[inside], bitorder="little")
    return int.from_bytes(bits.tobytes(), "little")


cdef Enclosure enclose(const int8_t[:, ::1] stones, const uint8_t[:, ::1] inside) except *:
    if np.count_nonzero(inside) > MAX_POINTS:
        raise ValueError(f"an enclosure has at most {MAX_POINTS} points")
    cdef const Py_ssize_t[:, ::1] index = np.cumsum(inside, dtype=np.intp).reshape(len(inside), -1)
    cdef Enclosure enclosure
    cdef Py_ssize_t row, column, y, x, point
    cdef int side
    memset(&enclosure, 0, sizeof(Enclosure))
    for row in range(stones.shape[0]):
        for column in range(stones.shape[1]):
            if not inside[row, column]:
                continue
            point = index[row, column] - 1
            enclosure.points |= 1ULL << point
            for side in range(4):
                y, x = row + (side == 0) - (side == 1), column + (side == 2) - (side == 3)
                if not (0 <= y < stones.shape[0] and 0 <= x < stones.shape[1]):
                    continue
                if inside[y, x]:
                    enclosure.neighbours[point] |= 1ULL << (index[y, x] - 1)
                else:
                    enclosure.safe[0] |= <uint64_t>(stones[y, x] >= 0) << point
                    enclosure.safe[1] |= <uint64_t>(stones[y, x] <= 0) << point
    return enclosure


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
    cdef uint64_t anchored = flood(enclosure, enclosure.safe[colour], own)
    cdef uint64_t doubtful = own & ~anchored, unchecked, chain, near
    cdef uint64_t[MAX_POINTS] regions
    cdef int i, vital, count = 0
    rest &= ~flood(enclosure, enclosure.safe[1 - colour] | enclosure.false_eyes, rest)
    while rest:
        regions[count] = flood(enclosure, 1ULL << lowest_bit(rest), rest)
        rest &= ~regions[count]
        count += 1
    unchecked = doubtful
    while unchecked and count:
        chain = flood(enclosure, 1ULL << lowest_bit(unchecked), own)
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
