from libc.stdint cimport uint64_t

from kosumi.native.search.node cimport Estimate


cdef enum Status:
    ONGOING
    UNSCORED  # Play has stopped, but the result has to be estimated.
    DECIDED


cdef class Environment:
    cdef readonly int action_count
    cdef readonly int slots  # how many states its network buffers hold
    cdef bint taken  # A Searcher has claimed this environment.

    cdef int claim(self) except -1
    cdef int raise_any_error(self) except -1

    # Moving about
    cdef void rewind(self) noexcept nogil
    cdef void step(self, int action) noexcept nogil

    # The current state
    cdef int side(self) noexcept nogil
    cdef Status status(self, Estimate* result) noexcept nogil
    cdef int legal_actions(self, int* actions) noexcept nogil
    cdef uint64_t key(self) noexcept nogil
    cdef uint64_t history_hash(self) noexcept nogil
    cdef uint64_t pattern(self) noexcept nogil

    # Estimating it
    cdef Estimate rollout(self) noexcept nogil
    cdef void encode(self, int slot) noexcept nogil
    cdef void decode(
        self, int slot, const float* outputs, float* upright, int length
    ) noexcept nogil
