"""A run's folder: its recipe, checkpoint, metrics and exported networks."""

import io
import json
import pickle
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import torch
from filelock import FileLock, Timeout

from kosumi.engine.errors import KosumiError
from kosumi.engine.files import remove_drafts, write_atomically
from kosumi.training.recipes.loading import load_stored_recipe
from kosumi.training.recipes.schema import Recipe, flattened

FORMAT_VERSION = 1
_METHOD_KEY = "course"  # as the format spells it
_MAY_CHANGE = (
    *("schedule.", "loss.", "stages.", "teaching.boards", "teaching.small_board_"),
    *("search.", "selfplay.", "replay.", "evaluation.", "reinforce.", "game.most_moves"),
)
_MAY_CHANGE_IF_SIZE_FREE = ("game.size", "game.komi")
_SHAPE_THE_CHECKPOINT = (".optimiser", "reinforce.baseline", "loss.next_board")

Row = dict[str, Any]


class Checkpoint(NamedTuple):
    learner: dict[str, Any]
    metrics: list[Row]
    method: dict[str, Any]


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.recipe = path / "recipe.toml"
        self.games = path / "games.npz"
        self.skipped_games = path / "skipped.txt"
        self.checkpoint = path / "checkpoint.pt"
        self.metrics = path / "metrics.jsonl"
        self.matches = path / "matches.jsonl"
        self.latest_network = path / "latest.onnx"
        self.best_network = path / "best.onnx"
        self.generations = path / "generations"
        self.replay = path / "replay"
        self.sample_games = path / "games"
        self.tensorboard = path / "tensorboard"
        self.report = path / "report.html"

    def stage(self, name: str) -> "RunFolder":
        return RunFolder(self.path / name)

    @property
    def has_begun(self) -> bool:
        return self.games.exists() or any(self.path.glob(f"**/{self.checkpoint.name}"))

    def stored_recipe(self) -> Recipe:
        if not self.recipe.is_file():
            raise KosumiError(f"{self.path} is not a run: it has no {self.recipe.name}")
        return load_stored_recipe(self.recipe)

    @contextmanager
    def claimed_for(self, recipe: Recipe) -> Iterator[None]:
        """Hold the folder against other trainers, if it is new or began with the same recipe."""
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(self.path / ".lock").acquire(blocking=False)
        except Timeout:
            raise KosumiError(f"another trainer is using {self.path}") from None
        with lock:
            if self.has_begun:
                self._check_continues(recipe)
            for folder in (self.path, *filter(Path.is_dir, self.path.iterdir())):
                remove_drafts(folder)
            write_atomically(self.recipe, recipe.as_toml().encode())
            yield

    def _check_continues(self, recipe: Recipe) -> None:
        before = flattened(self.stored_recipe().as_table())
        free = _MAY_CHANGE + (_MAY_CHANGE_IF_SIZE_FREE if recipe.model.kind == "residual" else ())
        for key, value in flattened(recipe.as_table()).items():
            is_fixed = not key.startswith(free) or key.endswith(_SHAPE_THE_CHECKPOINT)
            if value != before.get(key) and is_fixed:
                raise KosumiError(
                    f"{self.path} began with {key} = {before.get(key)!r}, not {value!r}; "
                    "use another folder"
                )

    def save(self, checkpoint: Checkpoint) -> None:
        content = io.BytesIO()  # torch would hide a full disk behind an error of its own
        parts = {"learner": checkpoint.learner, "metrics": checkpoint.metrics}
        torch.save({"version": FORMAT_VERSION, **parts, _METHOD_KEY: checkpoint.method}, content)
        write_atomically(self.checkpoint, content.getvalue())
        write_rows(self.metrics, checkpoint.metrics)

    def load(self) -> Checkpoint:
        try:
            stored = torch.load(self.checkpoint, map_location="cpu", weights_only=True)
            if stored["version"] > FORMAT_VERSION:
                raise KosumiError(f"{self.checkpoint} was written by a newer Kosumi")
            return Checkpoint(stored["learner"], stored["metrics"], stored.get(_METHOD_KEY, {}))
        except (RuntimeError, EOFError, KeyError, TypeError, OSError, pickle.UnpicklingError):
            raise KosumiError(f"{self.checkpoint} is damaged, or not a checkpoint") from None


def write_rows(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    lines = (json.dumps({"version": FORMAT_VERSION, **row}) + "\n" for row in rows)
    write_atomically(path, "".join(lines).encode())


def read_rows(path: Path) -> list[Row]:
    """None, if there is no such file."""
    if not path.exists():
        return []
    try:
        rows = [json.loads(line) for line in path.read_bytes().splitlines() if line.strip()]
        if any(row.pop("version") > FORMAT_VERSION for row in rows):
            raise KosumiError(f"{path} was written by a newer Kosumi")
    except (ValueError, KeyError, TypeError, AttributeError):
        raise KosumiError(f"{path} is damaged; the run's next checkpoint writes it anew") from None
    return rows
