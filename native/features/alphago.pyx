"""The inputs of AlphaGo's networks (Silver et al., 2016).

docs/contributors/inference.md lists the planes.
"""

from kosumi.native.board.bits cimport (
    Bits, Shape, both, count, drop, first, has, pop, pop_part, touching, without,
)
from kosumi.native.board.board cimport BLACK, Board, chain_at, place
from kosumi.native.features.planes cimport Canvas, FeatureSet, draw, draw_colours, mark
from kosumi.native.board.ladder cimport ladder_escapes, read_ladders
from kosumi.native.board.history cimport (
    SET_UP, BoardHistory, Ply, current, legal_points, points_outside_eyes,
)


cdef enum:
    STEPS = 8  # planes for each count; the last plane also shows all higher counts
    ONES = 3
    AGE = 4
    LIBERTIES = 12
    CAPTURE_SIZE = 20
    SELF_ATARI_SIZE = 28
    LIBERTIES_AFTER = 36
    LADDER_CAPTURE = 44
    LADDER_ESCAPE = 45
    SENSIBLE = 46
    PLANES = 48  # The last plane is all zeros.


cdef class AlphaGo(FeatureSet):
    def __cinit__(self):
        self.name, self.planes, self.scalars = "alphago", PLANES, 1

    cdef void write(
        self, const BoardHistory* history, int symmetry, float* planes, float* scalars
    ) noexcept nogil:
        FeatureSet.write(self, history, symmetry, planes, scalars)
        cdef const Shape* shape = &history.shape
        cdef Canvas canvas = Canvas(shape, symmetry, planes)
        cdef const Ply* now = current(history)
        cdef Bits banned
        cdef Bits legal = legal_points(history, &banned)
        cdef Bits captures = read_ladders(shape, &now.board).ataris[1 - now.to_move]
        cdef Bits escapes = ladder_escapes(shape, &now.board, now.to_move)
        draw_colours(&canvas, now)
        draw(&canvas, ONES, shape.on_board)
        _draw_ages(&canvas, now)
        _draw_liberties(&canvas, &now.board)
        _draw_consequences(&canvas, now, legal)
        draw(&canvas, LADDER_CAPTURE, both(shape, captures, legal))
        draw(&canvas, LADDER_ESCAPE, both(shape, escapes, legal))
        draw(&canvas, SENSIBLE, points_outside_eyes(history))
        scalars[0] = now.to_move == BLACK


cdef inline int _step(int number) noexcept nogil:
    """Return which of a count's planes shows `number`, which is at least 1."""
    return min(number, <int>STEPS) - 1


cdef void _draw_ages(const Canvas* canvas, const Ply* now) noexcept nogil:
    cdef const Shape* shape = canvas.shape
    cdef Bits stones = without(shape, shape.on_board, now.board.empty)
    cdef int age, point
    for age in range(STEPS - 1):
        if (now - age).action == SET_UP:
            break
        if (now - age).action != shape.area:
            point = shape.point_of[(now - age).action]
            if has(&stones, point):
                mark(canvas, AGE + age, point, 1)
                drop(&stones, point)
    draw(canvas, AGE + STEPS - 1, stones)


cdef void _draw_liberties(const Canvas* canvas, const Board* board) noexcept nogil:
    cdef const Shape* shape = canvas.shape
    cdef Bits stones, chain
    cdef int colour
    for colour in range(2):
        stones = board.stones[colour]
        while first(shape, stones):
            chain = pop_part(shape, &stones)
            draw(canvas, LIBERTIES + _step(_liberty_count(shape, board, chain)), chain)


cdef void _draw_consequences(const Canvas* canvas, const Ply* now, Bits legal) noexcept nogil:
    cdef const Shape* shape = canvas.shape
    cdef Board after
    cdef Bits chain
    cdef int point, captured, liberties
    while first(shape, legal):
        point, after = pop(shape, &legal), now.board
        captured = place(shape, &after, point, now.to_move, False)
        if captured < 0:
            continue  # The move is a suicide that these rules allow.
        chain = chain_at(shape, &after, point)
        liberties = _liberty_count(shape, &after, chain)
        mark(canvas, CAPTURE_SIZE + _step(captured + 1), point, 1)
        mark(canvas, LIBERTIES_AFTER + _step(liberties), point, 1)
        if liberties == 1:
            mark(canvas, SELF_ATARI_SIZE + _step(count(shape, chain)), point, 1)


cdef inline int _liberty_count(const Shape* shape, const Board* board, Bits chain) noexcept nogil:
    return count(shape, touching(shape, chain, board.empty))
