"""Naming points as GTP does, and drawing a board with those names."""

import re

from kosumi.engine.errors import KosumiError
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour

COLUMNS = "ABCDEFGHJKLMNOPQRSTUVWXYZ"
_VERTEX = re.compile(r"([A-HJ-Z])([1-9][0-9]?)", re.ASCII | re.IGNORECASE)
_SYMBOLS = {1: "X", -1: "O", 0: "."}


def parse_vertex(text: str, position: Position) -> int:
    if text.lower() == "pass":
        return position.pass_move
    match = _VERTEX.fullmatch(text)
    if not match:
        raise KosumiError(f"{text[:20]!r} is not a vertex")
    column, row = COLUMNS.index(match[1].upper()), position.height - int(match[2])
    if column >= position.width or row < 0:
        raise KosumiError(f"{text} is off the {position.width}x{position.height} board")
    return row * position.width + column


def format_vertex(move: int, position: Position) -> str:
    if move == position.pass_move:
        return "pass"
    row, column = divmod(move, position.width)
    return f"{COLUMNS[column]}{position.height - row}"


def diagram(position: Position) -> str:
    letters = "   " + " ".join(COLUMNS[: position.width])
    grid = position.stones().reshape(position.height, position.width).tolist()
    rows = [
        f"{number:2} {' '.join(_SYMBOLS[stone] for stone in row)} {number}"
        for number, row in zip(range(position.height, 0, -1), grid, strict=True)
    ]
    black, white = (position.prisoners(colour) for colour in Colour)
    summary = (
        f"{position.to_move.name.title()} to move. "
        f"Black (X) has captured {black}, White (O) has captured {white}."
    )
    return "\n".join([letters, *rows, letters, summary])
