"""When a game is past saving."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from kosumi.engine.go.game import Game, Move, Step
from kosumi.native.board.rules import Colour
from kosumi.native.search.statistics import Branch

# Who takes a handicap is expected to give it back, little by little, until this late in the game.
CATCH_UP_ENDS = 0.7
STONE_VALUE = 0.75  # points, for each line of the board's side
TURNS_KEPT = 1000


@dataclass(frozen=True)
class ResignationSettings:
    """A resignation needs all of them."""

    threshold: float = 0.03  # a win rate, from 0 to 1
    deficit: float | None = None  # points; half the board's side if None
    turns: int = 3  # in a row
    earliest: float = 0.25  # of the board's points, in moves


class Patience(NamedTuple):
    """What a level needs besides, so that a beginner gets to finish the game."""

    turns: int
    share: float  # of the board's points, as a deficit


NO_PATIENCE = Patience(0, 0)


class Resignation:
    def __init__(
        self,
        has_score: bool,
        settings: ResignationSettings | None = None,
        patience: Patience = NO_PATIENCE,
    ) -> None:
        self.settings = settings or ResignationSettings()
        self._has_score, self._patience = has_score, patience
        # Hopeless turns in a row, by the moves that led to the last of them. So the count holds
        # through undoing and replaying, and when a client has one engine play several games.
        self._streaks: dict[int, int] = {}

    def is_due(self, game: Game, colour: Colour, best: Branch) -> bool:
        """Ask it on every turn."""
        this_turn = _key(colour, game.steps)
        self._streaks.pop(this_turn, None)
        if not self.is_lost(game, colour, best):
            return False
        before = max(self._streaks.get(_key(colour, game.steps[:-back]), 0) for back in (1, 2))
        self._streaks[this_turn] = before + 1
        if len(self._streaks) > TURNS_KEPT:
            del self._streaks[next(iter(self._streaks))]
        return before + 1 >= max(self.settings.turns, self._patience.turns)

    def is_lost(self, game: Game, colour: Colour, best: Branch) -> bool:
        points, settings = game.position.pass_move, self.settings
        progress, side = game.position.plies / points, math.sqrt(points)
        stones_given = game.handicap if colour is Colour.WHITE else 0
        still_to_come = STONE_VALUE * side * stones_given * max(0, 1 - progress / CATCH_UP_ENDS)
        deficit = side / 2 if settings.deficit is None else settings.deficit
        deficit = max(deficit, self._patience.share * points)
        is_far_behind = (
            best.score + still_to_come < -deficit if self._has_score else not still_to_come
        )
        is_hopeless = max(0, (1 + best.win) / 2) < settings.threshold
        return is_hopeless and progress >= settings.earliest and is_far_behind


def _key(colour: Colour, steps: Sequence[Step]) -> int:
    return hash((colour, *(step for step in steps if isinstance(step, Move))))
