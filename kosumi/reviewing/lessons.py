"""Which mistakes are worth a player's attention, and which of them belong to one fight."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np

from kosumi.native.board.rules import Colour
from kosumi.reviewing.explanation import distance
from kosumi.reviewing.findings import MISTAKE, SLIGHT_MISTAKE, Findings

FEWEST_LESSONS = 3  # A player with fewer also gets slight mistakes as lessons.
LESSON_VISITS = 4  # A move that has had fewer is no lesson yet, however bad it looks.
LONGEST_GAP = 20  # moves between two mistakes of one fight
SAME_PLACE = 2  # lines between the best moves of two mistakes of one fight
SAME_STAKE = 0.5  # the share of the points at stake that two mistakes of one fight have in common
HOPELESS = 0.05  # a win rate; a lost game also needs a deficit of the board's side in points
FEWEST_TO_DECIDE = 10  # moves that must follow a mistake, to show that the lead never came back


class Stake(StrEnum):
    """How the game stood around a mistake."""

    DECISIVE = "decided the game"
    OPEN = "the game was open"
    WON = "still well ahead"
    LOST = "already lost"


class Fight(NamedTuple):
    """One player's mistakes in one place, by their indices."""

    worst: int
    indices: list[int]


def fights_of(colour: Colour, findings: Findings, fewest_visits: int = 0) -> list[Fight]:
    """Return a player's fights, the one with the largest loss first."""
    judgements = findings.judgements
    left = [
        at
        for at, each in enumerate(judgements)
        if each.move.colour is colour
        and each.loss >= SLIGHT_MISTAKE
        and each.visits >= fewest_visits
    ]
    fights = []
    # Each mistake is compared with the worst, so that a fight cannot wander across the board.
    while left:
        worst = max(left, key=lambda at: judgements[at].loss)
        alike = [at for at in left if _is_same_place(worst, at, findings)]
        gaps = np.flatnonzero(np.diff(alike) > LONGEST_GAP)
        indices = next(run.tolist() for run in np.split(alike, gaps + 1) if worst in run)
        fights.append(Fight(worst, indices))
        left = [at for at in left if at not in indices]
    return fights


def lessons_for(colour: Colour, findings: Findings) -> list[Fight]:
    """Return the fights that are worth a lesson, the one with the largest loss first."""
    return [
        fight
        for place, fight in enumerate(fights_of(colour, findings, LESSON_VISITS))
        if place < FEWEST_LESSONS or findings.judgements[fight.worst].loss >= MISTAKE
    ]


def stake_of(at: int, findings: Findings, winner: Colour | None = None) -> Stake:
    """Say how the game stood. No move of the record's `winner` can have lost it."""
    judgement = findings.judgements[at]
    best, played, colour = judgement.best, judgement.played, judgement.move.colour
    sign, later = colour.sign, findings.judgements[at:]
    has_lost = winner is colour.opponent or (winner is None and len(later) > FEWEST_TO_DECIDE)
    never_leads = all(sign * each.played.score < 0 for each in later)
    if has_lost and judgement.is_sure and sign * best.score > 0 and never_leads:
        return Stake.DECISIVE
    side = findings.game.position.pass_move**0.5
    if sign * best.score < -side and sign * (best.win_rate - 0.5) < HOPELESS - 0.5:
        return Stake.LOST
    if sign * played.score > side and sign * (played.win_rate - 0.5) > 0.5 - HOPELESS:
        return Stake.WON
    return Stake.OPEN


def _is_same_place(first: int, second: int, findings: Findings) -> bool:
    """Return whether two mistakes miss the same place, or put the same points at stake."""
    one, other = findings.judgements[first], findings.judgements[second]
    if distance(one.best.move, other.best.move, findings.game.position) <= SAME_PLACE:
        return True
    these, those = one.explanation.region, other.explanation.region
    return len(these & those) > SAME_STAKE * min(len(these), len(those))
