from kosumi.native.board.bits cimport Bits, Shape
from kosumi.native.board.board cimport Board


cdef Bits area_of(const Shape* shape, const Board* board, int colour) noexcept nogil
cdef int area_lead(const Shape* shape, const Board* board) noexcept nogil
cdef Bits seki_like(const Shape* shape, const Board* board, const Bits* areas) noexcept nogil
cdef Bits pass_alive(
    const Shape* shape, const Board* board, int colour, bint suicide, bint open_too
) noexcept nogil
