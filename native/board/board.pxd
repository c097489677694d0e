from libc.stdint cimport uint64_t

from kosumi.native.board.bits cimport Bits, Shape, around


cdef enum:
    BLACK = 0
    WHITE = 1
    ILLEGAL = -1


cdef struct Board:
    Bits stones[2]
    Bits empty
    uint64_t hash  # the Zobrist hash of the stones alone
    int ko  # the point that the simple ko bans, or NOWHERE


cdef inline bint is_eye(
    const Shape* shape, const Board* board, int point, int colour
) noexcept nogil:
    cdef uint64_t square = around(shape, &shape.on_board, point)
    if square & shape.sides & ~around(shape, &board.stones[colour], point):
        return False
    cdef uint64_t foes = around(shape, &board.stones[1 - colour], point) & shape.corners
    # One opposing diagonal spoils an eye on the edge; in the open it takes two.
    return not (foes & (foes - 1) if square & shape.corners == shape.corners else foes)


cdef void set_shape(Shape* shape, int width, int height) noexcept nogil
cdef void clear(const Shape* shape, Board* board) noexcept nogil
cdef void put(Board* board, int point, int colour) noexcept nogil
cdef int place(const Shape* shape, Board* board, int point, int colour, bint suicide) noexcept nogil
cdef int colour_at(const Board* board, int point) noexcept nogil
cdef Bits chain_at(const Shape* shape, const Board* board, int point) noexcept nogil
cdef Bits liberties_at(const Shape* shape, const Board* board, int point) noexcept nogil
cdef Bits rescuing_captures(const Shape* shape, const Board* board, int point) noexcept nogil
cdef int self_atari_size(
    const Shape* shape, const Board* board, int point, int colour
) noexcept nogil
