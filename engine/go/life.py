"""Life and death of enclosed groups, proved by the native solver."""

from collections.abc import Iterator
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from kosumi.engine import timing
from kosumi.engine.go.grid import Grid, Points
from kosumi.engine.go.points import Mask, as_moves
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.native.solver.problem import Problem
from kosumi.native.solver.solver import MOST_POINTS, Solver

NODES = 30_000  # The solver may visit this many for each problem.
MOST_EMPTY_POINTS = 16  # The nodes would not suffice for a problem with more.
CRAMPED = 5  # A neighbour with no more eye space than this is part of the fight, not a wall.


class Fate(Enum):
    ALIVE = auto()  # The group has two eyes or is in seki.
    UNSETTLED = auto()  # Whoever moves first decides, though the defender may need a ko.
    BENT_FOUR = auto()  # The group dies by a ko that only the attacker can start.
    DEAD = auto()


DEAD_FATES = (Fate.BENT_FOUR, Fate.DEAD)


class Proof(NamedTuple):
    """The fate of a group, or of one of its chains, with the problem that proved it."""

    fate: Fate
    space: Mask  # This is the group with the empty points that it reaches.
    problem: Problem  # Its goal is to capture the stones.
    is_captor: bool = (
        False  # A captor lives only because its neighbour is dead, so it may be given up.
    )

    @property
    def stones(self) -> Mask:
        assert self.problem.prey is not None
        return self.problem.prey.ravel()


def prove(position: Position, presumed_dead: Mask, deadline: float) -> list[Proof]:
    """Prove the fates of enclosed groups until `timing.now` reaches the deadline.

    The walls around each group are taken to live. A wall is not trusted if it is `presumed_dead`,
    or in atari once the group's space is filled.
    """
    return list(_Prover(position, presumed_dead, deadline).proofs())


def capturing_moves(position: Position, problem: Problem) -> tuple[Mask, Mask]:
    """Return the moves after which the prey is proved to die, and those after which it lives."""
    points = np.zeros((2, position.pass_move), bool)
    for point, is_captured in Solver(NODES).outcomes(problem, position.to_move).items():
        points[0 if is_captured else 1, point] = True
    return as_moves(points[0], position), as_moves(points[1], position)


