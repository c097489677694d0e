"""Distillation on positions from games in play, labelled by a teacher and then played on."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kosumi.engine.network.runtime import Floats
from kosumi.native.board.position import Position
from kosumi.native.board.symmetry import oriented_moves, symmetry_count
from kosumi.native.features.planes import FeatureSet
from kosumi.training.data.batch import TrainingBatch, concatenate
from kosumi.training.data.dataset import Dataset
from kosumi.training.distill.starts import StartPositions
from kosumi.training.distill.teacher import Teachers
from kosumi.training.optimisation.learner import Learner, Step
from kosumi.training.supervised import ExpertSampler
from kosumi.training.trainer import ValidatedMethod

STUDENT_SHARE = 0.3  # of games
# Experts seldom lose a group, so a student of their games alone cannot tell when one is dead.
BLUNDER_CHANCES, BLUNDER_TEMPERATURE = (0.02, 0.05, 0.1, 0.3), 4.0
# A decided game says little about value or about good moves, so komi evens most of them up again.
DECIDED, EVENING_CHANCES, EVEN_SPREAD = 0.85, (0, 0.3, 0.6, 1, 1), 0.25
NO_HISTORY_SHARE = 0.05
LONGEST_GAME = 2  # in moves for each point
# The sizes share the games as they do the batches. With more, a rare size's would never end.
GAMES_IN_PLAY, FEWEST_GAMES_IN_PLAY = 180, 8


@dataclass
class _Game:
    position: Position
    positions_left: float
    is_students: bool
    blunder_chance: float
    evening_chance: float


class TeacherQuery(NamedTuple):
    game: _Game
    position: Position  # as the networks see it, perhaps without its history
    symmetry: int


class MoveEstimates(NamedTuple):
    """The networks' view of a query. Policies are probabilities, under the query's symmetry."""

    teachers_policy: Floats
    students_policy: Floats
    value: float
    score: float


class GamePool:
    """Games in progress, whose moves come from the policies that training computes anyway."""

    def __init__(self, starts: StartPositions, waiting: Mapping[tuple[int, int], int]) -> None:
        """Let about `waiting` games of each size take turns, to keep a game's positions apart."""
        self._starts, self._most_waiting = starts, waiting
        self._waiting: dict[tuple[int, int], list[_Game]] = defaultdict(list)

    def next_query(self, width: int, height: int, random: np.random.Generator) -> TeacherQuery:
        waiting = self._waiting[width, height]
        if random.random() < len(waiting) / self._most_waiting[width, height]:
            game = waiting.pop(random.integers(len(waiting)))
        else:
            start = self._starts.draw(width, height, random)
            game = _Game(
                start.position,
                start.length,
                is_students=random.random() < STUDENT_SHARE,
                blunder_chance=random.choice(BLUNDER_CHANCES),
                evening_chance=0 if start.keeps_its_komi else random.choice(EVENING_CHANCES),
            )
        position = game.position.copy()
        # The engine shows a network the bare board when it asks which stones are dead.
        if position.passes >= 2 or random.random() < NO_HISTORY_SHARE:
            position.set_up(position.stones(), position.to_move)
        return TeacherQuery(game, position, int(random.integers(symmetry_count(width, height))))

    def play_on(
        self, query: TeacherQuery, estimates: MoveEstimates, random: np.random.Generator
    ) -> None:
        game, position = query.game, query.game.position
        game.positions_left -= 1
        is_over = position.passes >= 2 or position.plies > LONGEST_GAME * position.pass_move
        if is_over or game.positions_left <= 0:
            return
        if abs(estimates.value) > DECIDED and random.random() < game.evening_chance:
            lead = random.normal(np.nan_to_num(estimates.score), EVEN_SPREAD * position.width)
            position.komi += position.to_move.sign * round(2 * lead) / 2
        policy = estimates.students_policy if game.is_students else estimates.teachers_policy
        permutation = oriented_moves(position.width, position.height, query.symmetry)
        weights = (policy[permutation].astype(float) + 1e-12) * position.legal_moves()
        if random.random() < game.blunder_chance:
            weights **= 1 / BLUNDER_TEMPERATURE
        position.play(int(random.choice(len(weights), p=weights / weights.sum())))
        self._waiting[position.width, position.height].append(game)


class Distillation(ValidatedMethod):
    def __init__(
        self, teachers: Teachers, games: Dataset, features: FeatureSet, validation_samples: int
    ) -> None:
        super().__init__(validation_samples)
        self._teachers, self.hint_channels = teachers, teachers.hint_channels
        self._starts, self._validation_starts = (
            StartPositions(ExpertSampler(part, features) if part else None) for part in games
        )
        waiting = {
            board: max(FEWEST_GAMES_IN_PLAY, round(share * GAMES_IN_PLAY))
            for board, share in teachers.shares.items()
        }
        self._games = GamePool(self._starts, waiting)

    def train_step(self, learner: Learner, size: int, random: np.random.Generator) -> Step:
        width, height = self._board(random)
        queries = [self._games.next_query(width, height, random) for _ in range(size)]
        batch = self._label(queries)
        step = learner.train_on(batch)
        assert step.policy is not None
        all_estimates = _estimates(batch, step.policy.softmax(1).cpu().numpy())
        for query, estimates in zip(queries, all_estimates, strict=True):
            self._games.play_on(query, estimates, random)
        return step

    def validation_set(
        self, samples: int, size: int, random: np.random.Generator
    ) -> list[TrainingBatch]:
        by_board = defaultdict(list)
        # A few games are played at a time, so that the sample holds their ends too.
        games = GamePool(self._validation_starts, dict.fromkeys(self._teachers.shares, 4))
        for _ in range(samples):
            query = games.next_query(*self._board(random), random)
            row = self._label([query])
            games.play_on(query, next(_estimates(row, row.policy.numpy())), random)
            by_board[query.position.width, query.position.height].append(row._replace(hints=()))
        return [
            concatenate(rows[start : start + size])
            for rows in by_board.values()
            for start in range(0, len(rows), size)
        ]

    def _label(self, queries: Sequence[TeacherQuery]) -> TrainingBatch:
        _, positions, symmetries = zip(*queries, strict=True)
        return self._teachers.label(positions, symmetries)

    def _board(self, random: np.random.Generator) -> tuple[int, int]:
        shares = self._teachers.shares
        return list(shares)[random.choice(len(shares), p=list(shares.values()))]


def _estimates(batch: TrainingBatch, students_policy: Floats) -> Iterator[MoveEstimates]:
    assert batch.score is not None
    columns = batch.policy.numpy(), students_policy, batch.outcome.tolist(), batch.score.tolist()
    return map(MoveEstimates, *columns)
