"""What a review finds: a verdict on each position of a game, and a judgement of each move.

Scores and win rates take Black's view. Scores are rounded to a tenth of a point, so that a loss is
exactly the difference of the two scores that are shown beside it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.go.game import Game, Move

PHASE_ENDS = {"opening": 0.14, "middle game": 0.45, "endgame": np.inf}  # in moves per board point


class ScoredLine(NamedTuple):
    """A move, and what follows it."""

    variation: tuple[int, ...]  # The variation starts with the move.
    score: float
    win_rate: float
    visits: int

    @property
    def move(self) -> int:
        return self.variation[0]


class Verdict(NamedTuple):
    """One search of one position."""

    lines: list[ScoredLine]  # The search's choice comes first.
    visits: int

    def after(self, move: int) -> ScoredLine:
        """Return the best line, preceded by the `move` that led to this position."""
        best = self.lines[0]
        return ScoredLine((move, *best.variation), best.score, best.win_rate, self.visits)


class Board(NamedTuple):
    stones: NDArray[np.int8]
    ownership: NDArray[np.int8]  # in hundredths


class Judgement(NamedTuple):
    move: Move
    lines: list[ScoredLine]  # The best line comes first, and the move played is among them.
    is_first_choice: bool  # The search of the position chose the move played.
    is_studied: bool = False  # The best few moves and the move played each had their own search.

    @property
    def best(self) -> ScoredLine:
        return self.lines[0]

    @property
    def played(self) -> ScoredLine:
        return next(line for line in self.lines if line.move == self.move.point)

    @property
    def loss(self) -> float:
        """Return the points that the move played loses."""
        return self.loss_of(self.played)

    def loss_of(self, line: ScoredLine) -> float:
        return max(0.0, round(self.move.colour.sign * (self.best.score - line.score), 1))


@dataclass(frozen=True)
class Findings:
    game: Game
    start: Verdict
    boards: list[Board]  # before each move, and after the last
    judgements: list[Judgement]
    visits: int  # visits for each position in the first look

    def phase(self, index: int) -> str:
        progress = index / self.game.position.pass_move
        return next(name for name, end in PHASE_ENDS.items() if progress < end)
