"""Which mistakes are worth a player's attention, and in what order."""

from collections import Counter
from collections.abc import Mapping
from enum import StrEnum
from typing import NamedTuple

from kosumi.native.board.rules import Colour
from kosumi.reviewing.findings import Findings

# These thresholds are in points.
MISTAKE = 3.0
SLIGHT_MISTAKE = 2.0  # This loss is a lesson only for a player with fewer than FEWEST_LESSONS.
SUSPECT, SLIGHT_SUSPECT = 2.5, 1.5  # The first look may understate a loss, so these are lower.

FEWEST_LESSONS = 3
LONGEST_GAP = 12  # moves between two mistakes that miss the same point
HOPELESS = 0.05  # a win rate; a lost game also needs a deficit of the board's side in points


class Stake(StrEnum):
    """What hung on a mistake, the gravest first."""

    DECISIVE = "decided the game"
    OPEN = "the game was open"
    WON = "still well ahead"
    LOST = "already lost"


class Run(NamedTuple):
    """Moves of one player that all miss the same point, by their indices."""

    gravest: int
    indices: list[int]
    stake: Stake


def worth_studying(falls: Mapping[int, tuple[Colour, float]]) -> list[int]:
    """Return the indices of the moves that deserve a deeper search, the worst first.

    `falls` maps a move's index to its player and the points that it seems to lose.
    """
    chosen, counts = [], Counter[Colour]()
    for at in sorted(falls, key=lambda at: -falls[at][1]):
        colour, fall = falls[at]
        if fall >= (SLIGHT_SUSPECT if counts[colour] < 2 * FEWEST_LESSONS else SUSPECT):
            chosen.append(at)
            counts[colour] += 1
    return chosen


def lessons_for(colour: Colour, findings: Findings) -> list[Run]:
    """Return a player's lessons, ordered by what was at stake and then by the loss."""
    judgements = findings.judgements
    stakes = {
        at: _stake(at, findings)
        for at, each in enumerate(judgements)
        if each.move.colour is colour and each.is_studied and each.loss >= SLIGHT_MISTAKE
    }

    def order(at: int) -> tuple[bool, int, float]:
        return judgements[at].loss < MISTAKE, list(Stake).index(stakes[at]), -judgements[at].loss

    runs = [(min(run, key=order), run) for run in _runs(list(stakes), findings)]
    return [
        Run(gravest, run, stakes[gravest])
        for place, (gravest, run) in enumerate(sorted(runs, key=lambda pair: order(pair[0])))
        if place < FEWEST_LESSONS or judgements[gravest].loss >= MISTAKE
    ]


def _runs(mistakes: list[int], findings: Findings) -> list[list[int]]:
    runs: list[list[int]] = []
    for at in mistakes:
        recent = (run for run in runs if at - run[-1] <= LONGEST_GAP)
        if run := next((run for run in recent if _miss_the_same(run[-1], at, findings)), None):
            run.append(at)
        else:
            runs.append([at])
    return runs


def _miss_the_same(first: int, second: int, findings: Findings) -> bool:
    """Return whether two mistakes' best moves are on the same point or neighbouring points."""
    position = findings.game.position
    one, other = (findings.judgements[at].best.move for at in (first, second))
    if position.pass_move in (one, other):
        return one == other
    places = zip(divmod(one, position.width), divmod(other, position.width), strict=True)
    return all(abs(here - there) <= 1 for here, there in places)


def _stake(at: int, findings: Findings) -> Stake:
    judgement = findings.judgements[at]
    best, played, sign = judgement.best, judgement.played, judgement.move.colour.sign
    later = findings.judgements[at:]
    if sign * best.score > 0 and all(sign * each.played.score < 0 for each in later):
        return Stake.DECISIVE
    side = findings.game.position.pass_move**0.5
    if sign * best.score < -side and sign * (best.win_rate - 0.5) < HOPELESS - 0.5:
        return Stake.LOST
    if sign * played.score > side and sign * (played.win_rate - 0.5) > 0.5 - HOPELESS:
        return Stake.WON
    return Stake.OPEN
