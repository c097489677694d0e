"""The `supervised` method: imitate the moves of game records, and learn their outcomes."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kosumi.engine.go.rulesets import random_rules
from kosumi.native.board.position import Position
from kosumi.native.board.symmetry import symmetry_count
from kosumi.native.features.planes import FeatureSet
from kosumi.training.data.batch import (
    TrainingBatch,
    batch_of,
    encode,
    one_hot,
    permutations_of,
    turned,
)
from kosumi.training.data.dataset import OWNERSHIP_STEPS, Dataset, ExpertGame
from kosumi.training.optimisation.learner import Learner, Step
from kosumi.training.trainer import ValidatedMethod

# A board size's share grows with a power of its positions, up to a multiple of its natural share.
RARE_SIZE_EXPONENT, MAX_OVERSAMPLING = 0.35, 100
KOMI_SHIFT_SPREAD = 0.5  # in board sides
NO_HISTORY_SHARE = 0.04
UNFINISHED_OWNERSHIP_WEIGHT = 0.5
LAST_MOVES = 30


class _Example(NamedTuple):
    """A position from a record. Its targets take the mover's view."""

    position: Position
    symmetry: int
    move: int
    outcome: float
    score: float  # nan unless the game was counted
    ownership: ArrayLike  # [area]


class ExpertSampler:
    """Draws positions from game records."""

    def __init__(self, games: Sequence[ExpertGame], features: FeatureSet) -> None:
        by_size = defaultdict(list)
        for game in games:
            by_size[game.width, game.height].append(game)
        self._groups = list(by_size.values())
        self._ends = [np.cumsum([len(game.moves) for game in group]) for group in self._groups]
        self._features = features
        positions = np.array([ends[-1] for ends in self._ends], float)
        self._main = int(positions.argmax())
        main = self._groups[self._main][0]
        self.main_board = (main.width, main.height)  # It has the most positions.
        counted = [game for game in self._groups[self._main] if not math.isnan(game.margin)]
        self._counted = counted or self._groups[self._main]
        boosted = positions**RARE_SIZE_EXPONENT
        self._natural_shares = positions / positions.sum()
        shares = np.minimum(boosted / boosted.sum(), MAX_OVERSAMPLING * self._natural_shares)
        self._shares = shares / shares.sum()

    def batch(self, size: int, random: np.random.Generator, *, varied: bool) -> TrainingBatch:
        """Draw a batch. A `varied` one favours rare sizes, and alters rules, komi and history."""
        draws = self._draw(size, random, self._shares if varied else self._natural_shares)
        examples = (_example(*draw, random, varied) for draw in draws)
        positions, symmetries, moves, outcomes, scores, ownerships = zip(*examples, strict=True)
        planes, scalars = encode(self._features, positions, symmetries)
        permutations = permutations_of(positions[0].width, positions[0].height, symmetries)
        return batch_of(
            planes=planes,
            scalars=scalars,
            policy=turned(one_hot(moves, permutations.shape[1]), permutations),
            outcome=outcomes,
            score=scores,
            ownership=turned(ownerships, permutations),
            ownership_weight=np.where(np.isnan(scores), UNFINISHED_OWNERSHIP_WEIGHT, 1),
        )

    def position(self, random: np.random.Generator) -> Position:
        """Draw a position on the main board."""
        shares = np.arange(len(self._groups)) == self._main
        game, move_index = self._draw(1, random, shares.astype(float))[0]
        return game.position_before(move_index)

    def late_position(self, random: np.random.Generator) -> Position:
        """Draw a position on the main board, near the end of a counted game if there is one."""
        game = self._counted[random.integers(len(self._counted))]
        return game.position_before(max(0, len(game.moves) - int(random.integers(1, LAST_MOVES))))

    def _draw(
        self, count: int, random: np.random.Generator, shares: NDArray[np.float64]
    ) -> list[tuple[ExpertGame, int]]:
        """Draw games of one board size, each with the index of one of its moves."""
        index = random.choice(len(self._groups), p=shares)
        games, ends = self._groups[index], self._ends[index]
        moves = random.integers(ends[-1], size=count)
        return [
            (games[game], len(games[game].moves) - (ends[game] - move))
            for game, move in zip(np.searchsorted(ends, moves, side="right"), moves, strict=True)
        ]


def _example(
    game: ExpertGame, move_index: int, random: np.random.Generator, varied: bool
) -> _Example:
    position, outcome, margin = game.position_before(move_index), game.outcome, game.margin
    if varied:
        rules = random_rules(random)
        if game.start.any():
            # The stored komi charges for handicap stones, which territory scoring would do again.
            rules = replace(rules, scoring=position.rules.scoring)
        position.rules = rules
        if random.random() < NO_HISTORY_SHARE:
            position.set_up(position.stones(), position.to_move)
    if varied and not math.isnan(margin) and random.random() < 0.5:
        # Close games say little about komi. A counted one can be scored again with any other.
        shift = round(2 * random.normal(0, KOMI_SHIFT_SPREAD * game.width)) / 2
        position.komi += shift
        margin -= shift
        outcome = float(np.sign(margin))
    symmetry = int(random.integers(symmetry_count(game.width, game.height)))
    move, sign = game.moves.item(move_index, 1), position.to_move.sign
    ownership = game.ownership * (sign / OWNERSHIP_STEPS)
    return _Example(position, symmetry, move, sign * outcome, sign * margin, ownership)


class Imitation(ValidatedMethod):
    """Trains on records. If `varied`, it alters their positions' rules, komi and history."""

    def __init__(
        self, games: Dataset, features: FeatureSet, validation_samples: int, *, varied: bool = True
    ) -> None:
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
