"""How many eyes a space is worth, found by reading it out.

The players have agreed that its walls live, so the defender moves first and wins every ko.
"""

from typing import NamedTuple

import numpy as np

from kosumi.engine.go.grid import Grid, Points
from kosumi.native.board.rules import Colour
from kosumi.native.solver.problem import Problem
from kosumi.native.solver.solver import MOST_POINTS, Solver

ROOMY = 6  # free points that count as two eyes in any shape; more dead stones than this do too
NODES = 5000  # a reading that needs more gives the defender the benefit of the doubt


class Space(NamedTuple):
    real: Points
    false: Points  # to be filled sooner or later, so no part of an eye
    gaps: Points  # in the wall, where an intruder is joined to the outside
    intruders: Points
    short_walls: Points  # chains with no liberty but the space's


def eye_value(grid: Grid, space: Space, friends: Points, foes: Points) -> int:
    """0, 1 or 2, given each side's living stones."""
    unsealed = space.false | space.gaps
    intruders, throw_ins = space.intruders & space.real, space.intruders & unsealed
    room = space.real & ~intruders & ~grid.beside(unsealed | grid.beside(throw_ins) & intruders)
    # A move is worth a point of room: one that joins the intruders, or that takes a throw-in.
    moves_gained = (len(list(grid.parts(intruders))) > 1) - bool(throw_ins)
    if room.bit_count() + moves_gained >= ROOMY or (
        intruders.bit_count() > ROOMY and not throw_ins
    ):
        return 2
    stones = grid.unpack(friends).astype(np.int8) - grid.unpack(foes | space.intruders)

    def makes(eyes: int, short_walls: Points) -> bool:
        inside = space.real | unsealed | short_walls
        if inside.bit_count() > MOST_POINTS:
            return True
        problem = Problem(
            stones,
            grid.unpack(inside),
            Colour.BLACK,
            eyes=eyes,
            kept=grid.unpack(short_walls),
            false_eyes=grid.unpack(unsealed),
            ko_winner=Colour.BLACK,
        )
        return Solver(NODES).succeeds(problem, Colour.BLACK) is not False

    # With several intruders it is a capturing race, and the players have said who wins it.
    if makes(2, 0 if intruders.bit_count() > 1 else space.short_walls):
        return 2
    return int(bool(room) or makes(1, 0))
