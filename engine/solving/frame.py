"""A frame: a whole board on which nothing is left to play for but one group.

The group's neighbourhood stays as it is. The rest is filled with living stones, next to the
neighbourhood in the colour that is expected to own each point, so that a way out or a weak wall
means what it did. The farthest points are shared out to level the score, and the komi is set so
that the group's owner wins just if it lives.
"""

import numpy as np

from kosumi.engine.engine import Engine
from kosumi.engine.go.grid import Points, each, union
from kosumi.engine.go.points import line_numbers
from kosumi.engine.solving.board import Board, Ownership, blacks_ownership
from kosumi.engine.solving.enclosure import REACH, surroundings
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour

FEW_LIBERTIES = 3  # The fight takes in the liberties of a neighbour that has no more than this.
MARGIN = 2  # lines around the fight that stay as they are
THICKNESS = 4  # lines of the frame that keep their expected colour
CLEAR_OWNER = 0.4  # A point with less ownership than this goes to the nearer side.
RUN = 8  # Open points within so many steps of the group are its own, as it can run there.


class Frame:
    def __init__(self, engine: Engine, board: Board, group: Points) -> None:
        self.board, self.group, grid = board, group, board.grid
        self.fight = surroundings(board, group, REACH) | grid.around(group)
        for chain in board.chains_beside(group | board.liberties(group)):
            if (liberties := board.liberties(chain)).bit_count() <= FEW_LIBERTIES:
                self.fight |= chain | liberties
        self.kept = self._widened(self.fight, MARGIN)
        self._position = board.position.copy()
        self._fill()
        self._set_komi(engine)

    def position(self, first: Colour, line: tuple[int, ...] = ()) -> Position:
        position = self._position.copy()
        position.to_move = first
        for move in line:
            position.play(move)
        return position

    def _widened(self, points: Points, lines: int) -> Points:
        for _ in range(lines):
            points = self.board.grid.around(points)
        return points

    def _fill(self) -> None:
        """Fill all that is not kept. A part too small for two eyes is kept after all."""
        board, grid, black = self.board, self.board.grid, self._blacks_share()
        rows, columns = np.indices((grid.height, grid.width))
        lattice = grid.pack((rows % 2 == 0) & (columns % 2 == 0))
        stones = [0, 0]
        for colour, share in zip(Colour, (black, grid.board & ~black), strict=True):
            for part in grid.parts(share & ~self.kept):
                eyes = part & lattice & ~grid.around(grid.board & ~part)
                if eyes.bit_count() < 2:
                    self.kept |= part
                else:
                    stones[colour] |= part & ~eyes
        stones = [stones[colour] | board.stones[colour] & self.kept for colour in Colour]
        air = grid.beside(grid.board & ~union(stones))
        breathing = (grid.flood(air, points) for points in stones)
        self._position.set_up(grid.signed(*breathing), Colour.BLACK)

    def _blacks_share(self) -> Points:
        board, grid = self.board, self.board.grid
        defender, defenders = board.colour_of(self.group), self._defenders_share()
        black = defenders if defender is Colour.BLACK else grid.board & ~defenders
        # Whoever is behind gets the farthest points, and the other side gets those between.
        near = self._widened(self.kept, THICKNESS)
        rings, reached = [], near
        while reached != grid.board:
            rings.append((wider := grid.around(reached)) & ~reached)
            reached = wider
        far = [point for ring in reversed(rings) for point in each(ring)]
        lead = 2 * (black & near).bit_count() - near.bit_count()
        behinds = union(far[: (len(far) + abs(lead)) // 2])
        return black & near | (behinds if lead < 0 else union(far) & ~behinds)

    def _defenders_share(self) -> Points:
        board, grid, defender = self.board, self.board.grid, self.board.colour_of(self.group)
        ownership = defender.sign * board.ownership.mean(0)
        attackers = grid.pack(ownership < -CLEAR_OWNER)
        # A path that touches an enemy, or creeps along the edge, can be blocked.
        is_high = grid.pack(line_numbers(grid.width, grid.height) > 2)
        foes = grid.around(board.stones[defender.opponent])
        open_points, reached = is_high & board.empty & ~attackers & ~foes, self.group
        for _ in range(RUN):
            reached |= grid.beside(reached) & open_points
        return board.nearest()[defender] & ~attackers | grid.pack(ownership > CLEAR_OWNER) | reached

    def _set_komi(self, engine: Engine) -> None:
        """The attacker wins by half of the least that the group is worth, if it dies."""
        board, position, defender = self.board, self._position, self.board.colour_of(self.group)
        space = board.grid.flood(self.group, board.nearest()[defender] & self.fight)
        at_stake = board.grid.unpack(space).ravel()
        kept = board.grid.unpack(self.kept).ravel()

        def komi(ownership: Ownership) -> float:
            owners = np.where(kept, ownership, position.pass_alive())
            if_dead = np.where(at_stake, -defender.sign, owners).sum()
            return float(np.floor(if_dead + defender.sign * (self.group.bit_count() + 2))) + 0.5

        position.komi = komi(board.ownership.mean(0))
        views = [blacks_ownership(engine, self.position(first)) for first in Colour]
        position.komi = komi(np.mean(views, 0))
