"""Settings that make any recipe quick, and ways to run one."""

import math
import time
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from kosumi.training import pipeline
from kosumi.training.recipes.schema import SelfPlayRecipe
from kosumi.training.resuming import resolve_recipe
from kosumi.training.runs import RunFolder, TrainingJob

PATIENCE = 180  # seconds; only a hang reaches it

TINY = [
    "model.blocks=2",
    "model.channels=16",
    "model.head_channels=8",
    "data.playouts=1",
    "schedule.samples=1600",
    "schedule.batch_size=16",
    "schedule.held_out_samples=16",
    "schedule.bfloat16=false",
]
_SMALL = ["game.size=4", "game.komi=1.5", "model.blocks=1", "model.channels=8"]
SELF_PLAY = [
    *_SMALL,
    *("selfplay.simulations=4", "selfplay.games_at_once=4", "selfplay.refresh_samples=256"),
    *("replay.first_games=4", "replay.most_games=40", "replay.reuse=0.5"),
    *("evaluation.generation_samples=64", "evaluation.games=2", "evaluation.simulations=2"),
    *("evaluation.uct_games=2", "evaluation.uct_simulations=4"),
    *("schedule.samples=320", "schedule.batch_size=16"),
]
_STAGED = [*_SMALL, "reinforce.games_at_once=4", "reinforce.measured_games=4"]


def _stages(*names):
    return [f"stages.{name}.{key}" for name in names for key in ("samples=64", "batch_size=16")]


ALPHAGO = [
    *_STAGED,
    *_stages("policy", "rollout", "reinforce", "value"),
    *("experts.games=8", "experts.simulations=2", "schedule.held_out_samples=16"),
]
ZETAGO = [
    *_STAGED,
    *_stages("small", "large"),
    "transfer.small_size=3",
    "reinforce.pool_samples=32",
]


def train(name, folder, *settings, minutes=math.inf):
    job = TrainingJob(Progress(console=Console(soft_wrap=True), disable=True), minutes, threads=1)
    run = RunFolder(folder)
    recipe = resolve_recipe(run, name, settings, job.say)
    job.workers = 1 if isinstance(recipe, SelfPlayRecipe) else None
    pipeline.train(recipe, run, job)
    return run


def as_options(settings):
    return [word for setting in settings for word in ("--set", setting)]


def wait_for(condition, process):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert process.poll() is None, "the trainer has ended"
        assert time.monotonic() < deadline
        time.sleep(0.05)


def contents_of(folder):
    """Return each file's bytes and the time of its last write, by its path."""
    files = filter(Path.is_file, folder.rglob("*"))
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}
