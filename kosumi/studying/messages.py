"""What the page may ask for. Points are named as in GTP, and board n is that after n moves."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import format_vertex, parse_vertex
from kosumi.engine.go.game import Game, Move
from kosumi.native.board.position import LARGEST_SIDE, SMALLEST_SIDE, Position
from kosumi.native.board.rules import Colour, IllegalMoveError

LONGEST_LINE = 500

Side = Literal["black", "white"]


class Message(BaseModel, extra="forbid", allow_inf_nan=False):
    pass


class NamedMove(Message):
    side: Side
    move: str

    @classmethod
    def of(cls, move: Move, position: Position) -> "NamedMove":
        return cls(side=side_of(move.colour), move=format_vertex(move.point, position))

    def play_in(self, game: Game, *, lenient: bool = False) -> Move:
        """Play the move, or raise KosumiError with the reason why it is illegal."""
        move = Move(Colour[self.side.upper()], parse_vertex(self.move, game.position))
        try:
            game.apply(move, lenient=lenient)
        except IllegalMoveError as error:
            raise KosumiError(f"{self.move} is illegal: {error}") from None
        return move


class Line(Message):
    """Moves that start from a board of the open record."""

    record: int  # Each record that is opened has a new number.
    at: Annotated[int, Field(ge=0)]
    moves: Annotated[list[NamedMove], Field(max_length=LONGEST_LINE)] = []


class MoveQuestion(Line):
    """What does this move cost, at the end of the line?"""

    tried: NamedMove


class GroupQuestion(Line):
    """Is the group at this point alive, at the end of the line?"""

    point: str


class Withdrawal(Message):
    question: int


class Opponent(Message):
    strength: Annotated[str, Field(pattern=r"^[0-9]{1,2}[kd]?$")]  # a level, or a rank
    side: Side  # the person's
    warns_at: Annotated[float, Field(ge=0)] = 0  # points that a move must lose; 0 for never

    @property
    def level_and_rank(self) -> tuple[int | None, str | None]:
        return (int(self.strength), None) if self.strength.isdecimal() else (None, self.strength)


class NewGame(Message):
    opponent: Opponent
    size: Annotated[int, Field(ge=SMALLEST_SIDE, le=LARGEST_SIDE)]
    rules: str
    handicap: Annotated[int, Field(ge=0)] = 0
    komi: Annotated[float, Field(ge=-150, le=150, multiple_of=0.5)] | None = None


class Replay(Line):
    opponent: Opponent


class Download(Message):
    is_human_style: bool = False


def side_of(colour: Colour) -> Side:
    return "black" if colour is Colour.BLACK else "white"
