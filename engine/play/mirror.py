"""Mirror Go: noticing an opponent who answers each move on the opposite point, and punishing that.

A copy undoes any gain, except in a capturing race between a chain and its own image, or against
a chain on the centre point. So Kosumi reads the centre as if every move will be copied, looking for
a capture that cannot be copied. This risks little: each copy restores the symmetry, so an opponent
who stops has gained one move's worth at most.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kosumi.engine import timing
from kosumi.engine.go.game import Game, Move
from kosumi.engine.go.grid import Grid
from kosumi.engine.go.points import without_history
from kosumi.engine.search.avoid_moves import AvoidUntil, not_avoided
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, IllegalMoveError

# A run of copies is mirror Go once it is this long for each line of the board's side.
COPIES_PER_LINE, FEWEST_COPIES = 0.4, 4
ENOUGH_PRISONERS = 0.5  # for each line of the side; with such a lead, the copying may go on
RADIUS = 3.2  # Moves are read within this distance of the centre.
BEAM_WIDTH, LONGEST_LINE = 40, 16
STONE_WORTHS = (0.6, 0.3, 1.0)  # liberties that a chased stone is worth; each is tried in turn

Plan = dict[tuple[int, bytes], int]  # the move to play on each board along a line


def is_copied(game: Game, colour: Colour) -> bool:
    position = game.position
    copies = max(FEWEST_COPIES, int(COPIES_PER_LINE * math.sqrt(position.pass_move)))
    steps = game.steps[-2 * copies :]
    return len(steps) == 2 * copies and all(
        isinstance(own, Move)
        and own.colour is colour
        and answer == Move(colour.opponent, _opposite(own.point, position))
        for own, answer in zip(steps[::2], steps[1::2], strict=True)
    )


def _opposite(point: int, position: Position) -> int:
    return position.pass_move - 1 - point


class MirrorBreaker:
    """A player against mirror Go, which keeps to one plan while the opponent goes on copying."""

    def __init__(self) -> None:
        self._plan: Plan = {}

    def move(
        self, game: Game, colour: Colour, avoid_until: AvoidUntil | None, deadline: float
    ) -> int | None:
        """Return a move that gains by being copied, if `colour` is being copied and time allows."""
        if not is_copied(game, colour):
            return None
        position = game.position_for(colour)
        lead = position.prisoners(colour) - position.prisoners(colour.opponent)
        if lead >= ENOUGH_PRISONERS * math.sqrt(position.pass_move):
            return None
        if _key(position) not in self._plan:
            search = _BeamSearch(without_history(position, colour), deadline)
            self._plan = next(filter(None, map(search.best_plan, STONE_WORTHS)), {})
        move = self._plan.get(_key(position))
        allowed = not_avoided(position.legal_moves(), position, avoid_until)
        return move if move is not None and allowed[move] else None


def _key(position: Position) -> tuple[int, bytes]:
    return position.width, (position.to_move.sign * position.stones()).tobytes()


class _Node(NamedTuple):
    position: Position
    plan: Plan
    is_copied: bool  # False means that the copy was illegal, and the opponent is to move.


class _BeamSearch:
    """A beam search over the mover's moves alone."""

    def __init__(self, position: Position, deadline: float) -> None:
        self._start, self._colour, self._deadline = position, position.to_move, deadline
        self._grid = Grid(position.width, position.height)
        rows, columns = np.divmod(np.arange(position.pass_move), position.width)
        self._distances = np.hypot(rows - rows.mean(), columns - columns.mean())
        self._middle, self._centre = (self._grid.pack(self._distances <= r) for r in (1.5, 0))

    def best_plan(self, stone_worth: float) -> Plan:
        """Find the plan that wins the most stones. It is empty if none wins any."""
        beam, best = [_Node(self._start, {}, True)], Plan()
        most_stones = self._lead(self._start) + 1  # Any move that is not copied gains one stone.
        for _ in range(LONGEST_LINE):
            # Symmetric boards get the same key, so they take one place in the beam.
            chases: dict[tuple[float, float], _Node] = {}
            for node in (child for parent in beam for child in self._children(parent)):
                if node.is_copied:
                    stones = self._colour.sign * node.position.stones()
                    dispersion = round(float(self._distances @ (stones > 0)), 6)
                    chases.setdefault((self._heuristic(stones, stone_worth), dispersion), node)
                elif (lead := self._lead(node.position)) > most_stones:
                    best, most_stones = node.plan, lead
            beam = [chases[key] for key in sorted(chases, key=lambda key: -key[0])[:BEAM_WIDTH]]
        return best

    def _lead(self, position: Position) -> int:
        """Count the lead in stones, less the stones that are as good as captured."""
        return self._colour.sign * int(position.stones()[~position.laddered()].sum())

    def _children(self, parent: _Node) -> Iterator[_Node]:
        if timing.now() > self._deadline:
            return
        grid, position = self._grid, parent.position
        moves = grid.unpack(grid.beside(grid.pack(position.stones() != 0)) | self._middle).ravel()
        moves &= position.legal_moves()[:-1] & (position.self_ataris() == 0)
        key = _key(position)
        for move in np.flatnonzero(moves & (self._distances <= RADIUS)).tolist():
            after = position.copy()
            after.play(move)
            try:
                after.play(_opposite(move, position))
            except IllegalMoveError:
                yield _Node(after, parent.plan | {key: move}, False)
            else:
                yield _Node(after, parent.plan | {key: move}, True)

    def _heuristic(self, stones: NDArray[np.int8], stone_worth: float) -> float:
        """Rate a board by its largest, most cramped chain whose capture cannot be copied."""
        grid, best = self._grid, -math.inf
        empty = grid.pack(stones == 0)
        for chain in grid.parts(grid.flood(self._middle, grid.pack(stones < 0))):
            near, image = grid.beside(chain), grid.pack(grid.unpack(chain)[::-1, ::-1])
            if (chain | near) & (image | self._centre):
                best = max(best, stone_worth * chain.bit_count() - (near & empty).bit_count())
        return best + int(stones.sum())
