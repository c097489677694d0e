"""The `supervised` method: imitate game records, and learn their outcomes."""

import math

import numpy as np

from kosumi.native.board.position import Position
from kosumi.native.features.planes import FeatureSet
from kosumi.training.data.batch import TrainingBatch
from kosumi.training.data.dataset import Dataset
from kosumi.training.data.expert_sampler import ExpertSampler
from kosumi.training.method import ValidatedMethod
from kosumi.training.optimisation.learner import Learner, Step


class Imitation(ValidatedMethod):
    def __init__(
        self, games: Dataset, features: FeatureSet, validation_samples: int, *, varied: bool = True
    ) -> None:
        """`varied` alters the rules, komi and history of the positions that it trains on."""
        super().__init__(validation_samples)
        self._training, self._validation = (ExpertSampler(part, features) for part in games)
        self._varied = varied

    def train_step(self, learner: Learner, size: int, random: np.random.Generator) -> Step:
        return learner.train_on(self._training.batch(size, random, varied=self._varied))

    def validation_set(
        self, samples: int, size: int, random: np.random.Generator
    ) -> list[TrainingBatch]:
        count = math.ceil(samples / size)
        return [self._validation.batch(size, random, varied=False) for _ in range(count)]

    def positions(self, count: int, random: np.random.Generator) -> list[Position]:
        return [self._training.varied_position(random) for _ in range(count)]
