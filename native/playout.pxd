from libc.stdint cimport uint64_t

from native.bits cimport Shape
from native.board cimport Board


cdef void play_out(
    const Shape* shape, Board* board, int colour, bint careful, uint64_t* random
) noexcept nogil
