"""A run's folder, and one sitting of the trainer on it."""

import hashlib
import io
import json
import os
import pickle
import signal
import threading
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w
from filelock import FileLock, Timeout
from rich.markup import escape
from rich.progress import Progress

from kosumi.engine import timing
from kosumi.engine.errors import KosumiError
from kosumi.engine.files import check_writable, remove_drafts, write_atomically
from kosumi.training.recipes.loading import load_stored_recipe
from kosumi.training.recipes.schema import Recipe, SelfPlayRecipe, StagedRecipe

FORMAT_VERSION = 1
GENERATION_FILES = f"generations/{'[0-9]' * 4}.onnx"
REPLAY_FILES = f"replay/{'[0-9]' * 9}-{'[0-9]' * 9}.npz"
SAMPLE_GAME_FILES = f"games/{'[0-9]' * 9}.sgf"
_METHOD_KEY = "course"  # A checkpoint stores the method's state under this name.
_STAGES = ("policy", "rollout", "reinforce", "value", "small", "large")

Row = dict[str, Any]


class Checkpoint(NamedTuple):
    learner: dict[str, Any]
    metrics: list[Row]
    method: dict[str, Any]


def is_milestone(generation: int) -> bool:
    """Whether a run keeps this generation for good: 0, 1, 2, 3, 4, 6, 8, 12, 16, 24 and so on."""
    return len(f"{generation:b}".rstrip("0")) <= 2


def cpu_seconds(row: Row) -> float:
    """Return a run's CPU time at a checkpoint. If it was not stored, each worker counts a core."""
    return float(row.get("cpu_seconds", row.get("seconds", 0) * max(1, row.get("workers", 1))))


