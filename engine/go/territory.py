"""Groups at the end of a game: what they surround, which eyes are false, and which are in seki.

The notions are those of David J. Wu's goscorer: a living group with fewer than two eyes is in
seki, and stones that shape alone connects count as connected.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kosumi.engine.go.grid import Grid, Points, each
from kosumi.native.board.rules import Colour
from kosumi.native.solver.problem import Problem
from kosumi.native.solver.solver import MOST_POINTS, Solver

MOST_DAME = 12  # A group that reaches more neutral points is still out in the open.
ROOMY = 6  # This many free points are two eyes in any shape, and so are more dead stones than this.
NODES = 5000  # A reading that needs more nodes gives the defender the benefit of the doubt.

# An opponent cannot push through the middle point of these shapes.
# X is a living stone, a dot is anything but a living opponent, # is the edge, and ? is anything.
_LINKS = (
    ("?XX", "?..", "?XX"),  # a bamboo joint
    ("?XX", "?..", "?##"),  # a bamboo joint with the edge
    (".X?", "...", ".X?"),  # a jump
    (".X?", "...", "###"),
    ("X..", "..X", "X.."),  # two diagonals
    ("?.?", "X.X", "###"),
)
_OWN, _FOE, _FREE, _EDGE = 1, 2, 4, 8
_MEANINGS = {"X": _OWN, ".": _OWN | _FREE, "#": _EDGE, "?": _OWN | _FOE | _FREE | _EDGE}
_UPRIGHT = np.array([[[_MEANINGS[mark] for mark in row] for row in link] for link in _LINKS], "u1")
_SHAPES = np.concatenate(
    [np.rot90(s, turns, (1, 2)) for s in (_UPRIGHT, _UPRIGHT[:, ::-1]) for turns in range(4)]
)


class Stones(NamedTuple):
    """The stones on a board, and which of them are dead."""

    black: Points
    white: Points
    dead: Points

    @property
    def occupied(self) -> Points:
        return self.black | self.white

    def of(self, colour: Colour) -> Points:
        return self[colour]

    def living(self, colour: Colour) -> Points:
        return self[colour] & ~self.dead


class Group(NamedTuple):
    stones: Points
    surrounded: Points
    territory: Points  # This is what it surrounds, less the false eyes that must be filled.
    has_two_eyes: bool
    is_enclosed: bool

    @property
    def is_in_seki(self) -> bool:
        return self.is_enclosed and not self.has_two_eyes


def find_groups(grid: Grid, stones: Stones, colour: Colour) -> list[Group]:
    """Find the living groups of one colour."""
    return list(_GroupFinder(grid, stones, colour).groups())


class _Side(NamedTuple):
    living: Points
    dead: Points
    links: Points  # The opponent cannot push through these empty points.


def _side(grid: Grid, stones: Stones, colour: Colour) -> _Side:
    living = grid.signed(stones.living(colour), stones.living(colour.opponent))
    kinds = np.pad(np.array([_FREE, _OWN, _FOE])[living], 1, constant_values=_EDGE)
    squares = sliding_window_view(kinds.astype(np.uint8), living.shape)  # [3, 3, height, width]
    links = grid.pack(np.asarray((squares & _SHAPES[..., None, None]).all((1, 2)).any(0)))
    return _Side(stones.living(colour), stones.of(colour) & stones.dead, links & ~stones.occupied)


class _GroupFinder:
    def __init__(self, grid: Grid, stones: Stones, colour: Colour) -> None:
        own, foe = _side(grid, stones, colour), _side(grid, stones, colour.opponent)
        self._grid, self._own, self._foe = grid, own, foe
        self._open = grid.board & ~foe.living & ~foe.links  # A group spreads through these points.
        own_reach, foes_reach = self._reach(own, foe), self._reach(foe, own)
        self._spaces = own_reach & ~foes_reach & ~own.living
        self._neutral = own_reach & foes_reach
        self._unsealed = grid.flood(foe.living, grid.board & ~own.living)

    def groups(self) -> Iterator[Group]:
        for extent in self._grid.parts(self._open):
            if stones := extent & self._own.living:
                yield self._group(stones, extent)

    def _reach(self, side: _Side, other: _Side) -> Points:
        inside = self._grid.flood(side.living, self._grid.board & ~other.living & ~other.links)
        return inside | self._grid.beside(inside) & ~other.living

    def _group(self, stones: Points, extent: Points) -> Group:
        grid = self._grid
        spaces = grid.touching(extent, self._spaces)
        tips = (point for point in each(spaces) if (grid.beside(point) & spaces).bit_count() < 2)
        cuts = {point: sides for point in tips if len(sides := self._sides(point, stones)) > 1}
        false = sum(cuts)
        values = {part: self._eye_value(part, false) for part in grid.parts(spaces)}
        eyes = sum(part for part, value in values.items() if value) & ~false
        # A false eye still counts if each of the parts that it joins has an eye of its own.
        filled = sum(point for point, sides in cuts.items() if not all(s & eyes for s in sides))
        # Taking a stone that was thrown into a false eye costs the point beside it too.
        filled |= grid.beside(filled & self._foe.dead)
        surrounded = spaces & ~self._unsealed
        is_enclosed = (extent & self._neutral).bit_count() <= MOST_DAME
        return Group(
            stones, surrounded, surrounded & ~filled, sum(values.values()) >= 2, is_enclosed
        )

    def _sides(self, point: Points, stones: Points) -> list[Points]:
        """Return the parts that the stones around a point form if they cannot join through it."""
        grid, sides = self._grid, []
        ways = (stones | self._spaces | self._neutral & self._open) & ~point
        around = grid.beside(point) & stones
        while around:
            sides.append(grid.flood(around & -around, ways))
            around &= ~sides[-1]
        return sides

    def _eye_value(self, space: Points, false: Points) -> int:
        """Return how many eyes a space is worth: 0, 1 or 2.

        The players have agreed that its walls live, so the defender moves first and wins every ko.
        """
        grid, friends, foes = self._grid, self._own.living, self._foe.living
        real, gaps = space & ~false, grid.beside(space) & ~space & ~friends
        unsealed = space & false | gaps
        intruders, throw_ins = self._foe.dead & real, self._foe.dead & unsealed
        room = real & ~intruders & ~grid.beside(unsealed | grid.beside(throw_ins) & intruders)
        # A move that joins the intruders, or that takes a throw-in, is worth a point of room.
        moves_gained = (len(list(grid.parts(intruders))) > 1) - bool(throw_ins)
        if room.bit_count() + moves_gained >= ROOMY or (
            intruders.bit_count() > ROOMY and not throw_ins
        ):
            return 2
        stones = grid.signed(friends, foes | intruders | throw_ins)

        def makes(eyes: int, kept: Points) -> bool:
            inside = real | unsealed | kept
            if inside.bit_count() > MOST_POINTS:
                return True
            problem = Problem(
                stones,
                grid.unpack(inside),
                Colour.BLACK,
                eyes=eyes,
                kept=grid.unpack(kept),
                false_eyes=grid.unpack(unsealed),
                ko_winner=Colour.BLACK,
            )
            return Solver(NODES).succeeds(problem, Colour.BLACK) is not False

        # A wall with no liberty outside the space can be captured, unless there are several
        # intruders. That is a capturing race, and the players have said who wins it.
        elsewhere = grid.board & ~friends & ~foes & ~space
        short_walls = grid.touching(space, friends) & ~grid.touching(elsewhere, friends)
        if makes(2, 0 if intruders.bit_count() > 1 else short_walls):
            return 2
        return int(bool(room) or makes(1, 0))
