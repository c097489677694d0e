cdef inline int oriented(int action, int width, int height, int symmetry) noexcept nogil:
    """Return where a symmetry takes an action.

    Bit 0 of the symmetry flips the rows, bit 1 the columns, and then bit 2 transposes.
    """
    if not symmetry:
        return action
    cdef int row = action // width, column = action % width
    if row == height:
        return action  # the pass
    if symmetry & 1:
        row = height - 1 - row
    if symmetry & 2:
        column = width - 1 - column
    return column * height + row if symmetry & 4 else row * width + column


cdef inline int shape_keeping_symmetries(int width, int height) noexcept nogil:
    return 8 if width == height else 4
