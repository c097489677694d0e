"""A fixed block of memory that is handed out in order and freed whole, with a hash table in it."""

from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memset


cdef enum:
    BYTES_PER_BUCKET = 1024


cdef bint open_arena(Arena* arena, size_t size) noexcept nogil:
    """Reserve `size` bytes and return whether that worked. The table takes under 1% more."""
    # `allocate` zeroes the memory, as self-play opens two arenas a move and uses little of them.
    arena.memory = <char*>malloc(size)
    arena.size, arena.used = size if arena.memory else 0, 0
    arena.bucket_count = size // BYTES_PER_BUCKET
    arena.buckets = <Entry**>calloc(arena.bucket_count, sizeof(Entry*))
    return arena.memory != NULL and arena.buckets != NULL


cdef void close_arena(Arena* arena) noexcept nogil:
    free(arena.memory)
    free(arena.buckets)
    arena.memory, arena.buckets = NULL, NULL


cdef void* allocate(Arena* arena, size_t size) noexcept nogil:
    """Return zeroed memory, or NULL if there is no room."""
    size = (size + 7) // 8 * 8
    if size > arena.size - arena.used:
        return NULL
    arena.used += size
    return memset(arena.memory + arena.used - size, 0, size)


cdef Entry* find(const Arena* arena, uint64_t key) noexcept nogil:
    cdef Entry* entry = arena.buckets[key % arena.bucket_count]
    while entry and entry.key != key:
        entry = entry.next
    return entry


cdef void remember(Arena* arena, Entry* entry, uint64_t key) noexcept nogil:
    cdef Entry** bucket = &arena.buckets[key % arena.bucket_count]
    entry.key, entry.next = key, bucket[0]
    bucket[0] = entry
