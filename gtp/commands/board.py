"""Commands that set up and change the game. Only setting its size waits for the network."""

import os
import re
from pathlib import Path

from kosumi.engine.errors import KosumiError
from kosumi.engine.files import write_atomically
from kosumi.engine.go.coordinates import diagram, format_vertex, parse_vertex
from kosumi.engine.go.game import Game, Move, SetUp, Step
from kosumi.engine.go.handicap import fixed_handicap as star_points
from kosumi.engine.go.handicap import free_handicap
from kosumi.gtp.protocol import parse_colour, parse_count, parse_number
from kosumi.gtp.session import Session
from kosumi.native.board.position import LARGEST_SIDE, SMALLEST_SIDE
from kosumi.native.board.rules import Colour, IllegalMoveError

_QUOTED = re.compile(r"""(["'])(.+?)\1(?=[ \t]|$)""")


def boardsize(session: Session, width: str, height: str | None = None) -> None:
    if height is None and ":" in width:
        width, height = width.split(":", 1)
    sides = [parse_count("size", side) for side in (width, width if height is None else height)]
    _check_size(session, *sides)
    _start_game(session, *sides)


def _check_size(session: Session, width: int, height: int) -> None:
    if not SMALLEST_SIDE <= min(width, height) <= max(width, height) <= LARGEST_SIDE:
        raise KosumiError("unacceptable size")
    network = session.engine().playing_network
    if network and not network.accepts(width, height):
        raise KosumiError(f"unacceptable size: the network plays {network.sizes}")


def clear_board(session: Session) -> None:
    _start_game(session, session.game.position.width, session.game.position.height)


def _start_game(session: Session, width: int, height: int) -> None:
    session.start_game(Game(width, height, session.rules, session.game.komi))


def komi(session: Session, points: str) -> None:
    session.choose_komi(parse_number("komi", points))


def set_position(session: Session, *colours_and_vertices: str) -> None:
    """Start a new game from these stones, with Black to move."""
    position = session.game.position
    colours, vertices = colours_and_vertices[::2], colours_and_vertices[1::2]
    if len(colours) != len(vertices):
        raise KosumiError("syntax error: expected pairs of a colour and a vertex")
    stones: dict[int, Colour | None] = {
        parse_vertex(vertex, position): parse_colour(colour)
        for colour, vertex in zip(colours, vertices, strict=True)
    }
    if len(stones) < len(vertices) or position.pass_move in stones:
        raise KosumiError("bad vertex list")
    game = Game(position.width, position.height, session.game.rules, session.game.komi)
    if stones:
        apply(game, SetUp(stones, Colour.BLACK))
    session.start_game(game)


def play(session: Session, colour: str, vertex: str) -> None:
    apply(session.game, Move(parse_colour(colour), parse_vertex(vertex, session.game.position)))


def apply(game: Game, step: Step) -> None:
    game.check_room()
    try:
        # The client's board is authoritative, whatever rules the client follows.
        game.apply(step, lenient=True)
    except IllegalMoveError as error:
        raise KosumiError("illegal move" if isinstance(step, Move) else str(error)) from None


def undo(session: Session) -> None:
    session.game.undo()


def fixed_handicap(session: Session, stones: str) -> str:
    position = session.game.position
    points = star_points(position.width, position.height, parse_count("stones", stones))
    return _place_handicap(session, points)


def place_free_handicap(session: Session, stones: str) -> str:
    position = session.game.position
    points = free_handicap(position.width, position.height, parse_count("stones", stones))
    return _place_handicap(session, points)


def set_free_handicap(session: Session, *vertices: str) -> None:
    position = session.game.position
    points = [parse_vertex(vertex, position) for vertex in vertices]
    is_distinct = len({*points, position.pass_move}) > len(points)
    if not (is_distinct and 2 <= len(points) < position.pass_move):
        raise KosumiError("bad vertex list")
    _place_handicap(session, points)


def _place_handicap(session: Session, points: list[int]) -> str:
    position = session.game.position
    if position.stones().any():
        raise KosumiError("board not empty")
    apply(session.game, SetUp(dict.fromkeys(points, Colour.BLACK), Colour.WHITE))
    return " ".join(format_vertex(point, position) for point in points)


def loadsgf(session: Session, file_and_move: str) -> None:
    from kosumi.engine.records.reader import load_game  # A late import speeds start-up.

    file, number = _split_path(file_and_move)
    if not _QUOTED.match(file_and_move) and not os.path.isfile(file):  # noqa: PTH113
        head, _, last = file.replace("\t", " ").rpartition(" ")
        if head and (last.isdigit() or os.path.isfile(head.strip())):  # noqa: PTH113
            file, number = head.strip(), last
    before_move = max(1, parse_count("move number", number)) if number else None
    try:
        game = load_game(Path(file), session.rules, session.komi, before_move)
        _check_size(session, game.position.width, game.position.height)
    except KosumiError as error:
        raise KosumiError(f"cannot load file: {error}") from None
    session.game = game
    session.set_komi(game.komi)


def _split_path(text: str) -> tuple[str, str]:
    """Split text into a path and whatever follows the path's closing quote."""
    quoted = _QUOTED.match(text)
    return (quoted[2], text[quoted.end() :].strip()) if quoted else (text, "")


def printsgf(session: Session, file: str = "-") -> str | None:
    # A late import speeds start-up.
    from kosumi.engine.records.writer import is_replaceable, serialise

    content, (file, rest) = serialise(session.game), _split_path(file)
    if rest:
        raise KosumiError("syntax error: too many arguments")
    if file == "-":
        return content.decode()
    try:
        if not is_replaceable(Path(file)):
            raise KosumiError("cannot write file: it exists, and Kosumi did not write it")
        write_atomically(Path(file), content)
    except OSError as error:
        raise KosumiError(f"cannot write file: {error.strerror}") from None
    return None


def showboard(session: Session) -> str:
    return "\n" + diagram(session.game.position)