class _Prover:
    def __init__(self, position: Position, presumed_dead: Mask, deadline: float) -> None:
        self._deadline, self._suicide = deadline, position.rules.suicide
        self._solver, self._grid = Solver(NODES), Grid(position.width, position.height)
        self._board = position.stones().reshape(position.height, position.width)
        self._stones = [self._grid.pack(self._board == colour.sign) for colour in Colour]
        self._empty = self._grid.pack(self._board == 0)
        self._certain = self._grid.pack(position.pass_alive() != 0)
        self._presumed_dead = self._grid.pack(presumed_dead)
        self._seen = 0
        self._proved = dict.fromkeys(Fate, 0)

    def proofs(self) -> Iterator[Proof]:
        for colour, space in self._groups():
            if inside := self._enclosure(space):
                for proof in self._read_group(colour, space, inside):
                    self._proved[proof.fate] |= self._grid.pack(proof.stones)
                    yield proof
            self._seen |= space & self._stones[colour]

    @property
    def _living(self) -> Points:
        return self._proved[Fate.ALIVE] | self._proved[Fate.UNSETTLED]

    @property
    def _dead(self) -> Points:
        return sum(self._proved[fate] for fate in DEAD_FATES)

    def _groups(self) -> list[tuple[Colour, Points]]:
        """Return each small group: the stones that empty points connect, with those points.

        The widest come first, so that a group is read before the stones within its eye.
        """
        grid = self._grid
        found = [
            (colour, space)
            for colour in Colour
            for space in grid.parts(self._reachable(colour))
            if space & self._stones[colour] and self._is_small(space)
        ]
        return sorted(found, key=lambda group: -(group[1] | grid.beside(group[1])).bit_count())

    def _reachable(self, colour: Colour) -> Points:
        return (self._stones[colour] | self._empty) & ~self._certain

    def _is_small(self, points: Points) -> bool:
        empty_points = (points & self._empty).bit_count()
        return empty_points <= MOST_EMPTY_POINTS and points.bit_count() <= MOST_POINTS

    def _enclosure(self, inside: Points) -> Points:
        """Add cramped neighbours until none is left. Return no points if that grows too large."""
        grid = self._grid
        while self._is_small(inside):
            cramped = 0
            for colour in Colour:
                beyond = self._reachable(colour) & ~inside
                eye_space = self._empty & ~grid.beside(self._stones[colour.opponent])
                for space in grid.parts(grid.touching(inside, beyond)):
                    cramped |= space if (space & eye_space).bit_count() <= CRAMPED else 0
            if not cramped:
                return inside
            inside |= cramped
        return 0

    def _read_group(self, colour: Colour, space: Points, inside: Points) -> Iterator[Proof]:
        """Yield what is proved of the group in `space` when both sides play only `inside`."""
        grid, group = self._grid, space & self._stones[colour]
        foes = self._stones[colour.opponent]
        neighbours = grid.touching(space, foes)
        # Stones in the eye of a group are not dead if it would die by capturing them.
        hosts = 0 if neighbours & ~inside else neighbours & self._seen
        kept = max(grid.parts(hosts), key=int.bit_count, default=0)
        problem = Problem(
            self._board,
            grid.unpack(inside),
            colour.opponent,
            prey=grid.unpack(group),
            kept=grid.unpack(kept),
            suicide=self._suicide,
        )
        reach = grid.unpack(space).ravel()
        # An unsettled group is given the move that it needs, so the stones in its eye are not.
        first = colour.opponent if kept & self._proved[Fate.UNSETTLED] else colour
        if neighbours & self._dead:
            yield Proof(Fate.ALIVE, reach, problem, is_captor=True)
        elif kept & ~self._living:
            return
        elif is_captured := self._succeeds(problem, first):
            yield from self._read_kos(group, reach, problem, first)
        elif is_captured is False:
            for chain in grid.parts(group):
                problem = problem._replace(prey=grid.unpack(chain))
                is_at_risk = self._succeeds(problem, colour.opponent)
                if is_at_risk is False or self._succeeds(problem, colour) is False:
                    yield Proof(Fate.UNSETTLED if is_at_risk else Fate.ALIVE, reach, problem)

    def _read_kos(
        self, group: Points, reach: Mask, problem: Problem, first: Colour
    ) -> Iterator[Proof]:
        """Yield the fate of a group that dies if it has no ko threats."""
        defender = problem.colour.opponent
        with_threats = problem._replace(ko_winner=defender)
        if self._succeeds(with_threats, first) is not False:
            yield Proof(Fate.DEAD, reach, problem)
            return
        largest = self._grid.unpack(max(self._grid.parts(group), key=int.bit_count))
        living = with_threats._replace(colour=defender, prey=None, eyes=2, kept=largest)
        if self._succeeds(living, first) is False:
            yield Proof(Fate.BENT_FOUR, reach, problem)
        elif not group & self._presumed_dead and self._succeeds(with_threats, problem.colour):
            yield Proof(Fate.UNSETTLED, reach, with_threats)

    def _succeeds(self, problem: Problem, to_move: Colour) -> bool | None:
        """Solve a problem. Return None if it is unproved, or the winner has an unsound wall."""
        if timing.now() > self._deadline:
            return None
        result = self._solver.succeeds(problem, to_move)
        winner = problem.colour if result else problem.colour.opponent
        return result if self._has_sound_walls(winner, self._grid.pack(problem.inside)) else None

    def _has_sound_walls(self, colour: Colour, inside: Points) -> bool:
        """Return whether the chains of `colour` around `inside` live and are out of atari."""
        grid, dead = self._grid, self._presumed_dead & ~self._living | self._dead
        walls = grid.touching(inside, self._stones[colour] & ~inside & ~self._certain)
        return not walls & dead and all(
            (grid.beside(chain) & self._empty & ~inside).bit_count() > 1
            for chain in grid.parts(walls)
        )
