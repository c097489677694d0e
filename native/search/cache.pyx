"""The cache of evaluations: rows of floats in a ring buffer, and a hash table that finds them."""

from cpython.pythread cimport (
    WAIT_LOCK, PyThread_acquire_lock, PyThread_allocate_lock, PyThread_free_lock,
    PyThread_release_lock,
)
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memcpy

import numpy as np


cdef int BYTES_PER_SLOT = 128  # There is a slot in the index for each row of the smallest boards.


cdef struct Header:  # The row follows it.
    uint64_t key
    uint64_t history  # a hash of the moves that the network was shown
    int length


cdef class Cache:
    def __cinit__(self, double megabytes):
        if not 0 <= megabytes <= 2**24:
            raise ValueError(f"a cache cannot have {megabytes} MB")
        self.index_slots = <uint64_t>(megabytes * 2**20) // BYTES_PER_SLOT + 1
        self.ring_bytes = self.index_slots * (BYTES_PER_SLOT - sizeof(uint64_t))
        self.ring = <char*>malloc(self.ring_bytes)
        self.index = <uint64_t*>calloc(self.index_slots, sizeof(uint64_t))
        self.lock = PyThread_allocate_lock()
        if not (self.ring and self.index and self.lock):
            raise MemoryError(f"cannot reserve {megabytes:.0f} MB for the evaluation cache")
        self.clear()

    def __dealloc__(self):
        free(self.ring)
        free(self.index)
        if self.lock:
            PyThread_free_lock(self.lock)

    def get(self, uint64_t key, history, int length):
        row = np.empty(length, np.float32)
        cdef float[::1] view = row
        cdef uint64_t exact = history or 0
        found = self.read(key, NULL if history is None else &exact, &view[0], length)
        return row if found else None

    def put(self, uint64_t key, uint64_t history, const float[::1] row not None):
        self.write(key, history, &row[0], row.shape[0])

    def clear(self):
        # Every row then counts as overwritten, and new rows reuse the pages at the ring's start.
        with nogil:
            PyThread_acquire_lock(self.lock, WAIT_LOCK)
            self.written = (self.written // self.ring_bytes + 2) * self.ring_bytes
            PyThread_release_lock(self.lock)

    cdef bint read(
        self, uint64_t key, const uint64_t* history, float* row, int length
    ) noexcept nogil:
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        cdef uint64_t start = self.index[key % self.index_slots]
        cdef const Header* header = <Header*>(self.ring + start % self.ring_bytes)
        cdef bint found = (
            self.written - start <= self.ring_bytes and header.key == key
            and header.length == length and (history == NULL or header.history == history[0])
        )
        if found:
            memcpy(row, header + 1, length * sizeof(float))
        PyThread_release_lock(self.lock)
        return found

    cdef void write(
        self, uint64_t key, uint64_t history, const float* row, int length
    ) noexcept nogil:
        # An even count of floats keeps the next header aligned.
        cdef uint64_t size = sizeof(Header) + (<uint64_t>length + 1) // 2 * 2 * sizeof(float)
        if size > self.ring_bytes:
            return
        PyThread_acquire_lock(self.lock, WAIT_LOCK)
        cdef uint64_t room = self.ring_bytes - self.written % self.ring_bytes
        if size > room:
            self.written += room
        cdef Header* header = <Header*>(self.ring + self.written % self.ring_bytes)
        header[0] = Header(key, history, length)
        memcpy(header + 1, row, length * sizeof(float))
        self.index[key % self.index_slots] = self.written
        self.written += size
        PyThread_release_lock(self.lock)
