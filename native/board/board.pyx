"""Stones on a board: placing, capturing and the simple ko. Superko lives in `history`."""

from libc.stdint cimport uint64_t
from libc.string cimport memset

from kosumi.native.board.bits cimport (
    NOWHERE, POINTS, Bits, Shape, add, around, bit_count, count, drop, either, first, flood, has,
    lowest_bit, neighbour, nothing, only, part_at, pop_part, spread, touching,
)
from kosumi.native.rng cimport scramble


cdef uint64_t STONE_HASH[2][POINTS]
for _point in range(POINTS):
    STONE_HASH[BLACK][_point] = scramble(2 * _point + 1)
    STONE_HASH[WHITE][_point] = scramble(2 * _point + 2)


cdef void set_shape(Shape* shape, int width, int height) noexcept nogil:
    cdef int action, point, stride = width + 1
    memset(shape, 0, sizeof(Shape))
    shape.width, shape.height, shape.area, shape.stride = width, height, width * height, stride
    shape.end = 1 + (height * stride + 63) // 64
    shape.sides = 2ULL | 5ULL << stride | 2ULL << 2 * stride
    shape.corners = 5ULL | 5ULL << 2 * stride
    for action in range(shape.area):
        point = 64 + action // width * stride + action % width
        shape.point_of[action] = point
        shape.action_of[point] = action
        add(&shape.on_board, point)


cdef void clear(const Shape* shape, Board* board) noexcept nogil:
    memset(board, 0, sizeof(Board))
    board.empty = shape.on_board


cdef void put(Board* board, int point, int colour) noexcept nogil:
    """Add a stone to an empty point, capturing nothing."""
    add(&board.stones[colour], point)
    drop(&board.empty, point)
    board.hash ^= STONE_HASH[colour][point]


cdef inline void _lift(Board* board, int point, int colour) noexcept nogil:
    drop(&board.stones[colour], point)
    add(&board.empty, point)
    board.hash ^= STONE_HASH[colour][point]


cdef inline int _remove(
    const Shape* shape, Board* board, const Bits* chain, int colour
) noexcept nogil:
    cdef int i, removed = 0
    cdef uint64_t word
    for i in range(1, shape.end):
        word = chain.word[i]
        board.stones[colour].word[i] &= ~word
        board.empty.word[i] |= word
        while word:
            board.hash ^= STONE_HASH[colour][64 * i + lowest_bit(word)]
            word &= word - 1
            removed += 1
    return removed


cdef inline bint _is_smothered(
    const Shape* shape, const Board* board, int point, int colour, Bits* chain
) noexcept nogil:
    """Return whether the chain at a point has no liberty. `chain` receives the stones seen."""
    chain[0] = only(point)
    return spread(shape, chain, &board.stones[colour], point >> 6, &board.empty)


cdef int place(
    const Shape* shape, Board* board, int point, int colour, bint suicide
) noexcept nogil:
    """Play on an empty point and return how many stones left the board, or ILLEGAL with no change.

    The caller enforces ko. `suicide` allows a chain to take itself off; a lone stone never may.
    """
    cdef int foe = 1 - colour, removed = 0, victim = NOWHERE, stone
    cdef uint64_t foes = around(shape, &board.stones[foe], point) & shape.sides
    cdef uint64_t friends = around(shape, &board.stones[colour], point) & shape.sides
    cdef uint64_t air = around(shape, &board.empty, point) & shape.sides
    cdef Bits chain
    put(board, point, colour)
    while foes:
        stone = neighbour(shape, point, foes)
        foes &= foes - 1
        if around(shape, &board.empty, stone) & shape.sides:
            continue
        if _is_smothered(shape, board, stone, foe, &chain):
            removed += _remove(shape, board, &chain, foe)
            victim = stone
        foes &= ~around(shape, &chain, point)
    if not (air or removed) and (not friends or _is_smothered(shape, board, point, colour, &chain)):
        if not (suicide and friends):
            _lift(board, point, colour)
            return ILLEGAL
        removed = _remove(shape, board, &chain, colour)
    board.ko = victim if removed == 1 and not air and not friends else NOWHERE
    return removed


cdef int colour_at(const Board* board, int point) noexcept nogil:
    """Return the colour of the stone on an occupied point."""
    return WHITE if has(&board.stones[WHITE], point) else BLACK


cdef Bits chain_at(const Shape* shape, const Board* board, int point) noexcept nogil:
    return part_at(shape, &board.stones[colour_at(board, point)], point)


cdef Bits liberties_at(const Shape* shape, const Board* board, int point) noexcept nogil:
    return touching(shape, chain_at(shape, board, point), board.empty)


cdef Bits rescuing_captures(const Shape* shape, const Board* board, int point) noexcept nogil:
    """Return the moves that capture a neighbour of the chain at a point."""
    cdef Bits foes = board.stones[1 - colour_at(board, point)]
    cdef Bits captures = nothing(), liberties
    foes = flood(shape, touching(shape, chain_at(shape, board, point), foes), foes)
    while first(shape, foes):
        liberties = touching(shape, pop_part(shape, &foes), board.empty)
        if count(shape, liberties) == 1:
            captures = either(shape, captures, liberties)
    return captures


cdef int self_atari_size(
    const Shape* shape, const Board* board, int point, int colour
) noexcept nogil:
    """Return how many own stones a move leaves in atari while capturing nothing, or ILLEGAL."""
    if bit_count(around(shape, &board.empty, point) & shape.sides) > 1:
        return 0
    cdef Board after = board[0]
    cdef int removed = place(shape, &after, point, colour, False)
    if removed:
        return ILLEGAL if removed == ILLEGAL else 0
    cdef Bits chain = chain_at(shape, &after, point)
    return count(shape, chain) if count(shape, touching(shape, chain, after.empty)) == 1 else 0
