"""What the rollout policy sees of a board, kept up to date move by move.

The 3x3 square around a point is one number, its *code*: a digit for each side, then for each
corner, which says what lies there from one colour's view.
"""

from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memset

from kosumi.native.board.bits cimport (
    NOWHERE, POINTS, Bits, Shape, add, around, bit_count, both, count, drop, either, first, flood,
    has, lowest_bit, neighbour, nothing, only, pop, pop_part, spread, touching, without,
)
from kosumi.native.board.board cimport BLACK, chain_at, colour_at, place
from kosumi.native.board.history cimport SET_UP, BoardHistory, Ply, current


# These are cells and also digits. In a digit, Black is the viewer and White the opponent.
cdef enum:
    EMPTY = 0
    STONE = 1  # The colour is added to this.
    IN_ATARI = 2  # This is added to a stone's value.
    OFF_BOARD = 5
    CELL_KINDS = 6

cdef enum:
    SMALLEST_NAKADE = 3
    LARGEST_NAKADE = 6

# Offsets are (down, across). A corner shows only colour, as the sides tell where the board ends.
SQUARE = ((-1, 0), (0, -1), (0, 1), (1, 0), (-1, -1), (-1, 1), (1, -1), (1, 1))
DIAMOND = (*SQUARE, (-2, 0), (0, -2), (0, 2), (2, 0))
RADICES = (CELL_KINDS,) * 4 + (3,) * 4
TACTIC_COUNT = TACTICS

# A code is a sum of these terms. Black's view is in the low half and White's in the high half.
cdef uint64_t TERMS[8][CELL_KINDS]


cdef int _digit(int offset, int cell, int viewer):
    if cell == EMPTY or cell == OFF_BOARD:
        return cell if offset < 4 else EMPTY
    cdef int kind = (cell - STONE) ^ viewer
    return STONE + (kind if offset < 4 else kind % IN_ATARI)


cdef int _fill_terms() except -1:
    cdef uint64_t unit = 1
    for offset, radix in enumerate(RADICES):
        for cell in range(CELL_KINDS):
            TERMS[offset][cell] = unit * _digit(offset, cell, 0)
            TERMS[offset][cell] |= unit * _digit(offset, cell, 1) << 32
        unit *= radix
    return 0


_fill_terms()


cdef uint64_t codes_at(const PatternBoard* state, const Shape* shape, int point) noexcept nogil:
    cdef int row = shape.stride
    cdef const uint8_t* above = &state.cells[point - row - 1]
    cdef const uint8_t* level = above + row
    cdef const uint8_t* below = level + row
    return (
        TERMS[0][above[1]] + TERMS[1][level[0]] + TERMS[2][level[2]] + TERMS[3][below[1]]
        + TERMS[4][above[0]] + TERMS[5][above[2]] + TERMS[6][below[0]] + TERMS[7][below[2]]
    )


cdef void near_points(const PatternBoard* state, const Shape* shape, int* points) noexcept nogil:
    """List the DIAMOND around the last move. Some of its points may be off the board."""
    cdef int i, last = state.last, row = shape.stride
    cdef int[8] square = [-row, -1, 1, row, -row - 1, -row + 1, row - 1, row + 1]
    for i in range(8):
        points[i] = last + square[i]
    for i in range(4):  # Two steps over one side of the board would come back on the other.
        points[8 + i] = NOWHERE if state.cells[points[i]] == OFF_BOARD else points[i] + square[i]


cdef bint is_pointless(int code) noexcept nogil:
    """Return whether a move with this code is suicide, or fills an own eye that no atari forces."""
    cdef int _place, foe_corners = 0
    cdef int[CELL_KINDS] sides
    memset(sides, 0, sizeof(sides))
    for _place in range(4):
        sides[code % CELL_KINDS] += 1
        code //= CELL_KINDS
    for _place in range(4):
        foe_corners += code % 3 == STONE + 1
        code //= 3
    if sides[STONE] + sides[OFF_BOARD] == 4:
        return foe_corners < (1 if sides[OFF_BOARD] else 2)
    return sides[STONE + IN_ATARI] + sides[STONE + 1] + sides[OFF_BOARD] == 4


cdef void set_up_patterns(PatternBoard* state, const BoardHistory* history) noexcept nogil:
    cdef const Shape* shape = &history.shape
    cdef const Ply* now = current(history)
    cdef Bits stones, chain
    cdef int colour
    state.board, state.in_atari = now.board, nothing()
    for colour in range(2):
        stones = now.board.stones[colour]
        while first(shape, stones):
            chain = pop_part(shape, &stones)
            if count(shape, touching(shape, chain, now.board.empty)) == 1:
                state.in_atari = either(shape, state.in_atari, chain)
    memset(state.cells, OFF_BOARD, POINTS)
    _update_cells(state, shape, shape.on_board)
    state.last, state.tactic_count = NOWHERE, 0
    if now.action != SET_UP and now.action != shape.area and now.mover != now.to_move:
        state.last = shape.point_of[now.action]
        stones = (now - 1).board.stones[now.to_move]
        _find_tactics(state, shape, now.to_move, both(shape, stones, now.board.empty))


