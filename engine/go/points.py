"""Sets of points as flat arrays, in the order of a position's moves."""

import numpy as np
from numpy.typing import NDArray

from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour

Mask = NDArray[np.bool_]


def line_numbers(width: int, height: int) -> NDArray[np.int64]:
    """Return each point's line: 1 at the edge, 2 on the second line, and so on."""
    rows, columns = np.divmod(np.arange(width * height), width)
    lines: NDArray[np.int64] = 1 + np.min(
        [rows, columns, height - 1 - rows, width - 1 - columns], 0
    )
    return lines


def chains(position: Position) -> list[NDArray[np.intp]]:
    """Return the points of each chain, Black's first."""
    stones = position.stones()
    return position.parts(stones > 0) + position.parts(stones < 0)


def next_to(points: Mask, position: Position) -> Mask:
    """Return the points that are next to any of these along a line."""
    grid = np.pad(points.reshape(position.height, position.width), 1)
    return (grid[:-2, 1:-1] | grid[2:, 1:-1] | grid[1:-1, :-2] | grid[1:-1, 2:]).ravel()


def liberties(position: Position, stone: int) -> list[int]:
    """Return the liberties of the chain that holds a stone."""
    stones = position.stones()
    chain = np.zeros(len(stones), bool)
    chain[next(part for part in position.parts(stones == stones[stone]) if stone in part)] = True
    return [int(point) for point in np.flatnonzero(next_to(chain, position) & (stones == 0))]


def as_moves(points: Mask, position: Position) -> Mask:
    """Return the legal moves on those points, with one entry for each move."""
    moves: Mask = np.append(points, False) & position.legal_moves()
    return moves


def only(move: int, position: Position) -> Mask:
    """Give a mask with one entry for each move, in which this move alone is set."""
    moves: Mask = np.arange(position.pass_move + 1) == move
    return moves


def without_history(position: Position, to_move: Colour) -> Position:
    """Return the same stones, rules and komi, with no past moves and so no ko."""
    bare = Position(position.width, position.height, position.rules, position.komi)
    bare.set_up(position.stones(), to_move)
    return bare
