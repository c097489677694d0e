"""Positions labelled by a teacher network, from games that it plays on out of expert ones."""

from collections import defaultdict
from typing import Any

import numpy as np

from engine.network.runtime import Network
from native.features import FeatureSet
from native.position import Position
from native.symmetry import oriented_moves, symmetry_count
from training.batch import Batch, stack
from training.expert_sampler import ExpertSampler

GAMES_IN_PLAY = 16  # for each board size, in batches
RESTART_CHANCE = 0.015  # after each move
# Experts seldom lose a group, so a student of their games alone cannot tell when one is dead.
BLUNDER_CHANCE, BLUNDER_TEMPERATURE = 0.15, 4.0


class TeacherSampler:
    """Each evaluation labels a position and also chooses the move that leads to the next one."""

    def __init__(self, experts: ExpertSampler, teacher: Network, features: FeatureSet) -> None:
        self._experts, self._teacher, self._features = experts, teacher, features
        self._games: dict[tuple[int, int], list[Position]] = defaultdict(list)

    def batch(self, size: int, random: np.random.Generator, *, varied: bool) -> Batch:
        """Unless `varied`, the positions are the experts' own."""
        starts = self._experts.positions(size, random, varied=varied)
        if not varied:
            return stack([self._label(position, random)[0] for position in starts])
        games = self._games[starts[0].width, starts[0].height]
        if len(games) < GAMES_IN_PLAY * size:
            games += [position.copy() for position in starts]
        rows = []
        for index, start in zip(
            random.choice(len(games), size, replace=False), starts, strict=True
        ):
            row, policy = self._label(games[index], random)
            rows.append(row)
            if random.random() < BLUNDER_CHANCE:
                policy = policy ** (1 / BLUNDER_TEMPERATURE)
            games[index].play(int(random.choice(len(policy), p=policy / policy.sum())))
            if games[index].passes >= 2 or random.random() < RESTART_CHANCE:
                games[index] = start
        return stack(rows)

    def _label(
        self, position: Position, random: np.random.Generator
    ) -> tuple[tuple[Any, ...], Any]:
        """A row of a batch, and the teacher's policy on the upright board."""
        symmetry = int(random.integers(symmetry_count(position.width, position.height)))
        outputs = self._teacher.evaluate(position, [symmetry])
        source = np.argsort(oriented_moves(position.width, position.height, symmetry))
        policy = outputs["policy"][0].astype(float)
        has_ownership = "ownership" in outputs
        row = (
            *self._features.encode(position, symmetry),
            policy[source],
            outputs["value"][0],
            outputs["score"][0] if "score" in outputs else np.nan,
            outputs["ownership"][0, source[:-1]] if has_ownership else np.zeros(position.pass_move),
            has_ownership,
        )
        return row, policy