cdef Bits play_move(PatternBoard* state, const Shape* shape, int point, int colour) noexcept nogil:
    """Make a legal move, and return the empty points whose codes may have changed."""
    cdef Bits foes = state.board.stones[1 - colour], before = state.in_atari
    cdef Bits captured = nothing(), relieved
    cdef uint64_t sides
    cdef int i
    if place(shape, &state.board, point, colour, False) > 0:
        captured = both(shape, foes, state.board.empty)
        relieved = both(shape, before, state.board.stones[colour])
        relieved = flood(shape, touching(shape, captured, relieved), relieved)
        state.in_atari = without(shape, before, either(shape, captured, relieved))
    if around(shape, &state.in_atari, point) & shape.sides:
        state.in_atari = without(shape, state.in_atari, chain_at(shape, &state.board, point))
    _check_atari(state, shape, point)
    sides = around(shape, &state.board.stones[1 - colour], point) & shape.sides
    while sides:
        _check_atari(state, shape, neighbour(shape, point, sides))
        sides &= sides - 1
    state.last, state.tactic_count = point, 0
    _find_tactics(state, shape, 1 - colour, captured)
    for i in range(1, shape.end):
        captured.word[i] |= before.word[i] ^ state.in_atari.word[i]
    add(&captured, point)
    return _update_cells(state, shape, captured)


cdef inline void _check_atari(PatternBoard* state, const Shape* shape, int stone) noexcept nogil:
    """Add the stone's chain to `in_atari` if it has one liberty. The flood stops at a second."""
    cdef const Bits* empty = &state.board.empty
    cdef uint64_t liberties = around(shape, empty, stone) & shape.sides
    if liberties & (liberties - 1) or has(&state.in_atari, stone):
        return
    cdef const Bits* stones = &state.board.stones[colour_at(&state.board, stone)]
    cdef Bits chain = only(stone), others = empty[0]
    if liberties:
        drop(&others, neighbour(shape, stone, liberties))
    else:
        spread(shape, &chain, stones, stone >> 6, empty)
        drop(&others, first(shape, touching(shape, chain, others)))
        chain = only(stone)
    if spread(shape, &chain, stones, stone >> 6, &others):
        state.in_atari = either(shape, state.in_atari, chain)


cdef Bits _update_cells(PatternBoard* state, const Shape* shape, Bits changed) noexcept nogil:
    """Bring cells up to date, and return the empty points among them and around them."""
    cdef Bits stale = nothing()
    cdef uint64_t word, square = shape.sides | shape.corners | 2ULL << shape.stride
    cdef int i, point, start
    for i in range(1, shape.end):
        word = changed.word[i]
        while word:
            point = 64 * i + lowest_bit(word)
            word &= word - 1
            state.cells[point] = EMPTY if has(&state.board.empty, point) else (
                STONE + (not has(&state.board.stones[BLACK], point))
                + IN_ATARI * has(&state.in_atari, point)
            )
            start = point - shape.stride - 1
            stale.word[start >> 6] |= square << (start & 63)
            stale.word[(start >> 6) + 1] |= square >> 1 >> (63 - (start & 63))
    return both(shape, stale, state.board.empty)


cdef void _find_tactics(
    PatternBoard* state, const Shape* shape, int mover, Bits captured
) noexcept nogil:
    """List the answers to the last move's ataris, and the vital point of the space it opened."""
    cdef const Bits* empty = &state.board.empty
    cdef Bits in_danger, attackers
    cdef uint64_t threatened = around(shape, &state.in_atari, state.last) & shape.sides
    if threatened & around(shape, &state.board.stones[mover], state.last):
        in_danger = both(shape, state.in_atari, state.board.stones[mover])
        in_danger = flood(shape, touching(shape, only(state.last), in_danger), in_danger)
        attackers = both(shape, state.in_atari, state.board.stones[1 - mover])
        attackers = flood(shape, touching(shape, in_danger, attackers), attackers)
        attackers = touching(shape, attackers, empty[0])
        _note(state, shape, without(shape, touching(shape, in_danger, empty[0]), attackers), EXTEND)
        _note(state, shape, attackers, CAPTURE)
    if first(shape, captured) and SMALLEST_NAKADE <= count(shape, captured) <= LARGEST_NAKADE:
        _note(state, shape, _vital_point(shape, captured), VITAL_POINT)


cdef inline void _note(
    PatternBoard* state, const Shape* shape, Bits points, Tactic tactic
) noexcept nogil:
    while first(shape, points) and state.tactic_count < MAX_TACTICS:
        state.tactic_points[state.tactic_count] = pop(shape, &points)
        state.tactics[state.tactic_count] = tactic
        state.tactic_count += 1


cdef Bits _vital_point(const Shape* shape, Bits space) noexcept nogil:
    """Return the point with more neighbours in the space than any other, or else an empty set."""
    cdef Bits left = space, vital = nothing()
    cdef int point, neighbours, most = 1
    while first(shape, left):
        point = pop(shape, &left)
        neighbours = bit_count(around(shape, &space, point) & shape.sides)
        if neighbours >= most:
            vital = only(point) if neighbours > most else nothing()
            most = neighbours
    return vital
