"""Distillation on positions from games in play, labelled by a teacher and then played on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import islice

import numpy as np
import torch

from kosumi.engine.catalogue.home import locate
from kosumi.engine.errors import KosumiError
from kosumi.engine.network.loading import load_network
from kosumi.engine.network.runtime import Floats
from kosumi.native.board.position import Position
from kosumi.native.features.planes import FeatureSet
from kosumi.training.data.batch import TrainingBatch, concatenate
from kosumi.training.data.dataset import Dataset
from kosumi.training.data.expert_sampler import ExpertSampler
from kosumi.training.distill.games import GamePool, MoveEstimates, TeacherQuery
from kosumi.training.distill.starts import StartPositions
from kosumi.training.distill.teacher import Teacher
from kosumi.training.method import ValidatedMethod
from kosumi.training.optimisation.learner import Learner, Step
from kosumi.training.recipes.schema import Teaching

ROWS_AT_ONCE = 4  # for one thread of a teacher; more would overflow a CPU's cache
# Shared among the sizes as the batches are. With more, a rare size's games would never end.
GAMES_IN_PLAY, FEWEST_GAMES_IN_PLAY = 180, 8
CALIBRATION_STRIDE = 4  # positions from one to the next that is kept


class Teachers:
    """The teachers, and the boards that they teach on."""

    def __init__(self, teaching: Teaching, features: FeatureSet) -> None:
        if not teaching.teacher:
            raise KosumiError("name the network to learn from: --set teaching.teacher=FILE")

        def load(path: str, hints: int) -> Teacher:
            return Teacher(load_network(locate(path)), features, hints)

        main = load(teaching.teacher, teaching.hints)
        small = load(teaching.small_board_teacher, 0) if teaching.small_board_teacher else main
        self.hint_channels = main.hint_channels
        self._by_board = {
            (width, height): small if width * height <= teaching.small_board_points else main
            for width, height, _ in teaching.boards
        }
        for (width, height), teacher in self._by_board.items():
            if not teacher.network.accepts(width, height):
                raise KosumiError(f"the teacher does not play {width}x{height}")
        total = sum(weight for _, _, weight in teaching.boards)
        self.shares = dict.fromkeys(self._by_board, 0.0)
        for width, height, weight in teaching.boards:
            self.shares[width, height] += weight / total
        self._threads = ThreadPoolExecutor(torch.get_num_threads())

    def label(self, queries: Sequence[TeacherQuery]) -> TrainingBatch:
        teacher = self._by_board[queries[0].position.width, queries[0].position.height]

        def label_from(start: int) -> TrainingBatch:
            _, positions, symmetries = zip(*queries[start : start + ROWS_AT_ONCE], strict=True)
            return teacher.label(positions, symmetries)

        starts = range(0, len(queries), ROWS_AT_ONCE)
        return concatenate(list(self._threads.map(label_from, starts)))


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
        batch = self._teachers.label(queries)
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
        for position, row in islice(self._teachers_games(self._validation_starts, random), samples):
            by_board[position.width, position.height].append(row._replace(hints=()))
        return [
            concatenate(rows[start : start + size])
            for rows in by_board.values()
            for start in range(0, len(rows), size)
        ]

    def positions(self, count: int, random: np.random.Generator) -> list[Position]:
        games = self._teachers_games(self._starts, random)
        kept = islice(games, 0, count * CALIBRATION_STRIDE, CALIBRATION_STRIDE)
        return [position for position, _ in kept]

    def _board(self, random: np.random.Generator) -> tuple[int, int]:
        shares = self._teachers.shares
        return list(shares)[random.choice(len(shares), p=list(shares.values()))]

    def _teachers_games(
        self, starts: StartPositions, random: np.random.Generator
    ) -> Iterator[tuple[Position, TrainingBatch]]:
        """Few games at a time, so that even a small sample reaches their ends."""
        games = GamePool(starts, dict.fromkeys(self._teachers.shares, 4))
        while True:
            query = games.next_query(*self._board(random), random)
            row = self._teachers.label([query])
            games.play_on(query, next(_estimates(row, row.policy.numpy())), random)
            yield query.position, row


def _estimates(batch: TrainingBatch, students_policy: Floats) -> Iterator[MoveEstimates]:
    assert batch.score is not None
    columns = batch.policy.numpy(), students_policy, batch.outcome.tolist(), batch.score.tolist()
    return map(MoveEstimates, *columns)
