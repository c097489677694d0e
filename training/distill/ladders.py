"""Ladders laid out on a board at random."""

from typing import NamedTuple

import numpy as np

from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.native.board.symmetry import oriented_moves, symmetry_count

SMALLEST_SIDE = 9
# As (row, column) from the prey, which runs down and to the right.
_HUNTERS = ((-1, 0), (0, -1), (-1, 1))
_ATARIS, _ESCAPES = ((1, 0), (0, 2)), ((0, 1), (1, 1))
BREAKER_DISTANCE = 4


class Ladder(NamedTuple):
    position: Position  # the hunter is to give the first atari
    moves: list[int]  # ataris and escapes by turns, short of the edge and of any breaker
    is_broken: bool


def random_ladder(width: int, height: int, random: np.random.Generator) -> Ladder:
    """On an empty board of at least SMALLEST_SIDE. Half have a stone of the prey's in the way."""
    row, column = (int(random.integers(2, side - 5)) for side in (height, width))
    room = min(height - 1 - row, width - 1 - column)
    is_broken = bool(random.integers(2))
    end = int(random.integers(BREAKER_DISTANCE, room)) if is_broken else room
    hunter = Colour(int(random.integers(2)))
    symmetry = int(random.integers(symmetry_count(width, height)))
    permutation = oriented_moves(width, height, symmetry)

    def point(down: int, across: int) -> int:
        return int(permutation[(row + down) * width + column + across])

    stones = np.zeros(width * height, np.int8)
    stones[[point(*offset) for offset in _HUNTERS]] = hunter.sign
    stones[[point(0, 0), point(end, end)][: 1 + is_broken]] = -hunter.sign
    position = Position(width, height)
    position.set_up(stones, hunter)
    moves = [
        point(step + down, step + across)
        for step in range(end - 2)
        for turn in zip(_ATARIS, _ESCAPES, strict=True)
        for down, across in turn
    ]
    return Ladder(position, moves, is_broken)
