"""A board in plain text."""

from kosumi.engine.go.coordinates import COLUMNS
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour

_SYMBOLS = {1: "X", -1: "O", 0: "."}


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
