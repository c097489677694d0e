"""A review's findings in the words that people use. Programs and the page get the same.

Scores and win rates take Black's view, losses are in points, and moves count from 1.
"""

from dataclasses import dataclass
from functools import cache
from statistics import fmean

import numpy as np

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.network.bundled import BUILT_IN
from kosumi.engine.network.file import NetworkFile
from kosumi.engine.network.runtime import Network
from kosumi.native.board.rules import Colour
from kosumi.reviewing.findings import PHASE_ENDS, Findings, Judgement, ScoredLine
from kosumi.reviewing.lessons import lessons_for

FORMAT_VERSION = 1
LOSS_BOUNDS = (0.5, 1.5, 3, 6, 12)  # points lost, at the edges between the histogram's bars
HALVING_LOSS = 2  # A move that loses this many points is 50% accurate.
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


@dataclass(frozen=True)
class Lesson:
    number: int  # the number of the gravest move, which the other fields describe
    numbers: list[int]  # the numbers of all the moves that missed the same point
    move: str
    better: str
    loss: float
    stake: str


@dataclass(frozen=True)
class PlayerReview:
    name: str
    accuracy: float | None  # from 0 to 1; None for a player who made no move
    agreement: float | None  # the share of moves that were the engine's first choice
    mean_loss: float | None
    mean_loss_by_phase: dict[str, float]  # for the phases in which the player moved
    histogram: list[int]  # the count of moves in each range of loss
    lessons: list[Lesson]  # the gravest first


@dataclass(frozen=True)
class Review:
    version: int
    network: str
    warning: str  # empty, unless the network is too weak to trust
    visits: int  # visits for each position in the first look
    black: PlayerReview
    white: PlayerReview
    moves: list[ReviewedMove]


def report(findings: Findings, names: tuple[str, str], network: Network) -> Review:
    moves = [_move(findings, index) for index in range(len(findings.judgements))]
    black, white = (_player(findings, moves, colour, names[colour]) for colour in Colour)
    name, warning = network.metadata.name, warning_for(network)
    return Review(FORMAT_VERSION, name, warning, findings.visits, black, white, moves)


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


def _move(findings: Findings, index: int) -> ReviewedMove:
    judgement = findings.judgements[index]
    played = _alternative(findings, judgement, judgement.played)
    return ReviewedMove(
        index + 1,
        judgement.move.colour.name.lower(),
        played.move,
        played.loss,
        played.score,
        played.win_rate,
        findings.phase(index),
        judgement.is_first_choice,
        [_alternative(findings, judgement, line) for line in judgement.lines],
    )


def _alternative(findings: Findings, judgement: Judgement, line: ScoredLine) -> Alternative:
    variation = [format_vertex(move, findings.game.position) for move in line.variation]
    loss, win_rate = judgement.loss_of(line), round(line.win_rate, 3)
    return Alternative(variation[0], loss, line.score, win_rate, line.visits, variation)


def _player(
    findings: Findings, moves: list[ReviewedMove], colour: Colour, name: str
) -> PlayerReview:
    own = [move for move in moves if move.side == colour.name.lower()]
    losses = [move.loss for move in own]
    bars = np.bincount(np.digitize(losses, LOSS_BOUNDS), minlength=len(LOSS_BOUNDS) + 1)
    lessons = []
    for run in lessons_for(colour, findings):
        move, numbers = moves[run.gravest], [index + 1 for index in run.indices]
        better = move.alternatives[0].move
        lessons.append(Lesson(move.number, numbers, move.move, better, move.loss, str(run.stake)))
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
