"""Games in progress. Their moves come from the policies that training has computed anyway."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from kosumi.engine.network.runtime import Floats
from kosumi.native.board.position import Position
from kosumi.native.board.symmetry import oriented_moves, symmetry_count
from kosumi.training.distill.starts import StartPositions

STUDENT_SHARE = 0.3  # of games
# Experts seldom lose a group, so a student of their games alone cannot tell when one is dead.
BLUNDER_CHANCES, BLUNDER_TEMPERATURE = (0.02, 0.05, 0.1, 0.3), 4.0
# A decided game says little about value or about good moves, so komi evens most of them up again.
DECIDED, EVENING_CHANCES, EVEN_SPREAD = 0.85, (0, 0.3, 0.6, 1, 1), 0.25
NO_HISTORY_SHARE = 0.05
LONGEST_GAME = 2  # in moves for each point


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
    """Policies are probabilities on the board as the query's symmetry shows it."""

    teachers_policy: Floats
    students_policy: Floats
    value: float
    score: float


class GamePool:
    def __init__(self, starts: StartPositions, waiting: Mapping[tuple[int, int], int]) -> None:
        """About `waiting` games of each size take turns, to keep a game's positions apart."""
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
