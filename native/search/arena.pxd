from libc.stdint cimport uint64_t


cdef struct Entry:  # the first member of whatever the arena's table holds
    uint64_t key
    Entry* next


cdef struct Arena:
    char* memory
    size_t size, used
    Entry** buckets
    size_t bucket_count


cdef bint open_arena(Arena* arena, size_t size) noexcept nogil
cdef void close_arena(Arena* arena) noexcept nogil
cdef void* allocate(Arena* arena, size_t size) noexcept nogil
cdef Entry* find(const Arena* arena, uint64_t key) noexcept nogil
cdef void remember(Arena* arena, Entry* entry, uint64_t key) noexcept nogil
