"""A fixed block of memory that is handed out in order and freed whole, with a hash table in it."""

from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free


cdef enum:
    BYTES_PER_BUCKET = 1024


cdef bint open_arena(Arena* arena, size_t size) noexcept nogil:
    # Pages of a large calloc cost nothing until they are touched.
    arena.memory = <char*>calloc(size, 1)
    arena.size, arena.used = size if arena.memory else 0, 0
    arena.bucket_count = size // BYTES_PER_BUCKET
    arena.buckets = <Entry**>allocate(arena, arena.bucket_count * sizeof(Entry*))
    return arena.memory != NULL


cdef void close_arena(Arena* arena) noexcept nogil:
    free(arena.memory)
    arena.memory = NULL


cdef void* allocate(Arena* arena, size_t size) noexcept nogil:
    """Zeroed memory, or NULL if there is no room."""
    size = (size + 7) // 8 * 8
    if size > arena.size - arena.used:
        return NULL
    arena.used += size
    return arena.memory + arena.used - size


cdef Entry* find(const Arena* arena, uint64_t key) noexcept nogil:
    cdef Entry* entry = arena.buckets[key % arena.bucket_count]
    while entry and entry.key != key:
        entry = entry.next
    return entry


cdef void remember(Arena* arena, Entry* entry, uint64_t key) noexcept nogil:
    cdef Entry** bucket = &arena.buckets[key % arena.bucket_count]
    entry.key, entry.next = key, bucket[0]
    bucket[0] = entry
