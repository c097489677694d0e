"""Colours and rules, as values."""

from dataclasses import dataclass
from enum import IntEnum


class Colour(IntEnum):
    BLACK = 0
    WHITE = 1

    @property
    def opponent(self) -> "Colour":
        return Colour(1 - self)

    @property
    def sign(self) -> int:
        """Return +1 for Black and -1 for White, as on signed boards and in scores."""
        return 1 - 2 * self

    @property
    def letter(self) -> str:
        return self.name[0]


class Ko(IntEnum):
    SIMPLE = 0
    POSITIONAL = 1
    SITUATIONAL = 2


class Scoring(IntEnum):
    AREA = 0
    TERRITORY = 1


class Tax(IntEnum):
    """Which surrounded points do not count."""

    NONE = 0
    SEKI = 1  # Points surrounded by groups in seki do not count.
    ALL = 2  # As with SEKI, and every other group also loses two points.


class HandicapBonus(IntEnum):
    """What White receives, beyond komi, for N handicap stones."""

    NONE = 0
    N = 1
    N_MINUS_ONE = 2

    def points(self, stones: int) -> int:
        if self is HandicapBonus.NONE or stones == 0:
            return 0
        return stones if self is HandicapBonus.N else stones - 1


@dataclass(frozen=True)
class Rules:
    """A set of rules. The defaults allow no move that any common ruleset forbids."""

    ko: Ko = Ko.POSITIONAL
    scoring: Scoring = Scoring.AREA
    suicide: bool = False  # A chain of two or more stones may commit suicide.
    handicap_bonus: HandicapBonus = HandicapBonus.N
    agreed_dead: bool = True  # Dead stones come off by agreement, without being captured.
    tax: Tax = Tax.NONE
    button: bool = False  # The first pass is worth half a point, and does not help to end play.


class IllegalMoveError(ValueError):
    """The rules forbid the move. The position is unchanged."""
