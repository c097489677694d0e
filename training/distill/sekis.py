"""Finished games with a seki in them, which play by the networks seldom reaches."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kosumi.engine.go.points import Mask
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour

MOST_POINTS = 81  # small teachers misread seki, and only small boards afford a large one
PLAYOUTS = 200


def random_seki(opening: Position, random: np.random.Generator) -> Position:
    """A random end to `opening`, at a fair komi. If none of many has a seki, the last one."""
    end = Position(opening.width, opening.height)
    to_move = list(Colour)[random.integers(2)]
    for seed in random.integers(2**63, size=PLAYOUTS):
        end.set_up(opening.played_out(int(seed)), to_move)
        if shared_liberties(end).any():
            break
    end.komi = float(end.area().sum())
    end.set_up(np.where(_filling(end), 0, end.stones()), to_move)
    return end


def shared_liberties(position: Position) -> Mask:
    """The points where either side would put its own chain in atari."""
    swapped = position.copy()
    swapped.to_move = position.to_move.opponent
    return (position.self_ataris() > 1) & (swapped.self_ataris() > 1)


def _filling(position: Position) -> Mask:
    """The points within safe walls: a playout fills in the territory that players leave empty."""
    grid = np.pad(position.pass_alive().reshape(position.height, position.width), 1, "edge")
    around = sliding_window_view(grid, (3, 3)).sum((2, 3)).ravel()
    return np.asarray(np.abs(around) == 9)
