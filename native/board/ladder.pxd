from kosumi.native.board.bits cimport Bits, Shape
from kosumi.native.board.board cimport Board


cdef struct Ladders:
    Bits caught  # stones with one liberty that cannot escape, or with two that can be caught
    Bits ataris[2]  # the first moves that catch a two-liberty chain of each colour


cdef Ladders read_ladders(const Shape* shape, const Board* board) noexcept nogil
cdef Bits ladder_escapes(const Shape* shape, const Board* board, int colour) noexcept nogil
