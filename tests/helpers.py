"""Positions drawn in text, tiny networks, and other things that many tests need."""

import ctypes
import shutil
import subprocess
import sys
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import numpy as np
import onnx.parser
import pytest

from kosumi.engine.engine import Engine
from kosumi.engine.go.coordinates import format_vertex, parse_vertex
from kosumi.engine.go.game import Game, SetUp
from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.network.evaluator import Evaluator, Inputs
from kosumi.engine.network.metadata import Metadata
from kosumi.engine.params import SearchKind, preset
from kosumi.engine.play.levels import settings_of
from kosumi.engine.records.formats import read_trees
from kosumi.engine.records.reader import record_of
from kosumi.engine.search.avoid_moves import avoid, avoid_nothing
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.result import Detail
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.native.search.statistics import MoveInfo

KOSUMI = [sys.executable, "-m", "kosumi"]
SHARED = Path(__file__).parents[2] / "shared"
WINDOWS = sys.platform == "win32"
# Windows words this in the user's language when it is asked about a file, but not on opening one.
NO_SUCH_FILE = ctypes.FormatError(2).rstrip(".") if WINDOWS else "No such file"
only_on_windows = pytest.mark.skipif(not WINDOWS, reason="only Windows behaves so")

# Both sides are unconditionally alive, and White's C2 is dead.
FINISHED = """
    . X . . X O . O .
    . X . . X O . O .
    . X . . X O . O .
    . X . . X O . O .
    X X X X X O O O O
    . X . . X O . O .
    . X . . X O . O .
    . X O . X O . O .
    . X . . X O . O .
"""


def not_on_windows(lacking):
    return pytest.mark.skipif(WINDOWS, reason=f"Windows has no {lacking}")


def make_symlink(target, link):
    """Skip where none can be made: Windows asks for a privilege, and Wine only pretends."""
    with suppress(OSError):
        link.symlink_to(target)
    if WINDOWS and not link.is_symlink():
        pytest.skip("this user cannot make symbolic links")
    assert link.is_symlink()


def shared(name):
    if not (SHARED / name).exists():
        pytest.skip(f"the shared reference data has no {name} here")
    return SHARED / name


def parse(content):
    """Return every game in a file's bytes."""
    return [record_of(tree) for tree in read_trees(BytesIO(content))]


def gnugo():
    path = shutil.which("gnugo") or shutil.which("gnugo", path="/usr/games")
    if not path:
        pytest.skip("GNU Go is not installed")
    return [path, "--mode", "gtp"]


def drawn(picture, to_move=Colour.BLACK, **terms):
    """X is Black and O is White."""
    rows = [line.split() for line in picture.strip().splitlines()]
    position = Position(len(rows[0]), len(rows), **terms)
    position.set_up([[{"X": 1, "O": -1, ".": 0}[mark] for mark in row] for row in rows], to_move)
    return position


def game_at(picture, rules="chinese", komi=7.5):
    position = drawn(picture)
    game = Game(position.width, position.height, RULESETS[rules], komi)
    colours = {1: Colour.BLACK, -1: Colour.WHITE, 0: None}
    game.apply(SetUp(dict(enumerate(colours[s] for s in position.stones())), Colour.BLACK))
    return game


def played(moves, side=9, **terms):
    position = Position(side, side, **terms)
    for vertex in moves.split():
        position.play(parse_vertex(vertex, position))
    return position


def vertices(mask, position):
    return {format_vertex(point, position) for point in np.flatnonzero(mask)}


def random_game(position, moves, seed, pass_rate=0.02):
    """Plays on the position, and yields the colour and the move after each one."""
    random = np.random.default_rng(seed)
    for _ in range(moves):
        legal = np.flatnonzero(position.legal_moves()[:-1])
        passes = not len(legal) or random.random() < pass_rate
        colour, move = position.to_move, position.pass_move if passes else int(random.choice(legal))
        position.play(move)
        yield colour, move


def plain_network(value=0.0, **metadata):
    """An even policy and a constant value, with no score or ownership, on the `zero` features."""
    model = onnx.parser.parse_model("""
        <ir_version: 9, opset_import: ["" : 18]>
        plain (float[batch, 3, height, width] planes)
            => (float[batch, n] policy, float[batch] value)
        <int64[1] one = {1}, int64[4] pad = {0, 0, 0, 1}, float zero = {0}, float constant = {0}>
        {
            summed = ReduceSum(planes, one)
            flat = Flatten(summed)
            nothing = Mul(flat, zero)
            policy = Pad(nothing, pad)
            none = ReduceSum<keepdims = 0>(nothing, one)
            value = Add(none, constant)
        }
    """)
    model.graph.initializer[-1].float_data[0] = value
    fields = {"name": "plain", "features": "zero", "planes": 3, "outputs": ("policy", "value")}
    Metadata(**fields | metadata).embed_in(model)
    return model.SerializeToString()


def evaluate(network, position, symmetry=0, **inputs):
    return Evaluator(network).with_inputs(Inputs(**inputs)).evaluate(position, symmetry)


def engine_of(
    network=None, kind=None, *, level=None, rank=None, human=None, seed=0, megabytes=16, **settings
):
    """With no network it searches by UCT."""
    params = preset(SearchKind(kind or ("puct" if network else "uct")))
    params = params.updated(settings_of(level, rank)).updated(settings)
    return Engine(params, network, human=human, megabytes=megabytes, board_sizes=3, seed=seed)


def searched(engine, position, visits, allowed=None, **detail):
    """Analyse only the `allowed` moves, if any are given."""
    avoid_until = avoid_nothing(position)
    if allowed is not None:
        avoid(avoid_until, position.to_move, allowed, 1, allow=True)
    return engine.search(position, Limits(visits), avoid_until, detail=Detail(**detail))


def move_info(move=0, visits=9, win=0.0, score=0.0, utility=0.0, variance=0.01):
    return MoveInfo(move, visits, 0.1, 0.1, win, score, utility, variance, 0, 1, (move,), (visits,))


def run_kosumi(*arguments, commands=b"", **options):
    command = [*KOSUMI, *map(str, arguments)]
    return subprocess.run(command, input=commands, capture_output=True, timeout=300, **options)
