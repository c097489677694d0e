"""Ladder reading. A chain is caught if unbroken ataris take it without winning a ko."""

from kosumi.native.board.bits cimport (
    NOWHERE, Bits, Shape, add, around, bit_count, count, either, first, nothing, pop, pop_part,
    touching, without,
)
from kosumi.native.board.board cimport ILLEGAL, Board, liberties_at, place, rescuing_captures


cdef enum:
    # A reading that runs past either limit counts as an escape.
    MAX_MOVES = 10000
    MAX_DEPTH = 200


cdef struct Reading:
    const Shape* shape
    int prey  # a stone of the hunted chain
    int defender
    int moves_left


cdef Ladders read_ladders(const Shape* shape, const Board* board) noexcept nogil:
    cdef Ladders ladders
    cdef Reading reading
    cdef Bits stones, chain, liberties
    cdef Board after
    cdef int colour, atari, liberty_count
    ladders.caught = ladders.ataris[0] = ladders.ataris[1] = nothing()
    for colour in range(2):
        stones = board.stones[colour]
        while first(shape, stones):
            chain = pop_part(shape, &stones)
            liberties = touching(shape, chain, board.empty)
            liberty_count = count(shape, liberties)
            reading = Reading(shape, first(shape, chain), colour, MAX_MOVES)
            if liberty_count == 1 and not _escapes(&reading, board, 0):
                ladders.caught = either(shape, ladders.caught, chain)
            while liberty_count == 2 and first(shape, liberties):
                atari = pop(shape, &liberties)
                if _try(&reading, board, atari, 1 - colour, &after):
                    if not _escapes(&reading, &after, 0):
                        ladders.caught = either(shape, ladders.caught, chain)
                        add(&ladders.ataris[colour], atari)
    return ladders


cdef Bits ladder_escapes(const Shape* shape, const Board* board, int colour) noexcept nogil:
    """The moves that get a chain of this colour out of atari, and out of any ladder."""
    cdef Bits escapes = nothing(), stones = board.stones[colour], chain, moves
    cdef Reading reading
    cdef Board after
    cdef int move
    while first(shape, stones):
        chain = pop_part(shape, &stones)
        moves = touching(shape, chain, board.empty)
        if count(shape, moves) != 1:
            continue
        reading = Reading(shape, first(shape, chain), colour, MAX_MOVES)
        moves = either(shape, moves, rescuing_captures(shape, board, reading.prey))
        while first(shape, moves):
            move = pop(shape, &moves)
            if _try(&reading, board, move, colour, &after) and not _is_caught(&reading, &after, 1):
                add(&escapes, move)
    return escapes


cdef bint _try(
    Reading* reading, const Board* board, int point, int colour, Board* after
) noexcept nogil:
    # The ko ban binds only the attacker, so the defender wins every ko.
    if point == board.ko and colour != reading.defender:
        return False
    reading.moves_left -= 1
    after[0] = board[0]
    return place(reading.shape, after, point, colour, False) != ILLEGAL


cdef bint _escapes(Reading* reading, const Board* board, int depth) noexcept nogil:
    """Return whether the defender, to move after an atari, can escape."""
    cdef const Shape* shape = reading.shape
    cdef Bits liberties = liberties_at(shape, board, reading.prey)
    if count(shape, liberties) > 1 or depth > MAX_DEPTH or reading.moves_left < 0:
        return True
    if bit_count(around(shape, &board.empty, first(shape, liberties)) & shape.sides) > 2:
        return True
    # Most escapes are extensions, and captures are costly to find.
    if _escapes_by(reading, board, liberties, depth):
        return True
    cdef Bits captures = rescuing_captures(shape, board, reading.prey)
    return _escapes_by(reading, board, without(shape, captures, liberties), depth)


cdef inline bint _escapes_by(
    Reading* reading, const Board* board, Bits moves, int depth
) noexcept nogil:
    cdef Board after
    while first(reading.shape, moves):
        if _try(reading, board, pop(reading.shape, &moves), reading.defender, &after):
            if not _is_caught(reading, &after, depth + 1):
                return True
    return False


cdef bint _is_caught(Reading* reading, const Board* board, int depth) noexcept nogil:
    """Return whether the attacker, to move, can catch the prey."""
    cdef const Shape* shape = reading.shape
    cdef Bits moves = liberties_at(shape, board, reading.prey)
    cdef int atari, kos = 0, liberty_count = count(shape, moves)
    cdef Board after
    if liberty_count != 2:
        return liberty_count < 2
    while first(shape, moves):
        atari = pop(shape, &moves)
        if atari == board.ko:
            kos += _takes_ko(reading, board, atari)
        elif _try(reading, board, atari, 1 - reading.defender, &after):
            if after.ko != NOWHERE:
                kos += 1
            elif not _escapes(reading, &after, depth + 1):
                return True
    return kos == 2 and _dies_in_double_ko(reading, board)


cdef bint _takes_ko(Reading* reading, const Board* board, int point) noexcept nogil:
    cdef Board after = board[0]
    cdef int removed = place(reading.shape, &after, point, 1 - reading.defender, False)
    return removed == 1 and after.ko != NOWHERE


cdef bint _dies_in_double_ko(Reading* reading, const Board* board) noexcept nogil:
    """Return whether a chain with two ko liberties gains no more by capturing or connecting."""
    cdef const Shape* shape = reading.shape
    cdef Bits mouths = liberties_at(shape, board, reading.prey)
    cdef Board after
    while first(shape, mouths):
        if _try(reading, board, pop(shape, &mouths), reading.defender, &after):
            if count(shape, liberties_at(shape, &after, reading.prey)) > 2:
                return False
    return not first(shape, rescuing_captures(shape, board, reading.prey))
