"""Network evaluations by state. Each key has one row, and the newest takes it."""

from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock,
    PyThread_release_lock,
)
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memset

from kosumi.native.search.node cimport Estimate


cdef struct Row:  # the policy follows
    uint64_t key
    uint64_t history  # of the moves that the network was shown
    Estimate estimate
    bint is_filled


cdef class Cache:
    def __cinit__(self, int action_count, double megabytes):
        if action_count < 1 or not 0 <= megabytes <= 2**24:
            raise ValueError(f"no cache of {megabytes} MB for {action_count} actions")
        self.action_count = action_count
        self.row_size = sizeof(Row) + (<size_t>action_count + 1) // 2 * 2 * sizeof(float)
        self.row_count = <size_t>(megabytes * 2**20) // self.row_size or 1
        self.memory = <char*>calloc(self.row_count, self.row_size)
        self.lock = PyThread_allocate_lock()
        if not self.memory or not self.lock:
            raise MemoryError(f"cannot reserve {megabytes:.0f} MB for the evaluation cache")

    def __dealloc__(self):
        free(self.memory)
        if self.lock:
            PyThread_free_lock(self.lock)

    def clear(self):
        with nogil:
            PyThread_acquire_lock(self.lock, WAIT_LOCK)
            memset(self.memory, 0, self.row_count * self.row_size)
            PyThread_release_lock(self.lock)

    cdef bint get(
        self, uint64_t key, const uint64_t* history, Estimate* estimate, float* policy
    ) noexcept nogil:
        """With a `history`, an evaluation made after other moves will not do."""
        cdef Row* row = <Row*>(self.memory + key % self.row_count * self.row_size)
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        cdef bint found = row.is_filled and row.key == key
        found = found and (history == NULL or row.history == history[0])
        if found:
            estimate[0] = row.estimate
            memcpy(policy, row + 1, self.action_count * sizeof(float))
        PyThread_release_lock(self.lock)
        return found

    cdef void put(
        self, uint64_t key, uint64_t history, Estimate estimate, const float* policy
    ) noexcept nogil:
        cdef Row* row = <Row*>(self.memory + key % self.row_count * self.row_size)
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        row.key, row.history, row.estimate, row.is_filled = key, history, estimate, True
        memcpy(row + 1, policy, self.action_count * sizeof(float))
        PyThread_release_lock(self.lock)
