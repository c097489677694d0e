"""What a review finds: a verdict on each position of a game, and a judgement of each move.

Scores and win rates take Black's view. Scores are rounded to a tenth of a point, so that a loss is
exactly the difference of the two scores that are shown beside it.
"""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.go.game import Game, Move

PHASE_ENDS = {"opening": 0.14, "middle game": 0.45, "endgame": np.inf}  # in moves per board point

# These thresholds are in points.
AS_GOOD = 0.5  # A move this close to the best is never called bad.
ACCEPTABLE = 1.5  # A move that loses no more than this is good.
SLIGHT_MISTAKE, MISTAKE = 2.0, 3.0
JUMP = 4.0  # A change of the lead that no move accounts for is studied, and then explained.

SURE_VISITS = 16  # With fewer in either of two lines, their difference is only an estimate.
# A loss may be wrong by so many points and this share of the stakes, over the root of the visits.
ERROR_POINTS, ERROR_SHARE = 12.0, 1.5

Ownership = NDArray[np.int8]  # for each point, from 100 for Black to -100 for White


class ScoredLine(NamedTuple):
    """A move, and what follows it."""

    variation: tuple[int, ...]  # The variation starts with the move.
    score: float
    win_rate: float
    visits: int
    drift: float = 0  # how far the score moved when its search was last made longer

    @property
    def move(self) -> int:
        return self.variation[0]


class Verdict(NamedTuple):
    """One search of one position."""

    lines: list[ScoredLine]  # The search's choice comes first. Unvisited moves pad the list.
    visits: int
    ownership: Ownership

    def after(self, move: int) -> ScoredLine:
        """Return the best line, preceded by the `move` that led to this position."""
        best = self.lines[0]
        return best._replace(variation=(move, *best.variation), visits=self.visits)


class Board(NamedTuple):
    stones: NDArray[np.int8]
    ownership: Ownership


class Explanation(NamedTuple):
    """What a mistake changed on the board."""

    text: str = ""
    points: tuple[int, ...] = ()  # the stones or the area that the text speaks of
    region: frozenset[int] = frozenset()  # all the points at stake there


class Grade(StrEnum):
    GOOD = "good"
    BAD = "bad"
    UNSURE = "unsure"  # The move was not searched enough to be called either.


class Judgement(NamedTuple):
    move: Move
    lines: list[ScoredLine]  # The best line comes first, and the move played is among them.
    is_first_choice: bool  # The search of the position chose the move played.
    explanation: Explanation = Explanation()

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

    @property
    def visits(self) -> int:
        """Return the visits of the less searched of the two lines that give the loss."""
        return min(self.best.visits, self.played.visits)

    @property
    def is_sure(self) -> bool:
        """Return whether the loss may be stated as a fact."""
        return self.visits >= SURE_VISITS and self.grade_of(self.played) is not Grade.UNSURE

    def loss_of(self, line: ScoredLine) -> float:
        return max(0.0, round(self.move.colour.sign * (self.best.score - line.score), 1))

    def grade_of(self, line: ScoredLine) -> Grade:
        """Call a move bad only if a longer search is unlikely to find it as good as the best."""
        loss, visits = self.loss_of(line), min(self.best.visits, line.visits)
        if line is self.best and line is not self.played:
            return Grade.GOOD
        if visits < SURE_VISITS:
            return Grade.UNSURE
        if loss <= ACCEPTABLE:
            return Grade.GOOD
        # Where other moves lose much, a longer search may find that this one wins the fight too.
        stakes = max(self.loss_of(other) for other in self.lines if other is not line)
        error = (ERROR_POINTS + ERROR_SHARE * stakes) / visits**0.5 + line.drift + self.best.drift
        return Grade.BAD if loss - error > AS_GOOD else Grade.UNSURE


@dataclass(frozen=True)
class Findings:
    """A snapshot of a review, which no later search alters."""

    game: Game
    start: Verdict
    boards: list[Board]  # before each move, and after the last
    judgements: list[Judgement]
    visits: int  # of the position that has had the fewest
    progress: float = 1  # the share of the effort that has been spent
    unjudged: frozenset[int] = frozenset()  # moves out of turn, or beside stones that were set up

    def phase(self, index: int) -> str:
        progress = index / self.game.position.pass_move
        return next(name for name, end in PHASE_ENDS.items() if progress < end)

    def jump(self, index: int) -> float:
        """Return the change in Black's lead at a move, beyond what the move loses."""
        if index in self.unjudged:
            return 0.0
        before = self.judgements[index - 1].played if index else self.start.lines[0]
        return round(self.judgements[index].best.score - before.score, 1)
