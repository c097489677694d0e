from libc.stdint cimport uint64_t

from kosumi.native.board.bits cimport Shape
from kosumi.native.board.board cimport Board


cdef void play_out(
    const Shape* shape, Board* board, int colour, bint careful, uint64_t* random
) noexcept nogil
