"""The part of the board that the solver reads, and what may be assumed about the rest.

The solver takes all that lies outside to be immortal. So a claim is read with the whole outside
given to the side that it goes against, except for walls that are shown to be safe. A way out is
then an escape for the defender, and a weak wall is his to capture.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.go.grid import Points, union
from kosumi.engine.solving.board import Board
from kosumi.native.board.rules import Colour
from kosumi.native.solver.problem import Problem
from kosumi.native.solver.solver import MOST_POINTS, Solver

REACH = 3  # The widest enclosure has the empty points within this many steps of the group.
MOST_EMPTY_POINTS = 24  # The solver has no hope with more.
WORTH_WIDENING = 15  # With more empty points than this, a wider enclosure is not tried.
POCKET = 6  # A closed space with no more empty points than this is read with its neighbour.
STRONG = 5  # A wall with this many outside liberties is not read for a capture.
RUN = 3  # A weaker one must be able to run this far.
WALL_NODES = 30_000  # for reading whether it can
ROOM = 12  # A wall needs this many empty points of its own, so that it lives without the fight.
# The network must give a wall this ownership, whoever moves first. A friend of the group needs
# more, since to connect with it is taken for life.
LIVING_WALL, LIVING_FRIEND = 0.2, 0.8
WAY_OUT = 0.3  # A point just outside with this ownership for the defender may be a way out.


def surroundings(board: Board, group: Points, reach: int) -> Points:
    """Return the group with the empty points within its `reach`, and the pockets beyond them."""
    inside = group
    for _ in range(reach):
        inside |= board.liberties(inside)
    return _with_pockets(board, inside)


def enclosures(board: Board, group: Points) -> Iterator["Enclosure"]:
    """Yield ever wider enclosures of a group, while the solver has a chance with them."""
    insides = [_inside(board, group, reach) for reach in range(1, REACH + 1)]
    for index, inside in enumerate(insides):
        if not inside or (index and (inside & board.empty).bit_count() > WORTH_WIDENING):
            return
        if inside not in insides[:index]:
            yield Enclosure(board, group, inside, is_wide=index > 0 or inside == insides[1])


def _inside(board: Board, group: Points, reach: int) -> Points:
    """Add the unsafe walls to the surroundings. Return no points if there are too many."""
    inside = surroundings(board, group, reach)
    if not _fits(board, inside):
        return 0
    walls = Enclosure(board, group, inside).walls
    for chain in board.chains_beside(inside):
        liberties = board.liberties(chain) & ~inside
        is_weak = liberties.bit_count() <= min(reach, 2) and not chain & walls
        if is_weak and _fits(board, inside | chain | liberties):
            inside |= chain | liberties
    inside = _with_pockets(board, inside)
    walls = Enclosure(board, group, inside).walls
    for chain in board.chains_beside(inside):
        if board.liberties(chain) & inside and not chain & walls and _fits(board, inside | chain):
            inside |= chain
    return inside


def _fits(board: Board, inside: Points) -> bool:
    empty_points = (inside & board.empty).bit_count()
    return inside.bit_count() <= MOST_POINTS and empty_points <= MOST_EMPTY_POINTS


def _with_pockets(board: Board, inside: Points) -> Points:
    """Add the rest of any eye, and any neighbour that is shut in with little room."""
    grid, certain = board.grid, union(board.pass_alive)
    for stones in 2 * board.stones:  # A neighbour that has been added may have pockets itself.
        for pocket in grid.parts(grid.touching(inside, (stones | board.empty) & ~inside)):
            is_small = (pocket & board.empty).bit_count() <= POCKET and not pocket & certain
            if is_small and _fits(board, inside | pocket):
                inside |= pocket
    return inside


class Enclosure:
    def __init__(self, board: Board, group: Points, inside: Points, is_wide: bool = False) -> None:
        """One that `is_wide` leaves the group two steps to run in."""
        self.board, self.group, self.inside, self._is_wide = board, group, inside, is_wide

    @cached_property
    def shuts_in(self) -> bool:
        """Whether the group seems to have nothing to gain outside, though that is not proved."""
        board, defender = self.board, self.board.colour_of(self.group)
        border = board.moves(board.grid.beside(self.inside) & ~self.inside & ~self.walls)
        ownership = defender.sign * board.ownership[defender, list(border)]
        return self._is_wide and not (ownership > WAY_OUT).any()

    def stones_favouring(self, colour: Colour) -> NDArray[np.int8]:
        """Give this colour each point around the enclosure that is not the other's safe wall."""
        grid, stones = self.board.grid, self.board.stones
        others = stones[colour.opponent] & (self.inside | self.walls)
        own = stones[colour] & self.inside | ~self.inside & ~others
        seen = self.inside | grid.beside(self.inside)
        return colour.sign * grid.signed(own & seen, others & seen)

    @cached_property
    def walls(self) -> Points:
        """The chains around the enclosure that live whatever happens within it."""
        return union(filter(self._is_safe, self.board.chains_beside(self.inside)))

    def _is_safe(self, chain: Points) -> bool:
        board = self.board
        if chain & board.pass_alive[board.colour_of(chain)]:
            return True
        is_friend = board.colour_of(chain) is board.colour_of(self.group)
        least = LIVING_FRIEND if is_friend else LIVING_WALL
        is_living = board.life(chain).min() >= least and self._has_room(chain)
        return is_living and (self._is_strong(chain) or self._escapes_capture(chain))

    def _is_strong(self, chain: Points) -> bool:
        return self._liberties(chain).bit_count() >= STRONG

    def _liberties(self, stones: Points) -> Points:
        return self.board.liberties(stones) & ~self.inside

    def _has_room(self, chain: Points) -> bool:
        """Count the empty points that the chain reaches without passing next to an enemy."""
        board, colour = self.board, self.board.colour_of(chain)
        foes = board.stones[colour.opponent] | self.inside
        quiet = board.empty & ~foes & ~board.grid.beside(foes)
        paths = quiet | board.stones[colour] & ~self.inside | self._liberties(chain)
        return (board.grid.flood(chain, paths) & quiet).bit_count() >= ROOM

    def _escapes_capture(self, chain: Points) -> bool:
        """Read an attack on a wall by an enemy that moves first, and has filled the enclosure.

        The enemy also has each point at which it would attack two weak chains at once.
        """
        board, grid, colour = self.board, self.board.grid, self.board.colour_of(chain)
        own = board.stones[colour] & ~self.inside
        weak = union(part for part in grid.parts(own) if not self._is_strong(part))
        liberties, foes = self._liberties(chain), board.stones[colour.opponent] | self.inside
        for other in grid.parts(grid.touching(liberties, weak & ~chain)):
            shared = liberties & grid.beside(other)
            foes |= shared if shared.bit_count() == 1 else 0
        if (liberties & ~foes).bit_count() < 2:
            return False
        near = chain
        for _ in range(RUN):
            near |= grid.touching(near, weak)
            near |= grid.beside(near) & board.empty & ~foes
        own, foes = own & (near | ~weak), foes | weak & ~near
        if near.bit_count() > MOST_POINTS:
            return False
        stones, prey = colour.sign * grid.signed(own, foes), grid.unpack(chain)
        problem = Problem(stones, grid.unpack(near), colour.opponent, prey)
        if Solver(WALL_NODES).succeeds(problem, colour.opponent) is not False:
            return False
        return not chain & grid.pack(board.position.laddered())
