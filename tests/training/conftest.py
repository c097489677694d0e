import copy
import shutil

import pytest

from kosumi.engine.go.game import Game
from kosumi.engine.records.writer import serialise
from kosumi.native.board.position import Position
from kosumi.training.models import export
from kosumi.training.runs import RunFolder
from tests.helpers import random_game
from tests.training.tiny import TINY, train


@pytest.fixture(scope="session")
def games(tmp_path_factory):
    """A folder of random games on two board sizes, and one broken file."""
    folder = tmp_path_factory.mktemp("games")
    for seed in range(12):
        side = 5 if seed % 3 else 7
        game = Game(side, side)
        for _, move in random_game(Position(side, side), 30, seed):
            game.play(move)
        (folder / f"{seed}.sgf").write_bytes(serialise(game, RE=["B+2.5", "W+R", "?"][seed % 3]))
    (folder / "broken.sgf").write_text("(;SZ[5];B[aa];W[aa])")
    return folder


@pytest.fixture(scope="session")
def traced_graphs():
    return {}


@pytest.fixture(autouse=True)
def quick_training(monkeypatch, traced_graphs):
    """Trace each shape of model once for all tests, and keep tasks short."""
    trace = export._trace

    def trace_once(model):
        layout = model.layout
        shape = repr(model), layout.features.name, layout.height, layout.width
        if shape not in traced_graphs:
            traced_graphs[shape] = trace(model)
        return copy.deepcopy(traced_graphs[shape])

    monkeypatch.setattr(export, "_trace", trace_once)
    monkeypatch.setattr("kosumi.training.selfplay.method.MIN_TASK_SECONDS", 0.02)


@pytest.fixture
def without_export(monkeypatch):
    """For tests of learning alone: tracing a model takes seconds."""
    monkeypatch.setattr("kosumi.training.trainer.Trainer._export", lambda self: None)


@pytest.fixture
def finished(games, tmp_path, tmp_path_factory):
    """A copy of a `supervised` run that has finished after one step."""
    original = tmp_path_factory.getbasetemp() / "finished"
    if not original.exists():
        train("supervised", original, *TINY, f"data.games={games}", "schedule.samples=16")
    return RunFolder(shutil.copytree(original, tmp_path / "run"))
