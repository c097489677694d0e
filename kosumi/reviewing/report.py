"""A review's findings in the words that people use. Programs and the page get the same.

Scores and win rates take Black's view, losses are in points, and moves count from 1.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from statistics import fmean

import numpy as np

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.network.bundled import BUILT_IN
from kosumi.engine.network.file import NetworkFile
from kosumi.engine.network.runtime import Network
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.reviewing.explanation import place_of_change
from kosumi.reviewing.findings import JUMP, PHASE_ENDS, Explanation, Findings, Judgement, ScoredLine
from kosumi.reviewing.lessons import Fight, fights_of, lessons_for, stake_of

FORMAT_VERSION = 1
LOSS_BOUNDS = (0.5, 1.5, 3, 6, 12)  # points lost, at the edges between the histogram's bars
HALVING_LOSS = 2  # A move that loses this many points is 50% accurate.
FIRST_LESSONS = 5  # of each player. A review is rough unless these have had ENOUGH_VISITS.
ENOUGH_VISITS = 32
SUMMARY_LESSONS = 3  # of each player
WEAK_NETWORK = (
    "This review used Kosumi's small {name} network, which may miss large mistakes or invent "
    "them. For a stronger one, run: kosumi models get"
)


@dataclass(frozen=True)
class Alternative:
    move: str
    loss: float
    score: float
    win_rate: float
    visits: int
    variation: list[str]  # The variation starts with the move.
    grade: str  # "good", "bad", or "unsure" if it was searched too little


@dataclass(frozen=True)
class JudgedMove:
    """The answer to a question about any move."""

    side: str
    move: str
    loss: float
    score: float  # the score after the move
    win_rate: float
    visits: int
    is_sure: bool
    grade: str
    better: str  # the best move, which may be the move itself
    better_line: list[str]
    played_line: list[str]
    explanation: str
    points: list[str]
    alternatives: list[Alternative]


@dataclass(frozen=True)
class ReviewedMove:
    number: int
    side: str  # "black" or "white"
    move: str
    loss: float
    score: float  # the score after the move
    win_rate: float
    phase: str
    is_first_choice: bool
    alternatives: list[Alternative]  # The best comes first, and the move played is among them.
    visits: int  # of the less searched of the two lines that give the loss
    is_sure: bool  # If not, the loss is only an estimate.
    is_mistake: bool  # The move belongs to a lesson.
    explanation: str  # what was at stake, for a mistake that is sure
    points: list[str]  # the stones or the area that the explanation speaks of
    note: str  # about a jump in the lead that the loss does not account for


@dataclass(frozen=True)
class Lesson:
    number: int  # the number of the worst move, which the other fields describe
    numbers: list[int]  # the numbers of all the player's mistakes in this fight
    move: str
    better: str
    loss: float
    stake: str
    is_sure: bool
    explanation: str
    points: list[str]
    better_line: list[str]
    played_line: list[str]  # the move played, and how it is punished


@dataclass(frozen=True)
class PlayerReview:
    name: str
    accuracy: float | None  # from 0 to 1; None for a player who made no move
    agreement: float | None  # the share of moves that were the engine's first choice
    mean_loss: float | None
    mean_loss_by_phase: dict[str, float]  # for the phases in which the player moved
    histogram: list[int]  # the count of moves in each range of loss
    lessons: list[Lesson]  # the largest loss first


@dataclass(frozen=True)
class Review:
    version: int
    network: str
    warning: str  # empty, unless the network is too weak to trust
    visits: int  # of the position that has had the fewest
    black: PlayerReview
    white: PlayerReview
    moves: list[ReviewedMove]
    is_finished: bool
    progress: float  # from 0 to 1
    is_rough: bool  # The review is unfinished, or it was short of time.
    certainty: str  # how far to trust it, in a sentence or two


def report(
    findings: Findings, names: tuple[str, str], network: Network, result: str = ""
) -> Review:
    """Put the findings into words. `result` is the record's, as SGF writes it."""
    winner = {"B+": Colour.BLACK, "W+": Colour.WHITE}.get(result[:2].upper())
    fights = {colour: lessons_for(colour, findings) for colour in Colour}
    mistakes = {at for own in fights.values() for fight in own for at in fight.indices}
    moves = [_move(findings, at, at in mistakes) for at in range(len(findings.judgements))]
    lessons = {
        colour: [_lesson(findings, fight, moves[fight.worst], winner) for fight in own]
        for colour, own in fights.items()
    }
    black, white = (_player(moves, colour, names[colour], lessons[colour]) for colour in Colour)
    return Review(
        FORMAT_VERSION,
        network.metadata.name,
        warning_for(network),
        findings.visits,
        black,
        white,
        moves,
        findings.progress == 1,
        round(findings.progress, 3),
        *_certainty(findings),
    )


def judged_move(judgement: Judgement, position: Position) -> JudgedMove:
    played, best = (
        _alternative(judgement, x, position) for x in (judgement.played, judgement.best)
    )
    explanation = judgement.explanation if judgement.is_sure else Explanation()
    return JudgedMove(
        judgement.move.colour.name.lower(),
        played.move,
        played.loss,
        played.score,
        played.win_rate,
        judgement.visits,
        judgement.is_sure,
        played.grade,
        best.move,
        best.variation,
        played.variation,
        explanation.text,
        _vertices(explanation.points, position),
        [_alternative(judgement, line, position) for line in judgement.lines],
    )


