from libc.stdint cimport uint64_t

from kosumi.native.board.bits cimport Bits, Shape, lowest_bit
from kosumi.native.board.history cimport BoardHistory, Ply
from kosumi.native.board.symmetry cimport oriented


cdef struct Canvas:
    const Shape* shape
    int symmetry
    float* planes


cdef inline void mark(const Canvas* canvas, int plane, int point, float value) noexcept nogil:
    cdef const Shape* shape = canvas.shape
    cdef int action = oriented(shape.action_of[point], shape.width, shape.height, canvas.symmetry)
    canvas.planes[plane * shape.area + action] = value


cdef inline void draw(const Canvas* canvas, int plane, Bits points) noexcept nogil:
    cdef uint64_t word
    cdef int i
    for i in range(1, canvas.shape.end):
        word = points.word[i]
        while word:
            mark(canvas, plane, 64 * i + lowest_bit(word), 1)
            word &= word - 1


cdef inline void draw_colours(const Canvas* canvas, const Ply* now) noexcept nogil:
    """Draw the first three planes: the mover's stones, the opponent's, and the empty points."""
    draw(canvas, 0, now.board.stones[now.to_move])
    draw(canvas, 1, now.board.stones[1 - now.to_move])
    draw(canvas, 2, now.board.empty)


cdef class FeatureSet:
    cdef readonly str name
    cdef readonly int planes, scalars
    cdef uint64_t key  # a hash of the advantage and the profile that it shows; 0 for none
    cdef int first_ply  # The moves that led to this ply are hidden.

    cdef FeatureSet for_one_search(self)

    cdef void write(
        self, const BoardHistory* history, int symmetry, float* planes, float* scalars
    ) noexcept nogil
