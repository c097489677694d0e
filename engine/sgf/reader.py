"""Reading the main line of SGF records."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from string import ascii_lowercase

from sgfmill import sgf_grammar

from engine.errors import KosumiError
from engine.game import Game, Move, SetUp, Step
from engine.rulesets import find_rules
from engine.sgf.decoding import decode
from native.position import LARGEST_SIDE, SMALLEST_SIDE
from native.rules import Colour, IllegalMoveError, Rules

MAX_FILE_BYTES = 64 * 2**20
_SET_UP_PROPERTIES = {"AE": None, "AB": Colour.BLACK, "AW": Colour.WHITE}
_MOVE_PROPERTIES = {"B": Colour.BLACK, "W": Colour.WHITE}

Node = dict[str, list[bytes]]


class RecordError(KosumiError):
    pass


@dataclass(frozen=True)
class Record:
    width: int
    height: int
    komi: float | None
    rules: Rules | None
    result: str
    black: str
    white: str
    steps: list[Step]

    def replay(self, rules: Rules, komi: float, before_move: int | None = None) -> Game:
        """Play the record out. `rules` and `komi` stand in where it names none."""
        game = Game(
            self.width, self.height, self.rules or rules, komi if self.komi is None else self.komi
        )
        number = 0
        for step in self.steps:
            if isinstance(step, Move):
                number += 1
                if number == before_move:
                    game.position.to_move = step.colour
                    break
            try:
                game.apply(step, lenient=True)
            except IllegalMoveError as error:
                raise RecordError(f"move {number}: {error}") from None
        return game


def read_first_game(path: Path) -> Record:
    try:
        if path.exists() and not path.is_file():  # a pipe or a device could block for ever
            raise RecordError("not a regular file")
        with path.open("rb") as file:
            return _record(_main_lines(file.read(MAX_FILE_BYTES + 1))[0])
    except OSError as error:
        raise RecordError(error.strerror) from None


def parse(data: bytes) -> list[Record]:
    """Every game in a file's contents."""
    return [_record(nodes) for nodes in _main_lines(data)]


def _main_lines(data: bytes) -> list[list[Node]]:
    if len(data) > MAX_FILE_BYTES:
        raise RecordError(f"the file is larger than {MAX_FILE_BYTES >> 20} MB")
    try:
        trees = sgf_grammar.parse_sgf_collection(decode(data).encode(errors="replace"))
    except ValueError as error:
        raise RecordError(f"not valid SGF: {error}") from None
    return [list(sgf_grammar.main_sequence_iter(tree)) for tree in trees]


def _record(nodes: list[Node]) -> Record:
    root = nodes[0]
    if _text(root, "GM") not in ("", "1"):
        raise RecordError(f"not a game of Go: GM[{_text(root, 'GM')[:20]}]")
    width, height = _size(_text(root, "SZ") or "19")
    return Record(
        width,
        height,
        _komi(_text(root, "KM")),
        find_rules(_text(root, "RU")),
        _text(root, "RE"),
        _text(root, "PB"),
        _text(root, "PW"),
        list(_steps(nodes, width, height)),
    )


def _text(node: Node, name: str) -> str:
    if name not in node:
        return ""
    text: str = sgf_grammar.simpletext_value(node[name][0]).decode(errors="replace")
    return text.strip()


def _size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,3})(?:\s*:\s*(\d{1,3}))?", text)
    if not match:
        raise RecordError(f"SZ[{text[:20]}] is not a board size")
    width, height = int(match[1]), int(match[2] or match[1])
    if min(width, height) < SMALLEST_SIDE or max(width, height) > LARGEST_SIDE:
        raise RecordError(f"SZ[{text}]: boards are {SMALLEST_SIDE} to {LARGEST_SIDE} a side")
    return width, height


def _komi(text: str) -> float | None:
    if not text:
        return None
    try:
        komi = float(text.replace(",", "."))
    except ValueError:
        komi = math.nan
    if not math.isfinite(komi):
        raise RecordError(f"KM[{text[:20]}] is not a komi")
    # Fox writes hundredths: of a point, or under Chinese counting of a stone, worth two points.
    return {325: 6.5, 375: 7.5, 550: 5.5, 650: 6.5, 750: 7.5}.get(int(komi), komi)


def _steps(nodes: list[Node], width: int, height: int) -> Iterator[Step]:
    to_move, number = Colour.BLACK, 0
    for node in nodes:
        changes = {
            point: colour
            for name, colour in _SET_UP_PROPERTIES.items()
            for value in node.get(name, ())
            for point in _points(value, width, height, f"{name} after move {number}")
        }
        if changes or "PL" in node:
            if number == 0 and changes:
                is_handicap = len(changes) > 1 and set(changes.values()) == {Colour.BLACK}
                to_move = Colour.WHITE if is_handicap else Colour.BLACK
            to_move = _MOVE_PROPERTIES.get(_text(node, "PL")[:1].upper(), to_move)
            yield SetUp(changes, to_move)
        for name, colour in _MOVE_PROPERTIES.items():
            if name in node:
                number += 1
                yield Move(colour, _move(node[name][0], width, height, number))
                to_move = colour.opponent


def _move(value: bytes, width: int, height: int, number: int) -> int:
    value = value.strip()
    if not value or (value == b"tt" and min(width, height) <= 19):
        return width * height
    column, row = _coordinates(value, width, height, f"move {number}")
    return row * width + column


def _points(value: bytes, width: int, height: int, where: str) -> list[int]:
    """One point, or the rectangle between two corners."""
    corners = [_coordinates(part, width, height, where) for part in value.split(b":") if part]
    if not corners:
        return []
    columns, rows = (range(min(axis), max(axis) + 1) for axis in zip(*corners, strict=True))
    return [row * width + column for row, column in product(rows, columns)]


def _coordinates(value: bytes, width: int, height: int, where: str) -> tuple[int, int]:
    text = value.decode(errors="replace").strip()
    if len(text) == 2:
        column, row = ascii_lowercase.find(text[0]), ascii_lowercase.find(text[1])
        if 0 <= column < width and 0 <= row < height:
            return column, row
    raise RecordError(f"{where}: [{text[:20]}] is not on the {width}x{height} board")
