"""A run's folder: its recipe, checkpoint, metrics and exported networks."""

import json
import pickle
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w
import torch
from filelock import FileLock, Timeout

from engine.errors import KosumiError
from engine.files import remove_drafts, replacing, write_atomically
from training.recipe import Recipe, flattened, load_recipe

FORMAT_VERSION = 1
_MAY_CHANGE = ("schedule.", "loss.", "teaching.boards", "teaching.small_board_")


class RunFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.recipe = path / "recipe.toml"
        self.games = path / "games.npz"
        self.skipped_games = path / "skipped.txt"
        self.checkpoint = path / "checkpoint.pt"
        self.metrics = path / "metrics.jsonl"
        self.latest_network = path / "latest.onnx"

    @contextmanager
    def claimed_for(self, recipe: Recipe) -> Iterator[None]:
        """Hold the folder against other trainers, if it is new or began with the same recipe."""
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(self.path / ".lock").acquire(blocking=False)
        except Timeout:
            raise KosumiError(f"another trainer is using {self.path}") from None
        with lock:
            if self.games.exists() or self.checkpoint.exists():
                self._check_continues(recipe)
            remove_drafts(self.path)
            write_atomically(self.recipe, tomli_w.dumps(recipe.as_table()).encode())
            yield

    def _check_continues(self, recipe: Recipe) -> None:
        before = flattened(load_recipe(str(self.recipe)).as_table())
        for key, value in flattened(recipe.as_table()).items():
            if value != before.get(key) and not key.startswith(_MAY_CHANGE):
                raise KosumiError(
                    f"{self.path} began with {key} = {before.get(key)!r}, not {value!r}; "
                    "use another folder"
                )

    def save(self, learner_state: dict[str, Any], metrics: list[dict[str, float]]) -> None:
        with replacing(self.checkpoint) as draft, draft.open("wb") as file:
            torch.save(
                {"version": FORMAT_VERSION, "learner": learner_state, "metrics": metrics}, file
            )
        rows = (json.dumps({"version": FORMAT_VERSION, **row}) + "\n" for row in metrics)
        write_atomically(self.metrics, "".join(rows).encode())

    def load(self) -> tuple[dict[str, Any], list[dict[str, float]]]:
        try:
            stored = torch.load(self.checkpoint, map_location="cpu", weights_only=True)
            if stored["version"] > FORMAT_VERSION:
                raise KosumiError(f"{self.checkpoint} was written by a newer Kosumi")
            return stored["learner"], stored["metrics"]
        except (RuntimeError, EOFError, KeyError, OSError, pickle.UnpicklingError):
            raise KosumiError(f"{self.checkpoint} is damaged, or not a checkpoint") from None
