"""What the servers' own formats share: one game, a line for each move, and details in words."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Iterator
from string import ascii_lowercase
from typing import ClassVar

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.handicap import fixed_handicap
from kosumi.engine.records.terms import in_ascii_digits
from kosumi.engine.records.tree import (
    CUT_SHORT,
    GameTree,
    RecordError,
    escaped,
    line_ends,
    too_many,
)
from kosumi.native.board.position import LARGEST_SIDE, MAX_PLIES, SMALLEST_SIDE

LONGEST_LINE = 4096  # bytes; the rest of one is not read
_LINE = re.compile(rb"\S[^\r\n]*+")
_NUMBER = re.compile(r"-?[0-9]{1,9}(?:\.[0-9]{1,9})?")
_DATE = re.compile(r"([0-9]{4})(?:([0-9]{2})([0-9]{2})|\D{1,3}([0-9]{1,2})\D{1,3}([0-9]{1,2}))")
_RANK = re.compile(r"([0-9]{1,2})[ -]?(\D{1,3}?)([*?+]?)")
_GRADES = {
    **dict.fromkeys(["k", "kyu", "급", "级", "級"], "k"),
    **dict.fromkeys(["d", "dan", "단", "段"], "d"),
    **dict.fromkeys(["p", "dp"], "p"),
}
# Results, in English, Korean, Chinese and Japanese.
_SIDE = re.compile(r"(black|흑|黑|黒)|white|백|白")
_WINS, _LOSES = re.compile(r"win|won|승|胜|勝"), re.compile(r"los[et]|resigns|패|负|負|败|敗")
_DRAW = re.compile(r"draw|jigo|무승부|和棋|持碁")
_MANNERS = {"R": "resi|불계|기권|中盘|中盤|中押|认输", "T": "time|시간|时|時"}
_MARGIN = re.compile(r"(?<![0-9/])([0-9]{1,3}(?:\.[0-9]{1,2})?)?(?:[집目] ?)?(반|半)?")


class Transcript(ABC):
    """Reads a file's lines, and builds the tree. Its errors name the line last read."""

    FORMAT: ClassVar[str]
    SERVER: ClassVar[str]
    START: ClassVar[re.Pattern[bytes]]  # what shows a file to be in this format

    def __init__(self, text: bytes) -> None:
        self._text, self._at = text, 0
        self.tree, self.size = GameTree([{"SZ": [b"19"]}], server=self.SERVER), 19
        self.stated_moves: float | None = None  # 0 if the program did not count
        self.is_line_unfinished = False  # whether the file ends inside the line last read

    def read(self) -> GameTree:
        for line in self.lines():
            try:
                self.read_line(line)
            except RecordError:
                if not (self.is_line_unfinished and self.tree.nodes[1:]):
                    raise
                self.note_cut_short()
        self.finish()
        moves = self.tree.nodes[1:]
        stones = sum([b""] not in node.values() for node in moves)
        if self.stated_moves and not stones <= self.stated_moves <= len(moves):
            self.tree.doubts.append(f"it states {self.stated_moves:g} moves and holds {len(moves)}")
        return self.tree

    @abstractmethod
    def read_line(self, line: str) -> None: ...

    def finish(self) -> None:  # noqa: B027 - not every format has anything left to do
        """Add what is known only once every line has been read."""

    def lines(self) -> Iterator[str]:
        """Yield the lines that are not blank, stripped."""
        for line in _LINE.finditer(self._text):
            self._at, self.is_line_unfinished = line.start(), line.end() == len(self._text)
            end = min(line.end(), self._at + LONGEST_LINE)
            if text := self._text[self._at : end].decode(errors="ignore").strip():
                yield text

    def error(self, cause: str) -> RecordError:
        line = 1 + line_ends(self._text, self._at)
        return RecordError(f"not valid {self.FORMAT} at line {line}: {cause}")

    def note_cut_short(self) -> None:
        """Keep the moves so far with a doubt. A file that ends before any is refused."""
        if not self.tree.nodes[1:]:
            raise self.error("unexpected end of the file")
        if CUT_SHORT not in self.tree.doubts:
            self.tree.doubts.append(CUT_SHORT)

    def note_commentary(self) -> None:
        self.tree.notices = ["its commentary is not read"]

    def count(self, text: str, field: str) -> int:
        """Read a field that the game cannot do without."""
        number = number_in(text)
        if number is None or number < 0 or number % 1:
            raise self.error(f"{field} must be a whole number, not {text[:20]!r}")
        return int(number)

    def describe(self, **properties: str) -> None:
        """Set properties of the root. An empty text changes nothing."""
        given = {name: [escaped(text.strip())] for name, text in properties.items() if text.strip()}
        self.tree.nodes[0].update(given)

    def name_player(self, colour: str, name: str, rank: str) -> None:
        self.describe(**{f"P{colour}": name, f"{colour}R": sgf_rank(rank) or rank})

    def set_size(self, text: str, field: str) -> None:
        size = self.count(text, field)
        if not SMALLEST_SIDE <= size <= LARGEST_SIDE:
            raise self.error(f"{field} is {size}, but boards are {SMALLEST_SIDE} to {LARGEST_SIDE}")
        self.size = size
        self.describe(SZ=str(size))

    def place_handicap(self, stones: int) -> None:
        """Put stones on the star points. A handicap of one only means that Black opens."""
        if stones < 2:
            return
        try:
            points = fixed_handicap(self.size, self.size, stones)
        except KosumiError:
            raise self.error(f"a handicap of {stones} has no fixed places on this board") from None
        self.describe(HA=str(stones))
        self.tree.nodes[0]["AB"] = [self._point(p % self.size, p // self.size) for p in points]

    def set_up(self, colour: str, column: int, row: int) -> None:
        stones = self.tree.nodes[0].setdefault(f"A{colour}", [])
        if self.tree.nodes[1:] or len(stones) == self.size**2:
            raise self.error("stones are set up after the first move, or too many of them")
        stones.append(self._point(column, row))

    def play(self, colour: str, point: tuple[int, int] | None) -> None:
        """Add a move at a column and a row, from 0 at the top left. None is a pass."""
        if len(self.tree.nodes) > MAX_PLIES:
            raise too_many("moves", MAX_PLIES)
        self.tree.nodes.append({colour: [self._point(*point) if point else b""]})

    def _point(self, column: int, row: int) -> bytes:
        if not (0 <= column < self.size and 0 <= row < self.size):
            raise self.error(f"the stone is not on the {self.size}x{self.size} board")
        return (ascii_lowercase[column] + ascii_lowercase[row]).encode()


def number_in(text: str) -> float | None:
    """Return the first number in a field, which some editions surround with words."""
    number = _NUMBER.search(unicodedata.normalize("NFKC", text))
    return float(number[0]) if number else None


def sgf_rank(text: str) -> str:
    """Spell a rank as 5k, 3d or 9p. The result is empty if the text is no rank."""
    rank = _RANK.fullmatch(in_ascii_digits(text.strip().replace("初", "1")))
    return rank[1] + _GRADES[rank[2]] + rank[3] if rank and rank[2] in _GRADES else ""


def sgf_date(text: str) -> str:
    """Spell a date as 2024-01-31. Text that is no date is left as it is."""
    date = _DATE.search(unicodedata.normalize("NFKC", text))
    return "-".join(part.zfill(2) for part in date.groups() if part) if date else text


def sgf_result(words: str) -> str:
    """Spell `White loses on time` as B+T. Words that name no winner are left as they are."""
    text = unicodedata.normalize("NFKC", words).lower().partition(">>")[0]  # Totals may follow.
    if _DRAW.search(text):
        return "0"
    side, wins = _SIDE.search(text), _WINS.search(text)
    if not side or not (wins or _LOSES.search(text)):
        return words
    winner = "B" if bool(side[1]) == bool(wins) else "W"
    for manner, pattern in _MANNERS.items():
        if re.search(pattern, text):
            return f"{winner}+{manner}"
    margin = next((m for m in _MARGIN.finditer(text, side.end()) if any(m.groups())), None)
    if not margin or "子" in text:  # A count in stones is not one in points.
        return f"{winner}+"
    return f"{winner}+{float(margin[1] or 0) + 0.5 * bool(margin[2]):g}"
