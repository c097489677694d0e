"""A person's game against Kosumi, as a value: each thing that happens in it gives a new one."""

from dataclasses import asdict, dataclass, replace
from typing import Self

import numpy as np

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.game import Game, Move, SetUp
from kosumi.engine.go.handicap import free_handicap
from kosumi.engine.go.rulesets import parse_rules, usual_komi
from kosumi.engine.go.scoring import format_score
from kosumi.engine.play.count import Count
from kosumi.engine.play.levels import settings_of, strength_in_words
from kosumi.engine.records.writer import serialise
from kosumi.native.board.rules import Colour
from kosumi.reviewing import page
from kosumi.reviewing.report import JudgedMove
from kosumi.studying.messages import NamedMove, NewGame, Opponent


@dataclass(frozen=True)
class GameInPlay:
    game: Game  # It is never changed in place, as the engine's thread may be reading it.
    opponent: Opponent
    fixed_steps: int  # the handicap, or a record's moves, which cannot be taken back
    resigned: Colour | None = None
    count: Count | None = None
    warning: JudgedMove | None = None  # of the person's last move; the game waits for their choice
    is_checked: bool = False  # The person's last move needs no warning, or no more.

    def __post_init__(self) -> None:
        settings_of(*self.opponent.level_and_rank)  # This refuses an unknown level or rank.

    @classmethod
    def new(cls, asked: NewGame) -> Self:
        rules, size = parse_rules(asked.rules), asked.size
        komi = usual_komi(rules, asked.handicap) if asked.komi is None else asked.komi
        game = Game(size, size, rules, komi)
        if asked.handicap > 1:
            stones = free_handicap(size, size, asked.handicap)
            game.apply(SetUp(dict.fromkeys(stones, Colour.BLACK), Colour.WHITE))
        return cls(game, asked.opponent, len(game.steps))

    @classmethod
    def going_on_from(cls, game: Game, opponent: Opponent) -> Self:
        last, to_move = game.steps[-1] if game.steps else None, game.position.to_move
        implied = last.colour.opponent if isinstance(last, Move) else last and last.to_move
        if to_move is not (implied or Colour.BLACK):  # The stored game must say whose turn it is.
            game.apply(SetUp({}, to_move))
        return cls(game, opponent, len(game.steps))

    @property
    def colour(self) -> Colour:
        """The person's colour."""
        return Colour[self.opponent.side.upper()]

    @property
    def result(self) -> str:
        if self.resigned is not None:
            return f"{self.resigned.opponent.letter}+R"
        return format_score(self.count.score) if self.count else ""

    @property
    def has_ended(self) -> bool:
        """Whether no more moves are to be played. The count may still be to come."""
        has_moved = len(self.game.steps) > self.fixed_steps
        return self.resigned is not None or (has_moved and self.game.position.passes >= 2)

    @property
    def is_persons_turn(self) -> bool:
        return self.game.position.to_move is self.colour and not self.has_ended

    @property
    def awaits_engine(self) -> bool:
        return not (self.is_persons_turn or self.result or self.warning)

    @property
    def awaits_check(self) -> bool:
        """Whether the person has just moved, and wants to be told if that was a mistake."""
        is_wanted = bool(self.opponent.warns_at) and not (self.is_checked or self.has_ended)
        return is_wanted and self._last_own_move() == len(self.game.steps) - 1

    def after(self, move: NamedMove) -> Self:
        game = self.game.copy()
        move.play_in(game)
        return replace(self, game=game, is_checked=False)

    def after_persons(self, move: NamedMove) -> Self:
        if not (self.is_persons_turn and move.side == self.opponent.side):
            raise KosumiError("it is not your turn")
        return self.after(move)

    def taken_back(self) -> Self:
        """Go back to before the person's last move, or to before their resignation."""
        if self.resigned is self.colour:
            return replace(self, resigned=None)
        if (index := self._last_own_move()) is None:
            raise KosumiError("you have no move to take back")
        game = self.game.copy()
        game.undo(len(game.steps) - index)
        game.position.to_move = self.colour
        return type(self)(game, self.opponent, self.fixed_steps)

    def played_on(self) -> Self:
        """Let a move stand, in spite of its warning."""
        return replace(self, warning=None, is_checked=True)

    def given_up(self) -> Self:
        if self.has_ended:
            raise KosumiError("the game is over")
        return replace(self.played_on(), resigned=self.colour)

    def names(self) -> list[str]:
        """Name Black and White."""
        names = ["You", f"Kosumi, {strength_in_words(*self.opponent.level_and_rank)}"]
        return names if self.colour is Colour.BLACK else names[::-1]

    def sgf(self) -> bytes:
        black, white = self.names()
        return serialise(self.game, PB=black, PW=white, RE=self.result)

    def as_json(self) -> dict[str, object]:
        position = self.game.position
        moves = [step for step in self.game.steps if isinstance(step, Move)]
        count = self.count and {
            "owners": self.count.owners.tolist(),
            "dead": [
                format_vertex(at, position) for at in np.flatnonzero(self.count.dead).tolist()
            ],
        }
        warning = self.warning and asdict(self.warning)
        if warning:
            warning["stones_before"] = page.board_data(self.taken_back().game.position)["stones"]
        return {
            "width": position.width,
            "height": position.height,
            "players": page.players_data(self.names()),
            "terms": page.terms_of(self.game),
            "side": self.opponent.side,
            "board": page.board_data(position),
            "moves": [NamedMove.of(move, position).model_dump() for move in moves],
            "is_persons_turn": self.is_persons_turn,
            "has_ended": self.has_ended,
            "can_take_back": self.resigned is self.colour or self._last_own_move() is not None,
            "warning": warning,
            "result": self.result,
            "count": count,
        }

    def _last_own_move(self) -> int | None:
        steps = self.game.steps
        for index in reversed(range(self.fixed_steps, len(steps))):
            if isinstance(step := steps[index], Move) and step.colour is self.colour:
                return index
        return None
