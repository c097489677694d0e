from libc.stdint cimport uint8_t, uint64_t

from kosumi.native.board.bits cimport POINTS, Bits, Shape
from kosumi.native.board.board cimport Board
from kosumi.native.board.history cimport BoardHistory


cdef enum:
    CODES = 104976  # six kinds of cell for each of four sides, and three for each of four corners
    NEAR = 12  # points in the diamond around a move
    MAX_TACTICS = 16


cdef enum Tactic:
    EXTEND, CAPTURE, VITAL_POINT, TACTICS


cdef struct PatternBoard:
    Board board
    Bits in_atari
    uint8_t cells[POINTS]
    int last  # the point of the last move, or NOWHERE
    int tactic_count
    int tactic_points[MAX_TACTICS]
    Tactic tactics[MAX_TACTICS]


cdef void set_up_patterns(PatternBoard* state, const BoardHistory* history) noexcept nogil
cdef Bits play_move(PatternBoard* state, const Shape* shape, int point, int colour) noexcept nogil
cdef uint64_t codes_at(const PatternBoard* state, const Shape* shape, int point) noexcept nogil
cdef void near_points(const PatternBoard* state, const Shape* shape, int* points) noexcept nogil
cdef bint is_pointless(int code) noexcept nogil


cdef inline int code_for(uint64_t codes, int colour) noexcept nogil:
    return (codes >> 32 * colour) & 0xFFFFFFFFULL