def same_fight(lesson: Lesson) -> str:
    """Return a sentence that names a lesson's moves, if it has several."""
    *first, last = lesson.numbers
    return f"Moves {', '.join(map(str, first))} and {last} are one fight." if first else ""


def summary(review: Review) -> list[str]:
    """Give a review's main lessons as lines for a terminal."""
    lines = []
    for colour, player in zip(Colour, (review.black, review.white), strict=True):
        for lesson in player.lessons[:SUMMARY_LESSONS]:
            loses = "loses" if lesson.is_sure else "may lose"
            sentences = (
                f"{colour.name.title()} {lesson.number}, {lesson.move}, {loses} "
                f"{lesson.loss:.1f} points; better is {lesson.better}.",
                lesson.explanation,
                same_fight(lesson),
            )
            lines.append(" ".join(filter(None, sentences)))
    return lines + [f"{review.certainty} Give it more --minutes."] * review.is_rough


def warning_for(network: Network) -> str:
    """Return a warning if the network is built in, quantised or not, or else an empty string."""
    name = _built_in_names().get(network.metadata.quantised_from or network.digest)
    return WEAK_NETWORK.format(name=name) if name else ""


@cache
def _built_in_names() -> dict[str, str]:
    return {NetworkFile(path).digest: name for name, path in BUILT_IN.items()}


def mean_loss_by_phase(moves: list[ReviewedMove]) -> dict[str, float]:
    losses = {phase: [move.loss for move in moves if move.phase == phase] for phase in PHASE_ENDS}
    return {phase: round(fmean(each), 2) for phase, each in losses.items() if each}


def _certainty(findings: Findings) -> tuple[bool, str]:
    """Say whether a review is rough, and how much searching stands behind it."""
    worst = [each.worst for side in Colour for each in fights_of(side, findings)[:FIRST_LESSONS]]
    deep = min((findings.judgements[at].visits for at in worst), default=0)
    basis = f"at least {findings.visits} visit{'s' * (findings.visits > 1)} for each position"
    basis += f" and {deep} for each of the worst mistakes" * (deep > findings.visits)
    if findings.progress < 1:
        return True, f"The review is still searching, and may change. So far it has {basis}."
    if findings.visits < 2 or (worst and deep < ENOUGH_VISITS):
        return True, (
            f"This review was short of time, with {basis}. It may miss mistakes, and its "
            "figures are rough."
        )
    return False, f"This review made {basis}. A loss of a point or two may not be real."


def _move(findings: Findings, index: int, is_mistake: bool) -> ReviewedMove:
    judgement = findings.judgements[index]
    judged = judged_move(judgement, findings.game.position)
    return ReviewedMove(
        index + 1,
        judged.side,
        judged.move,
        judged.loss,
        judged.score,
        judged.win_rate,
        findings.phase(index),
        judgement.is_first_choice,
        judged.alternatives,
        judged.visits,
        judged.is_sure,
        is_mistake,
        judged.explanation,
        judged.points,
        _note(findings, index),
    )


def _note(findings: Findings, index: int) -> str:
    """Explain a jump in the lead, which is a change in Kosumi's mind and not on the board."""
    if abs(jump := findings.jump(index)) < JUMP:
        return ""
    before, after = (board.ownership for board in findings.boards[index : index + 2])
    place = place_of_change(findings.game.position, before, after, jump)
    gainer, loser = ("Black", "White") if jump > 0 else ("White", "Black")
    return (
        f"Kosumi's estimate moves {abs(jump):.0f} points towards {gainer} here, beyond what this "
        f"move loses. It reads the position {place}{' ' * bool(place)}differently than one move "
        f"earlier, so the figures nearby are unsure, and {loser} may have gone wrong before."
    )


def _vertices(moves: Iterable[int], position: Position) -> list[str]:
    return [format_vertex(move, position) for move in moves]


def _alternative(judgement: Judgement, line: ScoredLine, position: Position) -> Alternative:
    variation, grade = _vertices(line.variation, position), str(judgement.grade_of(line))
    loss, win_rate = judgement.loss_of(line), round(line.win_rate, 3)
    return Alternative(variation[0], loss, line.score, win_rate, line.visits, variation, grade)


def _lesson(findings: Findings, fight: Fight, move: ReviewedMove, winner: Colour | None) -> Lesson:
    best = move.alternatives[0]
    return Lesson(
        move.number,
        [index + 1 for index in fight.indices],
        move.move,
        best.move,
        move.loss,
        str(stake_of(fight.worst, findings, winner)),
        move.is_sure,
        move.explanation,
        move.points,
        best.variation,
        next(each.variation for each in move.alternatives if each.move == move.move),
    )


def _player(
    moves: list[ReviewedMove], colour: Colour, name: str, lessons: list[Lesson]
) -> PlayerReview:
    own = [move for move in moves if move.side == colour.name.lower()]
    losses = [move.loss for move in own]
    bars = np.bincount(np.digitize(losses, LOSS_BOUNDS), minlength=len(LOSS_BOUNDS) + 1)
    return PlayerReview(
        name or colour.name.title(),
        _mean([2 ** (-loss / HALVING_LOSS) for loss in losses]),
        _mean([move.is_first_choice for move in own]),
        _mean(losses),
        mean_loss_by_phase(own),
        bars.tolist(),
        lessons,
    )


def _mean(values: list[float]) -> float | None:
    return round(fmean(values), 3) if values else None
