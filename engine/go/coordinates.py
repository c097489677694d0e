"""Moves as people write them. A1 is at the bottom left, and no column is called I."""

import re

from kosumi.engine.errors import KosumiError
from kosumi.native.board.position import Position

COLUMNS = "ABCDEFGHJKLMNOPQRSTUVWXYZ"
_VERTEX = re.compile(r"([A-HJ-Z])([1-9][0-9]?)", re.ASCII | re.IGNORECASE)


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
