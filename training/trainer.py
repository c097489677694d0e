"""The loop that every method shares: learn, measure, save and export."""

import time
from collections import deque
from collections.abc import Sequence
from statistics import fmean
from typing import Protocol

import numpy as np
from rich.markup import escape
from rich.progress import Progress

from native.position import Position
from training.batch import Batch
from training.export import save_both_precisions, to_onnx
from training.learner import Learner, Step
from training.recipe import Recipe
from training.run_folder import RunFolder

CALIBRATION_POSITIONS = 256
_TRAINING, _HELD_OUT, _CALIBRATION = range(3)  # streams of random numbers


class Course(Protocol):
    """What a method gives a learner."""

    hint_channels: Sequence[int]

    def teach(self, learner: Learner, size: int, random: np.random.Generator) -> Step:
        """Train on one batch."""

    def held_out(self, samples: int, size: int, random: np.random.Generator) -> list[Batch]: ...

    def positions(self, count: int, random: np.random.Generator) -> list[Position]:
        """Typical ones, to calibrate int8."""


class Trainer:
    def __init__(self, recipe: Recipe, course: Course, run: RunFolder, progress: Progress) -> None:
        self._recipe, self._course, self._run, self._progress = recipe, course, run, progress
        self._learner = Learner(recipe, course.hint_channels)
        self._metrics: list[dict[str, float]] = []
        if run.checkpoint.exists():
            state, self._metrics = run.load()
            self._learner.restore(state)
        elif recipe.model.start_from:
            self._learner.start_from(recipe.model.start_from)

    def train(self, minutes: float) -> None:
        """Until the schedule ends or the minutes are up."""
        schedule, learner = self._recipe.schedule, self._learner
        bar = self._progress.add_task("training", total=schedule.samples, completed=learner.samples)
        held_out = self._course.held_out(
            schedule.held_out_samples, schedule.batch_size, self._random(_HELD_OUT)
        )
        losses: deque[float] = deque(maxlen=200)
        deadline = time.monotonic() + 60 * minutes
        while learner.samples < schedule.samples and time.monotonic() < deadline:
            start = time.monotonic()
            pause = min(deadline, start + 60 * schedule.checkpoint_minutes)
            while learner.samples < schedule.samples and time.monotonic() < pause:
                # Seeded by the step, so that a resumed run draws what an unbroken one would.
                random = self._random(_TRAINING, learner.samples)
                losses.append(self._course.teach(learner, schedule.batch_size, random).policy_loss)
                description = f"training, policy loss {fmean(losses):.3f}"
                self._progress.update(bar, completed=learner.samples, description=description)
            self._checkpoint(time.monotonic() - start, learner.evaluate(held_out))
        self._export()

    def _random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self._recipe.seed, *stream])

    def _checkpoint(self, seconds: float, held_out: dict[str, float]) -> None:
        seconds += self._metrics[-1]["seconds"] if self._metrics else 0
        self._metrics.append({"samples": self._learner.samples, "seconds": seconds, **held_out})
        self._run.save(self._learner.state(), self._metrics)
        figures = ", ".join(f"{name} {value:.3f}" for name, value in held_out.items())
        self._progress.print(f"{self._learner.samples} samples; held out: {figures}")

    def _export(self) -> None:
        recipe, samples = self._recipe, self._learner.samples
        name = f"{recipe.method}-b{recipe.model.blocks}c{recipe.model.channels}-s{samples}"
        origin = {"recipe": recipe.without_folders(), "samples": samples}
        model = to_onnx(self._learner.average, recipe.model.feature_set(), name, origin)
        positions = self._course.positions(CALIBRATION_POSITIONS, self._random(_CALIBRATION))
        save_both_precisions(model, self._run.latest_network, positions)
        self._progress.print(escape(f"Play it with: kosumi --model {self._run.latest_network}"))
