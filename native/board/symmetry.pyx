"""The eight ways to turn and mirror a board."""

from functools import lru_cache

import numpy as np

from kosumi.native.board.bits cimport MAX_SIDE, MIN_SIDE


def symmetry_count(int width, int height):
    return shape_keeping_symmetries(width, height)


@lru_cache(maxsize=256)
def oriented_moves(int width, int height, int symmetry):
    if not (MIN_SIDE <= width <= MAX_SIDE and MIN_SIDE <= height <= MAX_SIDE):
        raise ValueError(f"there is no {width}x{height} board")
    if not 0 <= symmetry < 8:
        raise ValueError(f"a symmetry is 0 to 7, not {symmetry}")
    moves = np.array([oriented(i, width, height, symmetry) for i in range(width * height + 1)])
    moves.flags.writeable = False
    return moves
