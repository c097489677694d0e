"""The loop that every method shares: learn, measure, save and export."""

import math
import time
from collections import defaultdict, deque
from contextlib import ExitStack
from statistics import fmean

import numpy as np
from torch.utils.tensorboard import SummaryWriter

from kosumi.engine.files import write_atomically
from kosumi.training.method import TrainingMethod
from kosumi.training.models.export import Exporter, save_int8
from kosumi.training.models.parts import Trainable
from kosumi.training.optimisation.learner import Learner
from kosumi.training.recipes.schema import Recipe
from kosumi.training.runs.folder import Checkpoint, Row, RunFolder
from kosumi.training.runs.job import TrainingJob

CALIBRATION_POSITIONS = 256
RECENT_STEPS = 200
_TRAINING, _VALIDATION, _CALIBRATION = range(3)  # streams of random numbers


class Trainer:
    def __init__(
        self,
        recipe: Recipe,
        model: Trainable,
        method: TrainingMethod,
        run: RunFolder,
        job: TrainingJob,
        exporter: Exporter | None,
    ) -> None:
        """With no exporter, the weights stay in the checkpoint."""
        self._recipe, self._method, self._run = recipe, method, run
        self._job, self._exporter = job, exporter
        self.learner = Learner(model, recipe, method.hint_channels)
        stored = run.load() if run.checkpoint.exists() else Checkpoint({}, [], {})
        if stored.learner:
            self.learner.restore(stored.learner)
        self._metrics, self._method_state = stored.metrics, stored.method
        self.learner.seconds = stored.metrics[-1]["seconds"] if stored.metrics else 0
        self._recent: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=RECENT_STEPS))

    @property
    def is_finished(self) -> bool:
        return self.learner.progress >= 1

    def train(self, title: str = "training") -> None:
        """Until the schedule or the job ends."""
        if not self.is_finished:
            with ExitStack() as stack:
                stack.callback(self._method.end)
                self._method.begin(self.learner, self._method_state)
                stack.enter_context(self._job.finishing_before_an_interrupt())
                self._learn(title, stack.enter_context(self._open_tensorboard()))
        if self._exporter:
            self._export()
            positions = self._method.positions(CALIBRATION_POSITIONS, self._random(_CALIBRATION))
            save_int8(self._run.latest_network, positions)

    def _learn(self, title: str, board: SummaryWriter) -> None:
        schedule, learner, progress = self._recipe.schedule, self.learner, self._job.progress
        total = math.ceil(60 * schedule.hours) or schedule.samples  # minutes, or samples
        bar = progress.add_task(title, total=total, completed=int(total * learner.progress))
        time_zero = time.monotonic() - learner.seconds
        while not (self.is_finished or self._job.is_over()):
            start = time.monotonic()
            while not (self.is_finished or self._job.is_over()):
                self._step()
                learner.seconds = time.monotonic() - time_zero
                status = ", ".join(filter(None, [title, self._method.status(), self._loss()]))
                progress.update(bar, completed=total * learner.progress, description=status)
                if time.monotonic() - start > 60 * schedule.checkpoint_minutes:
                    break
            if self.is_finished:
                self._method.conclude(learner)
            self._checkpoint(board)

    def _step(self) -> None:
        # Seeded by the step, so that a resumed run draws what an unbroken one would.
        random = self._random(_TRAINING, self.learner.samples)
        step = self._method.train_step(self.learner, self._recipe.schedule.batch_size, random)
        for name, value in step.measures.items() if step else ():
            self._recent[name].append(value)

    def _loss(self) -> str:
        name = next(iter(self._recent), None)
        return f"{name} loss {fmean(self._recent[name]):.3f}" if name else ""

    def _random(self, *stream: int) -> np.random.Generator:
        return np.random.default_rng([self._recipe.seed, *stream])

    def _checkpoint(self, board: SummaryWriter) -> None:
        learner, size = self.learner, self._recipe.schedule.batch_size
        measured = self._method.measure(learner, size, self._random(_VALIDATION))
        row: Row = {
            "samples": learner.samples,
            "seconds": learner.seconds,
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
        figures = (f"{name.replace('_', ' ')} {_short(value)}" for name, value in measured.items())
        self._job.say(f"{learner.samples} samples: {', '.join(figures)}")

    def _open_tensorboard(self) -> SummaryWriter:
        # What a killed run logged after its last checkpoint is struck out.
        return SummaryWriter(str(self._run.tensorboard), purge_step=self.learner.samples + 1)

    def _export(self) -> None:
        if self._exporter:
            network = self._exporter.export(self.learner.average, self.learner.samples)
            write_atomically(self._run.latest_network, network)


def _short(number: float) -> str:
    return f"{number:.0f}" if abs(number) >= 100 or number == int(number) else f"{number:.3g}"
