"""Ladders: laid out on a board at random, and found in play."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.endgame import next_to
from native.position import Position
from native.rules import Colour
from native.symmetry import oriented_moves, symmetry_count

SMALLEST_SIDE = 9
# As (row, column) from the prey, which runs down and to the right.
_HUNTERS = ((-1, 0), (0, -1), (-1, 1))
_ATARIS, _ESCAPES = ((1, 0), (0, 2)), ((0, 1), (1, 1))
BREAKER_DISTANCE = 4
# A lone stone, or a run that ends at once, is often a sacrifice or a ko threat.
FUTILE_STONES, FUTILE_STEPS = 2, 2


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
    landing = oriented_moves(width, height, symmetry)

    def point(down: int, across: int) -> int:
        return int(landing[(row + down) * width + column + across])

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


def futile_runs(position: Position) -> NDArray[np.bool_]:
    """For each move, whether it takes a chain of the mover's further down a lost ladder."""
    runs = np.zeros(position.pass_move + 1, bool)
    for chain in position.parts(position.laddered() & (position.stones() == position.to_move.sign)):
        if len(chain) >= FUTILE_STONES and _is_chased(position, chain[0], FUTILE_STEPS):
            runs[_liberties(position, chain[0])] = True
    return runs


def _is_chased(position: Position, stone: int, steps: int) -> bool:
    """Whether this many extensions from atari would each meet another atari that works."""
    if not steps:
        return True
    escapes = _liberties(position, stone)
    if len(escapes) != 1 or not position.legal_moves()[escapes[0]]:
        return False
    extended = _after(position, escapes[0])
    ataris = _liberties(extended, stone)
    if len(ataris) != 2:
        return False
    replies = (_after(extended, atari) for atari in ataris if extended.legal_moves()[atari])
    return any(reply.laddered()[stone] and _is_chased(reply, stone, steps - 1) for reply in replies)


def _after(position: Position, move: int) -> Position:
    after = position.copy()
    after.play(move)
    return after


def _liberties(position: Position, stone: int) -> list[int]:
    stones = position.stones()
    chain = np.zeros(len(stones), bool)
    chain[next(part for part in position.parts(stones == stones[stone]) if stone in part)] = True
    return [int(point) for point in np.flatnonzero(next_to(chain, position) & (stones == 0))]
