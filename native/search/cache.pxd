from cpython.pythread cimport PyThread_type_lock
from libc.stdint cimport uint64_t


cdef class Cache:
    cdef PyThread_type_lock lock
    cdef char* ring
    cdef uint64_t ring_bytes
    cdef uint64_t written  # bytes ever put into the ring, which only grows
    cdef uint64_t* index  # by key: the value of `written` where its row begins
    cdef uint64_t index_slots

    cdef bint read(
        self, uint64_t key, const uint64_t* history, float* row, int length
    ) noexcept nogil
    cdef void write(
        self, uint64_t key, uint64_t history, const float* row, int length
    ) noexcept nogil
