"""Drawing training positions from expert games."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.go.rulesets import random_rules
from kosumi.native.board.position import Position
from kosumi.native.board.symmetry import oriented_moves, symmetry_count
from kosumi.native.features.planes import FeatureSet
from kosumi.training.data.batch import TrainingBatch, stack
from kosumi.training.data.expert_games import OWNERSHIP_STEPS, ExpertGame

RARE_SIZE_EXPONENT = 0.35  # a board size's share grows with this power of its positions,
MAX_OVERSAMPLING = 100  # up to this multiple of its natural share
KOMI_SHIFT_SPREAD = 0.5  # in board sides
NO_HISTORY_SHARE = 0.04
UNFINISHED_OWNERSHIP_WEIGHT = 0.5
LAST_MOVES = 30


class ExpertSampler:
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
        self.main_board = (main.width, main.height)  # the one with the most positions
        counted = [game for game in self._groups[self._main] if not math.isnan(game.margin)]
        self._counted = counted or self._groups[self._main]
        boosted = positions**RARE_SIZE_EXPONENT
        self._natural_shares = positions / positions.sum()
        shares = np.minimum(boosted / boosted.sum(), MAX_OVERSAMPLING * self._natural_shares)
        self._shares = shares / shares.sum()

    def batch(self, size: int, random: np.random.Generator, *, varied: bool) -> TrainingBatch:
        """`varied` favours rare board sizes and alters rules, komi and history, for training."""
        draws = self._draw(size, random, self._shares if varied else self._natural_shares)
        return stack(self._row(*draw, random, varied) for draw in draws)

    def position(self, random: np.random.Generator) -> Position:
        """On the main board."""
        shares = np.arange(len(self._groups)) == self._main
        game, move_index = self._draw(1, random, shares.astype(float))[0]
        return game.position_before(move_index)

    def varied_position(self, random: np.random.Generator) -> Position:
        """On any board, under any rules and komi."""
        game, move_index = self._draw(1, random, self._shares)[0]
        position = game.position_before(move_index)
        _vary_rules_and_history(position, game, random)
        position.komi += _komi_shift(game, random)
        return position

    def late_position(self, random: np.random.Generator) -> Position:
        """On the main board, near the end of a game that was counted, if any was."""
        game = self._counted[random.integers(len(self._counted))]
        return game.position_before(max(0, len(game.moves) - int(random.integers(1, LAST_MOVES))))

    def _draw(
        self, count: int, random: np.random.Generator, shares: NDArray[np.float64]
    ) -> list[tuple[ExpertGame, int]]:
        """Games of one board size, each with the index of one of its moves."""
        index = random.choice(len(self._groups), p=shares)
        games, ends = self._groups[index], self._ends[index]
        moves = random.integers(ends[-1], size=count)
        return [
            (games[game], len(games[game].moves) - (ends[game] - move))
            for game, move in zip(np.searchsorted(ends, moves, side="right"), moves, strict=True)
        ]

    def _row(
        self, game: ExpertGame, move_index: int, random: np.random.Generator, varied: bool
    ) -> tuple[Any, ...]:
        position = game.position_before(move_index)
        outcome, margin = game.outcome, game.margin
        is_counted = not math.isnan(margin)
        if varied:
            _vary_rules_and_history(position, game, random)
        if varied and is_counted and random.random() < 0.5:
            # Close games say little about komi. A counted one can be scored again with any other.
            shift = _komi_shift(game, random)
            position.komi += shift
            margin -= shift
            outcome = float(np.sign(margin))
        symmetry = int(random.integers(symmetry_count(game.width, game.height)))
        permutation = oriented_moves(game.width, game.height, symmetry)
        policy = np.zeros(len(permutation))
        policy[permutation[game.moves[move_index, 1]]] = 1
        ownership = np.empty(len(game.ownership))
        sign = position.to_move.sign
        ownership[permutation[:-1]] = game.ownership * (sign / OWNERSHIP_STEPS)
        return (
            *self._features.encode(position, symmetry),
            policy,
            sign * outcome,
            sign * margin,
            0.0,
            ownership,
            1.0 if is_counted else UNFINISHED_OWNERSHIP_WEIGHT,
        )


def _vary_rules_and_history(
    position: Position, game: ExpertGame, random: np.random.Generator
) -> None:
    rules = random_rules(random)
    # The stored komi charges for handicap stones, which territory scoring would do again.
    position.rules = replace(rules, scoring=position.rules.scoring) if game.start.any() else rules
    if random.random() < NO_HISTORY_SHARE:
        position.set_up(position.stones(), position.to_move)


def _komi_shift(game: ExpertGame, random: np.random.Generator) -> float:
    return round(2 * random.normal(0, KOMI_SHIFT_SPREAD * game.width)) / 2
