"""AlphaGo's value data: one position from each game, so that no two share a result."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch

from kosumi.engine.network.evaluator import Evaluator
from kosumi.engine.network.runtime import Floats, Network
from kosumi.engine.search.policy_games import Policy, blacks_outcome, play_out
from kosumi.native.board.position import Position
from kosumi.training.data.batch import TrainingBatch, batch_of
from kosumi.training.domain import GoDomain
from kosumi.training.optimisation.learner import Learner, Step
from kosumi.training.recipes.schema import AlphaGoRecipe
from kosumi.training.trainer import ValidatedMethod

GAMES_AT_ONCE = 64
REUSE = 8  # one use for each symmetry
MOST_POSITIONS = 500_000
LATEST_START = 1.25  # in moves for each point; the paper's is 450 on 19x19

Example = tuple[list[int], float]  # the moves that lead to a position, and Black's outcome


class ValueRegression(ValidatedMethod):
    def __init__(self, recipe: AlphaGoRecipe, supervised: Network, reinforced: Network) -> None:
        super().__init__(recipe.schedule.held_out_samples)
        self._domain = GoDomain(recipe.game, recipe.game.size, supervised.features, settles=False)
        self._empty = self._domain.start(recipe.game.komi).position
        self._supervised, self._reinforced = (
            Evaluator(network).logits for network in (supervised, reinforced)
        )
        self._examples: list[Example] = []
        self._games = 0

    def begin(self, learner: Learner, state: dict[str, Any]) -> None:
        if state:
            lines = (line.tolist() for line in state["moves"].split(state["lengths"].tolist()))
            self._examples = list(zip(lines, state["outcomes"].tolist(), strict=True))
            self._games = state["games"]

    def train_step(self, learner: Learner, size: int, random: np.random.Generator) -> Step:
        while REUSE * self._games < learner.samples + size:
            self._examples += self._play(random)
            del self._examples[:-MOST_POSITIONS]
            self._games += GAMES_AT_ONCE
        # Older examples have been used often already, so it draws from the newer half.
        indices = random.integers(len(self._examples) // 2, len(self._examples), size)
        return learner.train_on(self._batch([self._examples[i] for i in indices], random))

    def validation_set(
        self, samples: int, size: int, random: np.random.Generator
    ) -> list[TrainingBatch]:
        count = math.ceil(samples / GAMES_AT_ONCE)
        return [self._batch(self._play(random), random) for _ in range(count)]

    def status(self) -> str:
        return f"{self._games} games"

    def state(self) -> dict[str, Any]:
        lines, outcomes = zip(*self._examples, strict=True)
        return {
            "moves": torch.tensor([move for line in lines for move in line], dtype=torch.int16),
            "lengths": torch.tensor(list(map(len, lines))),
            "outcomes": torch.tensor(outcomes),
            "games": self._games,
        }

    def _play(self, random: np.random.Generator) -> list[Example]:
        """Play by the supervised policy to a random turn, any move, then the reinforced policy."""
        games = [self._empty.copy() for _ in range(GAMES_AT_ONCE)]
        turns = random.integers(int(LATEST_START * self._empty.pass_move), size=len(games)).tolist()

        def policy_for(index: int) -> Policy:
            if games[index].plies == turns[index]:
                return any_move
            return self._supervised if games[index].plies < turns[index] else self._reinforced

        lines = play_out(games, policy_for, random)
        played = zip(games, lines, turns, strict=True)
        return [(line[: turn + 1], blacks_outcome(game)) for game, line, turn in played]

    def _batch(self, examples: list[Example], random: np.random.Generator) -> TrainingBatch:
        lines = [np.array(moves, np.int16) for moves, _ in examples]
        symmetries = random.integers(len(self._domain.permutations), size=len(lines))
        komis = [self._empty.komi] * len(lines)
        planes, scalars = self._domain.encode_after(lines, komis, symmetries)
        outcomes = [(-1) ** len(moves) * outcome for moves, outcome in examples]
        return batch_of(planes=planes, scalars=scalars, policy=(), outcome=outcomes)


def any_move(positions: Sequence[Position]) -> Floats:
    return np.zeros((len(positions), positions[0].pass_move + 1), np.float32)