class RunFolder:
    """The files of a run, or of one of its stages.

    A manifest holds the digest of each file that Kosumi wrote, and `write` and `remove` touch no
    other. The checkpoint and the dataset need no entry, as a run loads them before it saves them.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.recipe = path / "recipe.toml"
        self.resolved_recipe = path / "recipe.resolved.toml"  # for when `recipe` is the user's
        self.manifest = path / "kosumi-files.jsonl"
        self.games = path / "games.npz"
        self.skipped_games = path / "skipped.txt"
        self.checkpoint = path / "checkpoint.pt"
        self.metrics = path / "metrics.jsonl"
        self.matches = path / "matches.jsonl"
        self.latest_network = path / "latest.onnx"
        self.latest_int8 = path / "latest.int8.onnx"  # Only the first releases wrote it.
        self.best_network = path / "best.onnx"
        self.generations = path / "generations"
        self.replay = path / "replay"
        self.sample_games = path / "games"
        self.tensorboard = path / "tensorboard"
        self.report = path / "report.html"

    def stage(self, name: str) -> "RunFolder":
        return RunFolder(self.path / name)

    def lasting_networks(self) -> list[Path]:
        """List the latest network and the milestones among the generations, the newest first."""
        numbered = sorted(self.path.glob(GENERATION_FILES), reverse=True)
        milestones = (path for path in numbered if is_milestone(int(path.stem)))
        return list(filter(Path.is_file, (self.latest_network, *milestones)))

    @property
    def has_begun(self) -> bool:
        """Whether the folder holds a checkpoint or a dataset, which ties it to its recipe."""
        stages = [stage for stage in map(self.stage, _STAGES) if not stage.recipe.exists()]
        return self.games.exists() or any(each.checkpoint.exists() for each in (self, *stages))

    def stored_recipe_path(self) -> Path | None:
        """Return the file that holds the run's recipe, or None if the folder is no run."""
        listed = self._digests()
        for path in (self.resolved_recipe, self.recipe):
            if path.is_file() and (path.name in listed or (self.has_begun and _is_whole(path))):
                return path
        return None

    def stored_recipe(self) -> Recipe:
        if path := self.stored_recipe_path():
            return load_stored_recipe(path)
        raise self._not_a_run()

    @contextmanager
    def claimed_for(self, recipe: Recipe) -> Iterator[None]:
        """Hold the folder against other trainers, and store the recipe.

        It is refused, before anything is written, if the run would replace a file of the user's.
        """
        if self.path.exists() and not self.path.is_dir():
            raise self._not_a_run()
        stages = recipe.stages if isinstance(recipe, StagedRecipe) else ()
        folders, lock_file = [self, *map(self.stage, stages)], self.path / ".lock"
        is_run = self.stored_recipe_path() is not None
        if lock_file.is_symlink() or (lock_file.exists() and lock_file.stat().st_size):
            raise _in_the_way(lock_file)  # Locking would empty it.
        if not is_run:
            for folder in folders:
                folder._check_owns([folder.checkpoint, folder.games, *folder._outputs(recipe)])
        self.path.mkdir(parents=True, exist_ok=True)
        try:
            lock = FileLock(lock_file).acquire(blocking=False)
        except Timeout:
            raise KosumiError(f"another trainer is using {self.path}") from None
        with lock:
            for folder in folders if is_run else ():
                folder._take_over(self.stored_recipe(), recipe)
            self._store_recipe(recipe)
            yield

    def owns(self, path: Path) -> bool:
        """Whether Kosumi wrote this file, and nobody has changed it since."""
        digests = self._digests().get(self._name(path), ())
        return path.is_file() and not path.is_symlink() and _digest(path.read_bytes()) in digests

    def write(self, path: Path, content: bytes) -> None:
        """Write a file atomically, unless that would replace one of the user's."""
        self._check_owns([path])
        # Both versions are listed first, so that a kill at any moment leaves the file as ours.
        versions = [path.read_bytes(), content] if path.exists() else [content]
        self._record({path: versions})
        write_atomically(path, content)

    def remove(self, paths: Iterable[Path]) -> None:
        """Delete those of the files that are as Kosumi wrote them."""
        for path in list(filter(self.owns, paths)):
            path.unlink()

    def write_rows(self, path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
        self.write(path, _json_lines(rows))

    def save(self, checkpoint: Checkpoint) -> None:
        import torch  # It is slow to load, and a bad command is refused without it.

        content = io.BytesIO()  # Writing to a file, torch would hide a full disk behind its error.
        parts = {"learner": checkpoint.learner, "metrics": checkpoint.metrics}
        torch.save({"version": FORMAT_VERSION, **parts, _METHOD_KEY: checkpoint.method}, content)
        write_atomically(self.checkpoint, content.getvalue())
        self.write_rows(self.metrics, checkpoint.metrics)

    def load(self) -> Checkpoint:
        """Load the checkpoint, or return an empty one if there is none yet."""
        if not self.checkpoint.exists():
            return Checkpoint({}, [], {})
        import torch

        try:
            stored = torch.load(self.checkpoint, map_location="cpu", weights_only=True)
            if stored["version"] > FORMAT_VERSION:
                raise KosumiError(f"{self.checkpoint} was written by a newer Kosumi")
            return Checkpoint(stored["learner"], stored["metrics"], stored.get(_METHOD_KEY, {}))
        except (RuntimeError, EOFError, LookupError, TypeError, OSError, pickle.UnpicklingError):
            raise KosumiError(f"{self.checkpoint} is damaged, or not a checkpoint") from None

    def _outputs(self, recipe: Recipe) -> list[Path]:
        """List the files, present or not, that training by this recipe must be free to replace."""
        paths = [self.latest_network, self.metrics]
        if isinstance(recipe, SelfPlayRecipe):
            paths += [self.matches, *self.path.glob(GENERATION_FILES)]
            paths += self.path.glob(REPLAY_FILES)
            paths += filter(Path.is_file, (self.generations, self.replay, self.sample_games))
            paths += [self.best_network] if recipe.evaluation.gate else []
        reads_records = not isinstance(recipe, SelfPlayRecipe) or recipe.data.games
        if reads_records and not self.games.exists():
            paths.append(self.skipped_games)
        return paths

    def _take_over(self, stored: Recipe, recipe: Recipe) -> None:
        """Check a run's files, and clear away what a killed trainer was writing."""
        if not self.manifest.exists() and self.has_begun:
            # The first releases kept no manifest, so the files with a run's names are the run's.
            paths = [*self._outputs(stored), self.latest_int8, *self.path.glob(SAMPLE_GAME_FILES)]
            self._record({path: [path.read_bytes()] for path in paths if path.is_file()})
        self._check_owns(self._outputs(recipe))
        for folder in (self.path, self.generations, self.replay, self.sample_games):
            remove_drafts(folder)

    def _store_recipe(self, recipe: Recipe) -> None:
        """Write the recipe to `recipe.toml`, or beside it if that file is the user's."""
        stored, content = self.stored_recipe_path(), recipe.as_toml().encode()
        if stored and _is_plain_toml(stored):  # Any values edited by hand have been read.
            self._record({stored: [stored.read_bytes()]})
            self.write(stored, content)
        elif stored == self.resolved_recipe:
            if self.stored_recipe() != recipe:
                raise KosumiError(f"{stored} has been edited by hand, so make the changes there")
        else:
            is_taken = os.path.lexists(self.recipe)
            self.write(self.resolved_recipe if is_taken else self.recipe, content)

    def _check_owns(self, paths: Iterable[Path]) -> None:
        for path in paths:
            if os.path.lexists(path) and not self.owns(path):
                raise _in_the_way(path)
            check_writable(path)

    def _name(self, path: Path) -> str:
        return path.relative_to(self.path).as_posix()

    def _digests(self) -> dict[str, list[str]]:
        return {row["file"]: row["sha256"] for row in read_rows(self.manifest)}

    def _record(self, versions: Mapping[Path, list[bytes]]) -> None:
        """List these contents of these files as Kosumi's, and forget the files that have gone."""
        digests = {
            name: kept for name, kept in self._digests().items() if (self.path / name).exists()
        }
        digests |= {self._name(path): list(map(_digest, each)) for path, each in versions.items()}
        rows = ({"file": name, "sha256": each} for name, each in digests.items())
        write_atomically(self.manifest, _json_lines(rows))

    def _not_a_run(self) -> KosumiError:
        """Make the error that says what the path is, and what to give instead."""
        what = "a folder" if self.path.is_dir() else "a file"
        inside = (RunFolder(path.parent) for path in sorted(self.path.glob("*/recipe.toml")))
        if not self.path.exists():
            cause = "there is no such folder"
        elif RunFolder(self.path.parent).stored_recipe_path():
            cause = f"it is {what} inside the run {self.path.parent}; give that folder"
        elif run := next(filter(RunFolder.stored_recipe_path, inside), None):
            cause = f"it is a folder of runs; give one of them, such as {run.path}"
        else:
            cause = f"it is {what} that `kosumi train --dir FOLDER` did not write; give that FOLDER"
        return KosumiError(f"{self.path} is not a run: {cause}")


def _in_the_way(path: Path) -> KosumiError:
    return KosumiError(
        f"the run would replace {path}, which is not as Kosumi wrote it; "
        "move it away, or use another folder"
    )


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _is_whole(recipe: Path) -> bool:
    with suppress(KosumiError):
        return bool(load_stored_recipe(recipe))
    return False


def _is_plain_toml(path: Path) -> bool:
    """Whether a file is laid out as Kosumi writes one, so that rewriting it loses no comment."""
    with suppress(ValueError):
        text = path.read_text("utf-8")
        return not path.is_symlink() and tomli_w.dumps(tomllib.loads(text)) == text
    return False


def _json_lines(rows: Iterable[Mapping[str, Any]]) -> bytes:
    return "".join(json.dumps({"version": FORMAT_VERSION, **row}) + "\n" for row in rows).encode()


def read_rows(path: Path) -> list[Row]:
    """Read a file of JSON lines. A file that does not exist has no rows."""
    if not path.is_file():
        return []
    try:
        rows = [json.loads(line) for line in path.read_bytes().splitlines() if line.strip()]
        if any(row.pop("version") > FORMAT_VERSION for row in rows):
            raise KosumiError(f"{path} was written by a newer Kosumi")
    except (ValueError, KeyError, TypeError, AttributeError):
        raise KosumiError(f"{path} is damaged; delete it, and the run writes it anew") from None
    return rows


@dataclass
class TrainingJob:
    """One sitting of the trainer: how long it may last, where it reports, and what it may use."""

    progress: Progress
    minutes: float
    threads: int | None = None
    workers: int | None = None
    ray_address: str | None = None
    is_interrupted: bool = False
    _deadline: float | None = field(default=None, init=False)

    def is_over(self) -> bool:
        """Whether to stop. The minutes count from the first time that this is asked."""
        self._deadline = self._deadline or timing.now() + 60 * self.minutes
        return self.is_interrupted or timing.now() >= self._deadline

    def say(self, text: str) -> None:
        self.progress.print(escape(text))

    @contextmanager
    def finishing_before_an_interrupt(self) -> Iterator[None]:
        """Let a first Ctrl-C end the job at the next step, with a checkpoint, and a second now."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def note(*_: object) -> None:
            self.is_interrupted = True
            signal.signal(signal.SIGINT, usual)

        usual = signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)
