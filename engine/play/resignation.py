"""When a game is past saving."""

import math
from collections.abc import Sequence

from kosumi.engine.go.game import Game, Move, Step
from kosumi.engine.params import Params
from kosumi.native.board.rules import Colour
from kosumi.native.search.statistics import MoveInfo

# Who takes a handicap is expected to give it back, little by little, until this late in the game.
CATCH_UP_ENDS = 0.7
STONE_VALUE = 0.75  # points, for each line of the board's side
TURNS_KEPT = 1000


def is_hopeless(
    game: Game, colour: Colour, params: Params, best: MoveInfo, *, has_score: bool
) -> bool:
    """Say whether the best move meets every term of resigning but the number of turns."""
    points = game.position.pass_move
    progress, side = game.position.plies / points, math.sqrt(points)
    stones_given = game.handicap if colour is Colour.WHITE else 0
    still_to_come = STONE_VALUE * side * stones_given * max(0, 1 - progress / CATCH_UP_ENDS)
    deficit = side / 2 if params.resign_deficit is None else params.resign_deficit
    deficit = max(deficit, params.resign_deficit_share * points)
    is_far_behind = best.score + still_to_come < -deficit if has_score else not still_to_come
    is_late = progress >= params.resign_earliest
    return best.win_rate < params.resign_threshold and is_late and is_far_behind


class HopelessTurns:
    """Counts hopeless turns in a row, by the moves that led to the last of them.

    So the count holds through undoing and replaying, and when one engine plays several games.
    """

    def __init__(self) -> None:
        self._streaks: dict[int, int] = {}

    def count(self, game: Game, colour: Colour, is_hopeless: bool) -> int:
        """Note this turn, and give the length of the streak that it ends."""
        this_turn = _key(colour, game.steps)
        self._streaks.pop(this_turn, None)
        if not is_hopeless:
            return 0
        before = max(self._streaks.get(_key(colour, game.steps[:-back]), 0) for back in (1, 2))
        self._streaks[this_turn] = before + 1
        if len(self._streaks) > TURNS_KEPT:
            del self._streaks[next(iter(self._streaks))]
        return before + 1


def _key(colour: Colour, steps: Sequence[Step]) -> int:
    return hash((colour, *(step for step in steps if isinstance(step, Move))))
