"""A run's game records: replayed and labelled once, kept in its folder, and split by game."""

import math
import re
import zipfile
import zlib
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass
from functools import partial
from io import BytesIO
from pathlib import Path
from statistics import mode
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.errors import KosumiError
from kosumi.engine.files import replacing
from kosumi.engine.go.game import Move, SetUp
from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.machine import usable_cores
from kosumi.engine.records.archives import contents_at
from kosumi.engine.records.formats import read_trees
from kosumi.engine.records.reader import Record, record_of
from kosumi.engine.records.tree import RecordError
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.training.processes import ProcessPool
from kosumi.training.recipes.schema import Data
from kosumi.training.runs import RunFolder, TrainingJob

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
        """Return a number in [0, 1) that copies of one game share, for splitting a collection."""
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
    """Label each game of a file. An error takes the place of the game that caused it."""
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
    """Read Black's outcome and margin from a record's result. Each is nan if unknown."""
    if text.lower() in _DRAWS:
        return 0.0, 0.0
    match = _RESULT.match(text)
    if not match or not (match[2] or match[3] or match.end() == len(text)):
        return math.nan, math.nan  # The result is unknown, or came by time or forfeit.
    sign = 1.0 if match[1].upper() == "B" else -1.0
    return sign, sign * float(match[2]) if match[2] else math.nan


def save_games(games: list[ExpertGame], path: Path) -> None:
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


def load_games(path: Path) -> list[ExpertGame]:
    try:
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
    except (ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        raise KosumiError(f"{path} is damaged, or not a run's dataset; move it away") from None
    return [
        ExpertGame(int(width), int(height), komi, outcome, margin, *game_arrays)
        for (width, height, komi, outcome, margin, _), game_arrays in zip(
            facts.tolist(), arrays, strict=True
        )
    ]


class Dataset(NamedTuple):
    training: list[ExpertGame]
    validation: list[ExpertGame]


def load_dataset(data: Data, run: RunFolder, job: TrainingJob, size: int | None = None) -> Dataset:
    """Load the run's games, reading the records if it has none. A `size` keeps only that board."""
    if run.games.exists():
        return split(_on_board(load_games(run.games), size), data.held_out)
    if not data.games:
        return Dataset([], [])
    games = _read_records(data, run, job)
    dataset = split(_on_board(games, size), data.held_out)  # A refusal leaves the folder free.
    save_games(games, run.games)
    return dataset


def split(games: list[ExpertGame], held_out: float) -> Dataset:
    """Hold a share of the games out. Copies of one game fall on the same side."""
    keys = [game.split_key for game in games]
    boundary = sorted(keys)[int(held_out * len(keys))]
    training = [game for game, split_key in zip(games, keys, strict=True) if split_key > boundary]
    if not training:
        raise KosumiError("too few different games to hold some out and train on the rest")
    return Dataset(training, [game for game in games if game.split_key <= boundary])


def _on_board(games: list[ExpertGame], size: int | None) -> list[ExpertGame]:
    if kept := [game for game in games if size is None or game.width == game.height == size]:
        return kept
    width, height = mode((game.width, game.height) for game in games)
    raise KosumiError(
        f"the run is for {size}x{size}, but most of the games are on {width}x{height}"
    )


def _read_records(data: Data, run: RunFolder, job: TrainingJob) -> list[ExpertGame]:
    files = dict(file for source in data.games for file in contents_at(Path(source).expanduser()))
    games, skipped = [], []
    pool = ProcessPool(job.threads or usable_cores())
    try:
        label = partial(label_file, playouts=data.playouts)
        labelled = pool.map(label, files.values(), chunksize=64)
        results = job.progress.track(labelled, len(files), description="reading games")
        for name, result in zip(files, results, strict=True):
            games += [game for game in result if isinstance(game, ExpertGame)]
            skipped += [f"{name}: {error}\n" for error in result if isinstance(error, RecordError)]
    except BrokenProcessPool:
        raise KosumiError("a process that read the games died; is memory short?") from None
    finally:
        pool.stop()
    if skipped:
        run.write(run.skipped_games, "".join(skipped).encode(errors="replace"))
        job.say(f"Skipped {len(skipped)} records; {run.skipped_games} says why.")
    if not games:
        raise KosumiError(f"no usable games in {', '.join(data.games)}")
    return games
