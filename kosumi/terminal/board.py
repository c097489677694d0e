"""The board, drawn for a terminal."""

from collections.abc import Mapping

from rich.console import Console
from rich.text import Text

from kosumi.api.game import Game
from kosumi.engine.go.coordinates import COLUMNS
from kosumi.engine.go.handicap import fixed_handicap, most_fixed_stones

WOOD, LINES = "on #dcb35c", "#7a5c1e"
BLACK, WHITE, NOTE = "#000000", "#ffffff", "bold #b00000"

# A mark is a symbol, its style, and a plain symbol for a terminal that cannot show those.
Mark = tuple[str, str, str]
STONES: dict[int, Mark] = {1: ("●", BLACK, "X"), -1: ("●", WHITE, "O")}
DEAD: dict[int, Mark] = {1: ("x", BLACK, "x"), -1: ("x", WHITE, "o")}
TERRITORY: dict[int, Mark] = {1: ("▪", BLACK, "b"), -1: ("▪", WHITE, "w")}
_EMPTY, _STAR = ("·", LINES, "."), ("+", LINES, "+")


def label(letter: str) -> Mark:
    return letter, NOTE, letter


def show(console: Console, game: Game, marks: Mapping[str, Mark]) -> None:
    """Print the board as richly as the console allows."""
    in_colour = bool(console.color_system) and not console.no_color
    console.print(draw(game, marks, in_colour=in_colour, in_ascii=console.options.ascii_only))


def draw(game: Game, marks: Mapping[str, Mark], *, in_colour: bool, in_ascii: bool = False) -> Text:
    """Draw the board, with `marks` in place of their points and the last move in brackets."""
    height, width = game.stones.shape
    count = min(most_fixed_stones(width, height), 9 if min(width, height) >= 15 else 5)
    stars = fixed_handicap(width, height, count) if count else []
    last = game.moves[-1][1] if game.moves else None
    letters = f"    {' '.join(COLUMNS[:width])}    "
    text = Text(no_wrap=True)

    def add(symbols: str, style: str = LINES) -> None:
        text.append(symbols, f"{style} {WOOD}" if in_colour else None)

    add(letters, BLACK)
    for row, stones in enumerate(game.stones.tolist()):
        text.append("\n")
        add(f" {height - row:2}", BLACK)
        gap = " "
        for column, stone in enumerate(stones):
            vertex = f"{COLUMNS[column]}{height - row}"
            bare = _STAR if row * width + column in stars else _EMPTY
            symbol, style, plain = marks.get(vertex) or STONES.get(stone, bare)
            add("(" if vertex == last else gap, NOTE)
            add(symbol if in_colour and not in_ascii else plain, style)
            gap = ")" if vertex == last else " "
        add(gap, NOTE)
        add(f"{height - row:<3}", BLACK)
    text.append("\n")
    add(letters, BLACK)
    return text
