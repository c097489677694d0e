from cpython.pythread cimport PyThread_type_lock
from libc.stdint cimport uint64_t

from kosumi.native.search.node cimport Estimate


cdef class Cache:
    cdef PyThread_type_lock lock
    cdef char* memory
    cdef size_t row_count, row_size
    cdef readonly int action_count

    cdef bint get(
        self, uint64_t key, const uint64_t* history, Estimate* estimate, float* policy
    ) noexcept nogil
    cdef void put(
        self, uint64_t key, uint64_t history, Estimate estimate, const float* policy
    ) noexcept nogil
