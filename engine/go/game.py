"""A game in progress: a position, how it came about, and the terms that it is played on."""

import copy
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import NamedTuple

from kosumi.engine.errors import KosumiError
from kosumi.native.board.position import MAX_PLIES, Position
from kosumi.native.board.rules import Colour, Rules

DEFAULT_KOMI = 7.5


class Move(NamedTuple):
    colour: Colour
    point: int  # a point, or the position's pass_move


@dataclass(frozen=True)
class SetUp:
    """An edit of the board."""

    changes: dict[int, Colour | None]  # None clears the point.
    to_move: Colour


Step = Move | SetUp


class Game:
    def __init__(
        self, width: int, height: int, rules: Rules | None = None, komi: float = DEFAULT_KOMI
    ) -> None:
        self.position = Position(width, height, rules, komi)
        self.steps: list[Step] = []
        self._komi = komi

    @property
    def komi(self) -> float:
        """Return the agreed komi. The position's own komi also holds the handicap bonus."""
        return self._komi

    @komi.setter
    def komi(self, komi: float) -> None:
        self.position.komi = komi + self.position.rules.handicap_bonus.points(self.handicap)
        self._komi = komi

    @property
    def rules(self) -> Rules:
        return self.position.rules

    @rules.setter
    def rules(self, rules: Rules) -> None:
        self.position.rules = rules
        self.komi = self._komi

    def copy(self) -> "Game":
        twin = copy.copy(self)
        twin.position, twin.steps = self.position.copy(), list(self.steps)
        return twin

    def position_for(self, colour: Colour) -> Position:
        """Copy the position, with this colour to move."""
        position = self.position.copy()
        position.to_move = colour
        return position

    @property
    def handicap(self) -> int:
        """Count Black's stones before White's first: set up, played in a row, or between passes."""
        whites_pass, stones, length = Move(Colour.WHITE, self.position.pass_move), 0, 0
        for step, following in zip_longest(self.steps, islice(self.steps, 1, None)):
            if self._is_black_alone(step):
                stones += len(step.changes) if isinstance(step, SetUp) else 1
            elif not (step == whites_pass and following and self._is_black_alone(following)):
                break
            length += 1
        answer = self.steps[length : length + 2]
        # If White is set up too, or moves twice in a row, this is a problem and not a handicap.
        is_problem = any(isinstance(step, SetUp) for step in answer[:1]) or (
            [step.colour for step in answer if isinstance(step, Move)] == [Colour.WHITE] * 2
        )
        return stones if stones >= 2 and not is_problem else 0

    def apply(self, step: Step, *, lenient: bool = False) -> None:
        """Apply a move or a set-up. An illegal step raises IllegalMoveError and changes nothing."""
        if isinstance(step, Move):
            self.position.play(step.point, step.colour, lenient=lenient)
        else:
            stones = self.position.stones()
            for point, colour in step.changes.items():
                stones[point] = 0 if colour is None else colour.sign
            self.position.set_up(stones, step.to_move)
        self.steps.append(step)
        self.komi = self._komi

    def play(self, point: int) -> None:
        self.apply(Move(self.position.to_move, point))

    def check_room(self) -> None:
        if self.position.plies >= MAX_PLIES:
            raise KosumiError(f"a game may have at most {MAX_PLIES} moves")

    def set_turn(self, colour: Colour) -> None:
        self.position.to_move = colour
        if self.steps and isinstance(self.steps[-1], SetUp):
            self.steps[-1] = SetUp(self.steps[-1].changes, colour)

    def undo(self, moves: int = 1) -> None:
        """Take moves back. Handicap and other set-up stones stay."""
        kept = len(self.steps) - moves
        if kept < 0 or any(isinstance(step, SetUp) for step in self.steps[kept:]):
            raise KosumiError("cannot undo")
        for _ in range(moves):
            self.position.undo()
        del self.steps[kept:]
        self.komi = self._komi

    def _is_black_alone(self, step: Step) -> bool:
        if isinstance(step, SetUp):
            return all(colour is Colour.BLACK for colour in step.changes.values())
        return step.colour is Colour.BLACK and step.point != self.position.pass_move
