from kosumi.native.board.history cimport BoardHistory


cdef class Position:
    cdef BoardHistory history
    cdef object _rules

    cdef int reserve(self, int more_plies) except -1
    cpdef Position copy(self)
