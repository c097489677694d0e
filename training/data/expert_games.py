"""Game records, replayed once and labelled with their outcome, in a form that is quick to load."""

import math
import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.errors import KosumiError
from kosumi.engine.files import replacing
from kosumi.engine.go.game import Move, SetUp
from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.records.formats import read_trees
from kosumi.engine.records.reader import Record, record_of
from kosumi.engine.records.tree import RecordError
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour

FORMAT_VERSION = 1
OWNERSHIP_STEPS = 127
_RESULT = re.compile(r"([BW])\+\s*(?:(\d+(?:\.\d+)?)|(R))?", re.IGNORECASE)
_DRAWS = ("0", "jigo", "draw")


@dataclass(frozen=True)
class ExpertGame:
    width: int
    height: int
    komi: float  # for area scoring, handicap stones included
    outcome: float  # Black's: +1, 0 or -1; nan if the board did not decide it
    margin: float  # Black's; nan unless the game was counted
    start: NDArray[np.int8]  # [area] the stones set up
    ownership: NDArray[np.int8]  # [area] Black's at the end, in OWNERSHIP_STEPS
    moves: NDArray[np.int16]  # [moves, 2] colour and point

    @property
    def split_key(self) -> float:
        """A number in [0, 1) that copies of one game share, for splitting a collection."""
        return zlib.crc32(self.moves[:30].astype("<i2").tobytes()) / 2**32

    def position_before(self, move_index: int) -> Position:
        position = Position(self.width, self.height, komi=self.komi)
        if self.start.any():
            position.set_up(self.start, Colour(self.moves[0, 0]))
        for colour, point in self.moves[:move_index].tolist():
            position.play(point, colour, lenient=True)
        position.to_move = Colour(self.moves[move_index, 0])
        return position


def label_file(content: bytes | RecordError, playouts: int) -> list[ExpertGame | RecordError]:
    """Errors take the place of the games that caused them, so that they stop nothing else."""
    if isinstance(content, RecordError):
        return [content]
    trees = list(read_trees(BytesIO(content)))
    results: list[ExpertGame | RecordError] = []
    for number, tree in enumerate(trees, 1):
        try:
            results.append(_label(record_of(tree), playouts))
        except RecordError as error:
            results.append(RecordError(f"game {number}: {error}") if trees[1:] else error)
    return results


def _label(record: Record, playouts: int) -> ExpertGame:
    moves = [step for step in record.steps if isinstance(step, Move)]
    if record.doubts:
        raise RecordError(record.doubts[0])
    if not moves:
        raise RecordError("the game has no moves")
    if any(isinstance(step, SetUp) for step in record.steps[-len(moves) :]):
        raise RecordError("stones are set up during the game")
    # Records that name neither are mostly old Japanese games, which had no komi.
    rules, komi = RULESETS["japanese"], 0.0
    game = record.replay(rules, komi)
    end = game.position
    outcome, margin = _result(record.result)
    if not math.isnan(margin):
        moves += [Move(end.to_move, end.pass_move), Move(end.to_move.opponent, end.pass_move)][
            end.passes :
        ]
    bonus = end.komi - game.komi if record.rules not in (None, rules) else game.handicap
    return ExpertGame(
        record.width,
        record.height,
        game.komi + bonus,
        outcome,
        margin,
        record.replay(rules, komi, before_move=1).position.stones(),
        np.rint(end.playout_ownership(playouts, seed=len(moves)) * OWNERSHIP_STEPS).astype(np.int8),
        np.array(moves, np.int16),
    )


def _result(text: str) -> tuple[float, float]:
    if text.lower() in _DRAWS:
        return 0.0, 0.0
    match = _RESULT.match(text)
    if not match or not (match[2] or match[3] or match.end() == len(text)):
        return math.nan, math.nan  # unknown, or won on time or by forfeit
    sign = 1.0 if match[1].upper() == "B" else -1.0
    return sign, sign * float(match[2]) if match[2] else math.nan


def save(games: Iterable[ExpertGame], path: Path) -> None:
    games = list(games)
    facts = [(g.width, g.height, g.komi, g.outcome, g.margin, len(g.moves)) for g in games]
    with replacing(path) as draft:
        np.savez_compressed(
            draft,
            version=FORMAT_VERSION,
            facts=np.array(facts),
            starts=np.concatenate([game.start for game in games]),
            ownerships=np.concatenate([game.ownership for game in games]),
            moves=np.concatenate([game.moves for game in games]),
        )


def load(path: Path) -> list[ExpertGame]:
    with np.load(path) as stored:
        if stored["version"] > FORMAT_VERSION:
            raise KosumiError(f"{path} was written by a newer Kosumi")
        facts = stored["facts"]
        board_ends = np.cumsum(facts[:-1, 0] * facts[:-1, 1]).astype(int)
        arrays = zip(
            np.split(stored["starts"], board_ends),
            np.split(stored["ownerships"], board_ends),
            np.split(stored["moves"], np.cumsum(facts[:-1, 5]).astype(int)),
            strict=True,
        )
    return [
        ExpertGame(int(width), int(height), komi, outcome, margin, *game_arrays)
        for (width, height, komi, outcome, margin, _), game_arrays in zip(
            facts.tolist(), arrays, strict=True
        )
    ]
