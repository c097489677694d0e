"""What a training method gives the trainer's loop: its batches, its metrics and its state."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from kosumi.native.board.position import Position
from kosumi.training.data.batch import TrainingBatch
from kosumi.training.optimisation.learner import Learner, Step


class TrainingMethod(ABC):
    hint_channels: Sequence[int] = ()

    def begin(self, learner: Learner, state: dict[str, Any]) -> None:  # noqa: B027
        """Go on from what `state` returned at the last checkpoint; it is empty in a new run."""

    @abstractmethod
    def train_step(self, learner: Learner, size: int, random: np.random.Generator) -> Step | None:
        """Train on one batch, or wait a moment if there is no data for one yet."""

    @abstractmethod
    def measure(self, learner: Learner, size: int, random: np.random.Generator) -> dict[str, float]:
        """For a checkpoint's metrics. `random` is in the same state every time."""

    def conclude(self, learner: Learner) -> None:  # noqa: B027
        """The schedule has ended, and the last checkpoint comes next."""

    def positions(self, count: int, random: np.random.Generator) -> list[Position]:
        """Typical ones, to calibrate int8."""
        return []

    def status(self) -> str:
        """A few words for the progress bar."""
        return ""

    def state(self) -> dict[str, Any]:
        """Tensors and plain values. Files that they name must be written by now."""
        return {}

    def after_checkpoint(self) -> None:  # noqa: B027
        """That state is safely stored, so what only earlier ones needed can go."""

    def end(self) -> None:  # noqa: B027
        """Called however the run stops."""


class ValidatedMethod(TrainingMethod):
    """One that is measured on a fixed validation set."""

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
