"""A position as sets of points, with the network's first impression of who owns them."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.engine import Engine
from kosumi.engine.go.grid import Grid, Points
from kosumi.engine.go.points import liberties, without_history
from kosumi.engine.search.go_search import PLAYOUTS
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, Rules

Ownership = NDArray[np.float32]  # from +1 for Black to -1 for White


def blacks_ownership(engine: Engine, position: Position) -> Ownership:
    """Use one evaluation, or a few playouts if the network has no ownership."""
    if engine.network is None or "ownership" not in engine.network.outputs:
        return position.playout_ownership(PLAYOUTS, 0)
    return position.to_move.sign * engine.evaluate(position)["ownership"]


def is_ko_capture(position: Position, move: int) -> bool:
    """Return whether a legal move takes one stone, which may not take back at once."""
    after = position.copy()
    after.play(move)
    taken = np.flatnonzero((position.stones() != 0) & (after.stones() == 0))
    return (
        len(taken) == 1 and not after.legal_moves()[taken[0]] and len(liberties(after, move)) == 1
    )


class Board:
    """The order of the moves is forgotten, so either side may begin, and may take any ko."""

    def __init__(self, engine: Engine, position: Position) -> None:
        self.position = without_history(position, Colour.BLACK)
        self.position.rules = Rules(suicide=position.rules.suicide)
        self.grid = grid = Grid(position.width, position.height)
        stones, certain = position.stones(), self.position.pass_alive()
        self.stones = [grid.pack(stones == colour.sign) for colour in Colour]
        self.empty = grid.pack(stones == 0)
        self.pass_alive = [grid.pack(certain == colour.sign) for colour in Colour]
        # A side that is far ahead gives groups away, so the network is asked about a close game.
        self.position.komi = float(np.floor(blacks_ownership(engine, self.position).sum())) + 0.5
        # There is a row for each side moving first.
        self.ownership = np.array([blacks_ownership(engine, self.with_turn(c)) for c in Colour])

    def with_turn(self, colour: Colour) -> Position:
        return without_history(self.position, colour)

    def colour_of(self, stones: Points) -> Colour:
        return Colour.BLACK if stones & self.stones[Colour.BLACK] else Colour.WHITE

    def point(self, move: int) -> Points:
        return 1 << move + move // self.grid.width

    def chain_at(self, move: int) -> Points:
        stone = self.point(move)
        return self.grid.flood(stone, self.stones[self.colour_of(stone)])

    def moves(self, points: Points) -> tuple[int, ...]:
        return tuple(np.flatnonzero(self.grid.unpack(points)).tolist())

    def chains_beside(self, points: Points) -> Iterator[Points]:
        """Yield the chains of either colour that touch these points from outside."""
        for stones in self.stones:
            yield from self.grid.parts(self.grid.touching(points, stones & ~points))

    def liberties(self, stones: Points) -> Points:
        return self.grid.beside(stones) & self.empty

    def life(self, stones: Points) -> NDArray[np.float32]:
        """Give the stones' ownership from their owner's view, for each side moving first."""
        mean: NDArray[np.float32] = self.ownership[:, self.moves(stones)].mean(1)
        return self.colour_of(stones).sign * mean

    def nearest(self) -> list[Points]:
        """Return each colour's stones, with the empty points that it reaches before the other."""
        reached, free = list(self.stones), self.empty
        while any(steps := [self.grid.beside(points) & free for points in reached]):
            free &= ~(steps[0] | steps[1])
            reached = [reached[colour] | steps[colour] & ~steps[1 - colour] for colour in Colour]
        return reached
