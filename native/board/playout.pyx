"""Random games to the end, under simple ko and without suicide.

A light playout draws evenly from the legal moves that fill no eye. A careful playout also answers
ataris and keeps chains out of self-atari, which is slower but leaves life, death and seki standing.
"""

from libc.stdint cimport int16_t, uint64_t

from kosumi.native.board.bits cimport (
    MAX_AREA, NOWHERE, Bits, Shape, around, count, first, lowest_bit, neighbour, nothing, pop,
)
from kosumi.native.board.board cimport (
    ILLEGAL, Board, is_eye, liberties_at, place, rescuing_captures, self_atari_size,
)
from kosumi.native.rng cimport random_below


cdef enum:
    LARGEST_SACRIFICE = 4  # stones, which is enough for most killing shapes inside an eye


cdef struct Vacancies:
    int size
    int16_t points[MAX_AREA]


cdef void play_out(
    const Shape* shape, Board* board, int colour, bint careful, uint64_t* random
) noexcept nogil:
    cdef Vacancies vacancies
    cdef int point = NOWHERE, passes = 0
    cdef int moves_left = 3 * shape.area  # The limit ends the cycles that simple ko allows.
    _list_empty(shape, board, &vacancies)
    while passes < 2 and moves_left:
        point = _answer_atari(shape, board, colour, point) if careful and point else NOWHERE
        if point:
            _list_empty(shape, board, &vacancies)
        else:
            point = _play_anywhere(shape, board, colour, careful, &vacancies, random)
        passes = 0 if point else passes + 1
        colour = 1 - colour
        moves_left -= 1


cdef inline void _list_empty(
    const Shape* shape, const Board* board, Vacancies* vacancies
) noexcept nogil:
    cdef int i, size = 0
    cdef uint64_t word
    for i in range(1, shape.end):
        word = board.empty.word[i]
        while word:
            vacancies.points[size] = 64 * i + lowest_bit(word)
            size += 1
            word &= word - 1
    vacancies.size = size


cdef inline int _play_anywhere(
    const Shape* shape, Board* board, int colour, bint careful, Vacancies* vacancies,
    uint64_t* random,
) noexcept nogil:
    """Play a random move and return its point, or pass and return NOWHERE."""
    cdef int index, point, removed, untried = vacancies.size
    while untried:
        index = random_below(random, untried)
        point = vacancies.points[index]
        untried -= 1
        vacancies.points[index] = vacancies.points[untried]
        vacancies.points[untried] = point
        if point == board.ko or is_eye(shape, board, point, colour):
            continue
        if careful and self_atari_size(shape, board, point, colour) > LARGEST_SACRIFICE:
            continue
        removed = place(shape, board, point, colour, False)
        if removed == ILLEGAL:
            continue
        if removed:
            _list_empty(shape, board, vacancies)
        else:
            vacancies.size -= 1
            vacancies.points[untried] = vacancies.points[vacancies.size]
        return point
    board.ko = NOWHERE
    return NOWHERE


cdef int _answer_atari(const Shape* shape, Board* board, int colour, int last) noexcept nogil:
    """Capture the last move's chain or save a chain it put in atari. Return the move or NOWHERE."""
    cdef Bits answers = nothing(), liberties = liberties_at(shape, board, last)
    cdef uint64_t friends = around(shape, &board.stones[colour], last) & shape.sides
    cdef int point
    if count(shape, liberties) == 1:
        answers = liberties
    while friends and not first(shape, answers):
        point = neighbour(shape, last, friends)
        friends &= friends - 1
        liberties = liberties_at(shape, board, point)
        if count(shape, liberties) == 1:
            answers = rescuing_captures(shape, board, point)
            if not first(shape, answers):
                answers = liberties
    while first(shape, answers):
        point = pop(shape, &answers)
        if point != board.ko and self_atari_size(shape, board, point, colour) == 0:
            place(shape, board, point, colour, False)
            return point
    return NOWHERE
