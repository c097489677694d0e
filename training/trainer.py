"""The loop that every method shares, and what a method gives it: batches, metrics and state."""

import math
import time
from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Sequence
from contextlib import ExitStack
from statistics import fmean
from typing import Any

import numpy as np
from torch.utils.tensorboard import SummaryWriter

from kosumi.engine import timing
from kosumi.training.data.batch import TrainingBatch
from kosumi.training.models.export import Exporter, save_network
from kosumi.training.models.parts import Trainable
from kosumi.training.optimisation.learner import Learner, Step
from kosumi.training.recipes.schema import Recipe, Schedule
from kosumi.training.runs import Checkpoint, Row, RunFolder, TrainingJob, cpu_seconds

RECENT_STEPS = 200
_TRAINING, _VALIDATION = range(2)  # Each has its own stream of random numbers.


class TrainingMethod(ABC):
    """A source of training batches, and of the metrics that measure progress."""

    hint_channels: Sequence[int] = ()
    worker_seconds = 0.0  # the CPU time that other processes have given it in this sitting

    def begin(self, learner: Learner, state: dict[str, Any]) -> None:  # noqa: B027
        """Go on from what `state` returned at the last checkpoint; it is empty in a new run."""

    @abstractmethod
    def train_step(self, learner: Learner, size: int, random: np.random.Generator) -> Step | None:
        """Train on one batch, or wait a moment if there is no data for one yet."""

    @abstractmethod
    def measure(self, learner: Learner, size: int, random: np.random.Generator) -> dict[str, float]:
        """Return a checkpoint's metrics. `random` is in the same state every time."""

    def conclude(self, learner: Learner) -> None:  # noqa: B027
        """Do any work that is due between the schedule's end and the last checkpoint."""

    def status(self) -> str:
        """Return a few words for the progress bar."""
        return ""

    def state(self) -> dict[str, Any]:
        """Return tensors and plain values to store, after writing any files that they name."""
        return {}

    def after_checkpoint(self) -> None:  # noqa: B027
        """Delete what only earlier checkpoints needed, now that the new one is stored."""

    def end(self) -> None:  # noqa: B027
        """Release workers and threads. This is called however the run stops."""


class ValidatedMethod(TrainingMethod):
    """A method that is measured on a fixed validation set."""

    def __init__(self, validation_samples: int) -> None:
        self._validation_samples = validation_samples
        self._validation_set: list[TrainingBatch] = []

    @abstractmethod
    def validation_set(
        self, samples: int, size: int, random: np.random.Generator
    ) -> list[TrainingBatch]: ...

    def measure(self, learner: Learner, size: int, random: np.random.Generator) -> dict[str, float]:
        self._validation_set = self._validation_set or self.validation_set(
            self._validation_samples, size, random
        )
        learner.check(self._validation_set[0])
        return learner.evaluate(self._validation_set)


class Trainer:
    def __init__(
        self,
        recipe: Recipe,
        schedule: Schedule,
        model: Trainable,
        method: TrainingMethod,
        run: RunFolder,
        job: TrainingJob,
        exporter: Exporter | None,
    ) -> None:
        """Load any checkpoint. With no exporter, the weights are saved in checkpoints alone."""
        self._seed, self._schedule, self._method, self._run = recipe.seed, schedule, method, run
        self._job, self._exporter = job, exporter
        self.learner = Learner(model, recipe, schedule, method.hint_channels)
        stored = run.load()
        if stored.learner:
            self.learner.restore(stored.learner)
        self._metrics, self._method_state = stored.metrics, stored.method
        self.learner.seconds = stored.metrics[-1]["seconds"] if stored.metrics else 0
        self._cpu_zero = time.process_time() - cpu_seconds((stored.metrics or [{}])[-1])
        self._recent: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=RECENT_STEPS))

    @property
    def is_finished(self) -> bool:
        return self.learner.progress >= 1

    def train(self, title: str = "training") -> None:
        """Train until the schedule or the job ends, and export the network."""
        if not self.is_finished:
            with ExitStack() as stack:
                stack.callback(self._method.end)
                self._method.begin(self.learner, self._method_state)
                stack.enter_context(self._job.finishing_before_an_interrupt())
                self._learn(title, stack.enter_context(self._open_tensorboard()))
        self._export()

    def _learn(self, title: str, board: SummaryWriter) -> None:
        schedule, learner, progress = self._schedule, self.learner, self._job.progress
        total = math.ceil(60 * schedule.hours) or schedule.samples  # minutes, or samples
        bar = progress.add_task(title, total=total, completed=int(total * learner.progress))
        time_zero = timing.now() - learner.seconds
        while not (self.is_finished or self._job.is_over()):
            start = timing.now()
            while not (self.is_finished or self._job.is_over()):
                self._step()
                learner.seconds = timing.now() - time_zero
                status = ", ".join(filter(None, [title, self._method.status(), self._loss()]))
                progress.update(bar, completed=total * learner.progress, description=status)
                if timing.now() - start > 60 * schedule.checkpoint_minutes:
                    break
            if self.is_finished:
                self._method.conclude(learner)
            self._checkpoint(board)

    def _step(self) -> None:
        # Each step has its own seed, so that a resumed run draws what an unbroken one would.
        random = self._random(_TRAINING, self.learner.samples)
        step = self._method.train_step(self.learner, self._schedule.batch_size, random)
        for name, value in step.metrics.items() if step else ():
            self._recent[name].append(value)

    def _loss(self) -> str:
        name = next(iter(self._recent), None)
        return f"{name} loss {fmean(self._recent[name]):.3f}" if name else ""

    def _random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self._seed, *stream])

    def _checkpoint(self, board: SummaryWriter) -> None:
        learner, size = self.learner, self._schedule.batch_size
        measured = self._method.measure(learner, size, self._random(_VALIDATION))
        row: Row = {
            "samples": learner.samples,
            "seconds": learner.seconds,
            "cpu_seconds": time.process_time() - self._cpu_zero + self._method.worker_seconds,
            "learning_rate": learner.rate,
            **{f"training_{name}": fmean(values) for name, values in self._recent.items()},
            **measured,
        }
        self._metrics.append(row)
        self._run.save(Checkpoint(learner.state(), self._metrics, self._method.state()))
        self._method.after_checkpoint()
        self._export()
        for name, value in row.items():
            board.add_scalar(name.replace("training_", "training/"), value, learner.samples)
        board.flush()
        shown = (f"{name.replace('_', ' ')} {_short(value)}" for name, value in measured.items())
        self._job.say(f"{learner.samples} samples: {', '.join(shown)}")

    def _open_tensorboard(self) -> SummaryWriter:
        # What a killed run logged after its last checkpoint is struck out.
        return SummaryWriter(str(self._run.tensorboard), purge_step=self.learner.samples + 1)

    def _export(self) -> None:
        if self._exporter:
            network = self._exporter.export(self.learner.average, self.learner.samples)
            save_network(self._run, network)


def _short(number: float) -> str:
    return f"{number:.0f}" if abs(number) >= 100 or number == int(number) else f"{number:.3g}"
