"""What draws a beginner's eye, so that a weak level errs as a person does."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.go.points import Mask, chains, line_numbers, next_to
from kosumi.native.board.position import Position

# How many times likelier each makes a move.
ANSWERING = 4  # within two points of the last move
SOLID = 2  # touching a stone of the mover's
ATARI = 3
CAPTURE = 8
ESCAPE = 6  # from atari
LONELY_SECOND_LINE = 0.1


def appeal(position: Position) -> NDArray[np.float64]:
    """For each point. The result is slow play, and greed for stones."""
    stones = position.stones() * position.to_move.sign
    factors = np.where(next_to(stones > 0, position), float(SOLID), 1)
    factors[_within_two(_last_stone(position), position)] *= ANSWERING
    is_second_line = line_numbers(position.width, position.height) == 2
    factors[is_second_line & ~_within_two(stones != 0, position)] *= LONELY_SECOND_LINE
    tactics = np.ones(len(stones))
    for stone, points in _weak_chains(position):
        by_liberties = {1: ESCAPE} if stones[stone] > 0 else {1: CAPTURE, 2: ATARI}
        tactics[points] = np.maximum(tactics[points], by_liberties.get(len(points), 1))
    appeals: NDArray[np.float64] = factors * tactics
    return appeals


def aimless(position: Position) -> Mask:
    """Points on the first line that are no liberty of a chain with only one or two."""
    points: Mask = line_numbers(position.width, position.height) == 1
    for _, liberties in _weak_chains(position):
        points[liberties] = False
    return points


def _weak_chains(position: Position) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """A stone of each chain with one or two liberties, and those."""
    is_empty = position.stones() == 0
    for chain in chains(position):
        stones = np.bincount(chain, minlength=len(is_empty)) > 0
        if len(liberties := np.flatnonzero(next_to(stones, position) & is_empty)) <= 2:
            yield chain[0], liberties


def _within_two(points: Mask, position: Position) -> Mask:
    near = points | next_to(points, position)
    return near | next_to(near, position)


def _last_stone(position: Position) -> Mask:
    earlier = position.copy()
    if earlier.plies:
        earlier.undo()
    stone: Mask = (position.stones() != 0) & (earlier.stones() == 0)
    return stone
