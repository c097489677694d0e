"""The answer about a group, as text with a small diagram for each line."""

from itertools import zip_longest

from kosumi.engine.go.coordinates import COLUMNS, format_vertex
from kosumi.engine.solving.answer import Answer, Line
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour

MARGIN = 2  # lines shown around the group
WIDEST = 80  # characters; wider diagrams go one under another
GAP = "    "
STONES = {1: "X", -1: "O", 0: "."}


def describe(answer: Answer, position: Position, to_play: Colour | None = None) -> str:
    """The line of the side that a problem has `to_play` comes first."""
    lines = sorted(answer.lines, key=lambda line: line.first is not to_play)
    rows, columns = _window(answer, position)
    diagrams = [
        [
            f"{line.first.name.title()} ({STONES[line.first.sign]}) first",
            *_diagram(position, line, rows, columns),
        ]
        for line in lines
        if line.moves
    ] or [_diagram(position, lines[0], rows, columns)]
    width = max(len(row) for diagram in diagrams for row in diagram)
    if len(diagrams) * (width + len(GAP)) <= WIDEST:
        side_by_side = zip_longest(*diagrams, fillvalue="")
        diagrams = [[GAP.join(row.ljust(width) for row in each) for each in side_by_side]]
    certainty = "This is proved." if answer.proved else "This is the search's view, not a proof."
    paragraphs = [
        *("\n".join(row.rstrip() for row in diagram) for diagram in diagrams),
        f"{answer.verdict}\n{certainty}",
        "\n".join(_spelled(line, position) for line in lines if line.moves),
    ]
    return "\n\n".join(filter(None, paragraphs))


def _window(answer: Answer, position: Position) -> tuple[range, range]:
    """Take in the group and its lines, and any edge that is only one line farther."""
    moves = [move for line in answer.lines for move in line.moves]
    places = [divmod(point, position.width) for point in (*answer.stones, *moves)]

    def span(numbers: list[int], side: int) -> range:
        start, stop = min(numbers) - MARGIN, max(numbers) + MARGIN + 1
        return range(start if start > 1 else 0, stop if stop < side - 1 else side)

    rows, columns = zip(*places, strict=True)
    return span(list(rows), position.height), span(list(columns), position.width)


def _diagram(position: Position, line: Line, rows: range, columns: range) -> list[str]:
    """Number the line's moves as a book does: one on a point that is taken is left to the text."""
    marks = [STONES[stone] for stone in position.stones().tolist()]
    for number, move in enumerate(line.moves, 1):
        if marks[move] == STONES[0]:
            marks[move] = str(number)
    text = ["  " + "".join(f"{COLUMNS[column]:>2}" for column in columns)]
    for row in rows:
        points = "".join(f"{marks[row * position.width + column]:>2}" for column in columns)
        text.append(f"{position.height - row:2}{points}")
    return text


def _spelled(line: Line, position: Position) -> str:
    moves = [f"{n} {format_vertex(move, position)}" for n, move in enumerate(line.moves, 1)]
    return f"{line.caption}: {', '.join(moves)}."
