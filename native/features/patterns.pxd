from libc.stdint cimport uint64_t

from kosumi.native.board.board cimport Board
from kosumi.native.board.history cimport BoardHistory


cdef class RolloutPolicy:
    # Each table holds e to the power of its weights.
    cdef float[::1] shapes, tactics
    cdef float[:, ::1] near_shapes, replies

    cdef void play_out(
        self, const BoardHistory* history, Board* board, uint64_t* random
    ) noexcept nogil
