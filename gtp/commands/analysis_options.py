"""The arguments that the analysis commands share."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import parse_vertex
from kosumi.engine.search.bans import Bans, ban, no_bans
from kosumi.gtp.arguments import (
    is_colour,
    parse_boolean,
    parse_colour,
    parse_count,
    parse_seconds,
    syntax_error,
)
from kosumi.gtp.preferences import Preferences
from kosumi.gtp.session import Session
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour

SHORTEST_INTERVAL = 0.01  # seconds
FLAGS = (
    "rootInfo",
    "ownership",
    "ownershipStdev",
    "movesOwnership",
    "movesOwnershipStdev",
    "pvVisits",
    "pvEdgeVisits",
    "noResultValue",
)


@dataclass
class AnalysisOptions:
    colour: Colour
    bans: Bans
    preferences: Preferences
    interval: float | None = None  # seconds
    fewest_moves: int = 0
    most_moves: int | None = None
    may_resign: bool = True
    flags: set[str] = field(default_factory=set)

    @property
    def view(self) -> int:
        return self.preferences.view_of(self.colour)


def parse_options(session: Session, arguments: Sequence[str]) -> AnalysisOptions:
    position = session.game.position
    options = AnalysisOptions(position.to_move, no_bans(position), session.preferences)
    allowing: set[Colour] = set()
    words = iter(arguments)
    for word in words:
        if is_colour(word):
            options.colour = parse_colour(word)
        elif word == "interval" or not word[0].isalpha():
            text = _value_of(word, words) if word == "interval" else word
            centiseconds = parse_seconds("interval", text)
            options.interval = centiseconds and max(centiseconds / 100, SHORTEST_INTERVAL)
        elif word == "minmoves":
            options.fewest_moves = parse_count(word, _value_of(word, words))
        elif word == "maxmoves":
            options.most_moves = max(1, parse_count(word, _value_of(word, words)))
        elif word in ("allow", "avoid"):
            colour = parse_colour(_value_of(word, words))
            moves = _moves(listed := _value_of(word, words), position)
            options.may_resign &= word == "allow" or "resign" not in listed.lower()
            plies = parse_count(f"the depth of {word}", _value_of(word, words))
            if word == "allow" and colour in allowing:
                raise KosumiError("syntax error: allow may come once for each colour")
            allowing |= {colour} if word == "allow" else set()
            ban(options.bans, colour, moves, plies, allow=word == "allow")
        elif word in FLAGS:
            is_on = parse_boolean(word, _value_of(word, words))
            options.flags = options.flags | {word} if is_on else options.flags - {word}
        else:
            raise syntax_error("each argument", word, "a colour, an interval or a known option")
    return options


def _value_of(option: str, words: Iterator[str]) -> str:
    value = next(words, None)
    if value is None:
        raise KosumiError(f"syntax error: {option} lacks a value")
    return value


def _moves(text: str, position: Position) -> set[int]:
    """Vertices and rectangles such as A1:C3, between commas."""
    moves = set()
    for part in set(text.lower().split(",")) - {"", "resign"}:
        corners = [parse_vertex(vertex, position) for vertex in part.split(":", 1)]
        if len(corners) > 1 and position.pass_move in corners:
            raise syntax_error("a rectangle", part, "between two points")
        places = [divmod(corner, position.width) for corner in corners]
        rows, columns = (range(min(axis), max(axis) + 1) for axis in zip(*places, strict=True))
        moves |= {row * position.width + column for row, column in product(rows, columns)}
    return moves
