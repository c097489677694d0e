"""From a file's bytes to its games, in whichever format its content shows.

Beside SGF there are three servers' own formats. None has a published specification, but Sensei's
Library describes GIB and NGF.
"""

import math
import re
from collections.abc import Iterator
from itertools import chain, islice, takewhile
from typing import IO

from kosumi.engine.records import sgf
from kosumi.engine.records.decoding import Decoder
from kosumi.engine.records.transcript import Transcript, number_in, sgf_date, sgf_rank, sgf_result
from kosumi.engine.records.tree import MAX_MAIN_LINE_BYTES, GameTree, RecordError, too_large

SUFFIXES = (".sgf", ".gib", ".ngf", ".ugf", ".ugi")
_SIGNATURE_BYTES = 1024
_WHOLE_NUMBER = re.compile(r"[+-]?\d{1,9}(?:\.0*)?")


def read_trees(
    stream: IO[bytes], encoding: str | None = None, variation_bytes: int = 0
) -> Iterator[GameTree | RecordError]:
    """Yield each game, reading no further than it. An error takes the place of what it spoils.

    A game keeps up to `variation_bytes` of variations, and is refused if it has more. With 0 they
    are passed over.
    """
    decoder, is_empty = Decoder(stream, encoding), True
    try:
        for tree in _trees(decoder.chunks(), variation_bytes):
            if isinstance(tree, GameTree):
                tree.encoding, tree.is_encoding_guessed = decoder.encoding
                tree.notices += decoder.notices()
            is_empty = False
            yield tree
        if is_empty:
            raise RecordError("it holds no game in SGF, GIB, NGF or UGF")
    except RecordError as error:
        yield error


def _trees(chunks: Iterator[bytes], variation_bytes: int) -> Iterator[GameTree | RecordError]:
    """Read the format that shows first, since a comment in one could quote another."""
    head = next(chunks, b"")
    start = sgf.START.search(head)
    end, reader = start.start() if start else len(head), None
    for each in (_Gib, _Ugf, _Ngf):
        if (start := each.START.search(head, 0, end + _SIGNATURE_BYTES)) and start.start() < end:
            end, reader = start.start(), each
    if reader is None:
        yield from sgf.read_sgf(chain([head], chunks), variation_bytes)
        return
    for chunk in chunks:
        head += chunk
        if len(head) > MAX_MAIN_LINE_BYTES:
            raise too_large("the game", MAX_MAIN_LINE_BYTES)
    yield reader(head).read()


_GIB_FIELD = re.compile(r"\\\[([A-Z]+)=(.*?)(?:\\\])?")
_GIB_COLOURS = {"1": "B", "2": "W"}
_GIB_RESULTS = {0: "B+", 1: "W+", 3: "B+R", 4: "W+R", 7: "B+T", 8: "W+T"}
_GIB_TEXTS = {"GAMENAME": "GN", "GAMEPLACE": "PC", "GAMETIME": "OT", "GAMECOMMENT": "GC"}
_GIB_PLAYERS = {"GAMEBLACKNAME": "B", "GAMEWHITENAME": "W"}
_GIB_TAGS = {"W": "GRLT", "Z": "ZIPSU", "G": "GONGJE", "D": "DUM"}  # as GAMETAG abbreviates them
_GIB_TERMS = {*_GIB_TAGS.values(), "TOTALNUM", "LINE"}


class _Gib(Transcript):
    """Tygem's format. It may give each term in three places, and counts in tenths of a point."""

    FORMAT, SERVER = "GIB", "Tygem"
    START = re.compile(rb"\\(?:HS\s++\\[\[H]|\[GAME[A-Z]++=|GS\s++[0-9IS])")

    def __init__(self, text: bytes) -> None:
        super().__init__(text)
        self._terms: dict[str, str] = {}
        self._has_ended = False

    def read_line(self, line: str) -> None:
        if self._has_ended or line.startswith("\\GE"):
            self._has_ended = True
        elif field := _GIB_FIELD.fullmatch(line):
            self._read_field(field[1], field[2].strip())
        else:
            self._read_action(line.split())

    def finish(self) -> None:
        terms = {name: number_in(text) for name, text in self._terms.items()}
        code, margin = terms.get("GRLT"), terms.get("ZIPSU") or 0
        result = "" if code is None else _GIB_RESULTS.get(int(code), "")
        self.describe(RE=f"{result}{margin / 10:g}" if result[1:] == "+" and margin > 0 else result)
        komi = self._terms.get("GONGJE", "")
        self.describe(KM=f"{float(komi) / 10:g}" if _WHOLE_NUMBER.fullmatch(komi) else komi)
        if dum := terms.get("DUM"):  # Neither its unit nor its sign is known.
            self.tree.doubts.append(f"the komi is in doubt: it leaves out Tygem's DUM of {dum:g}")
        self.stated_moves = terms.get("TOTALNUM")
        if not self._has_ended:
            self.note_cut_short()

    def _read_field(self, name: str, value: str) -> None:
        given = {name.removeprefix("GAME"): value}
        if name in _GIB_TEXTS:
            self.describe(**{_GIB_TEXTS[name]: value})
        elif name in _GIB_PLAYERS:
            player, _, rank = value.removesuffix(")").rpartition("(")
            is_ranked = player and sgf_rank(rank)
            self.name_player(_GIB_PLAYERS[name], *((player, rank) if is_ranked else (value, "")))
        elif name == "GAMEDATE":
            self.describe(DT=sgf_date(value))
        elif name == "GAMERESULT":
            self.describe(RE=sgf_result(value))
        elif name == "GAMEINFOMAIN":
            given = dict(re.findall(r"\b([A-Z]+):([^,]*)", value))
        elif name == "GAMETAG":
            tags = re.findall(r"(?:^|,)\s*([WZGD])(-?[0-9]+)(?=,|$)", value)
            given = {_GIB_TAGS[tag]: number for tag, number in tags}
        for term in given.keys() & _GIB_TERMS:
            if not _WHOLE_NUMBER.fullmatch(self._terms.get(term, "")) and given[term].strip():
                self._terms[term] = given[term].strip()  # The first plain number stands.
        if given.get("LINE"):
            self.set_size(given["LINE"], "LINE")

    def _read_action(self, words: list[str]) -> None:
        """Read `INI 0 1 HANDICAP`, `STO 0 NUMBER COLOUR COLUMN ROW`, or `SKI 0 NUMBER`, a pass."""
        if words[0] == "INI":
            self.place_handicap(self.count("".join(words[3:4]), "INI's handicap"))
        elif words[0] == "STO":
            may_lack_a_digit = self.is_line_unfinished and words[5:] == ["1"]
            if len(words) < 6 or words[3] not in _GIB_COLOURS or may_lack_a_digit:
                raise self.error("STO needs a move's number, colour, column and row")
            column, row = (self.count(word, "STO's point") for word in words[4:6])
            self.play(_GIB_COLOURS[words[3]], (column, row))
        elif words[0] == "SKI":
            self.play("W" if self.tree.nodes[-1].keys() & {"B", "AB"} else "B", None)


_NGF_MOVE = re.compile(r"PM..([BW])([A-Z])([A-Z])[A-Z]{0,2}")  # The row and column come twice.
_NGF_NUMBER = re.compile(r"-?[\d.]+")
# The header's lines, in the usual edition and in the Chinese one, which begins each with GI.
_NGF_HEADER = "title size W B site handicap - komi date time result moves"
_NGF_GI_HEADER = "title W B - - date size handicap - komi moves"


class _Ngf(Transcript):
    """The format of WBaduk and Cyberoro, whose header has a line for each field."""

    FORMAT, SERVER = "NGF", "WBaduk"
    # It is known by its header, as far as a run of three numbers, or else by a move.
    START = re.compile(
        rb"\A\s*+(?:[^\r\n]++\s++)?[0-9]{1,2}[ \t]*+[\r\n]\s*+"
        rb"(?:[^\r\n]++\s++){2,3}(?:-?[0-9.]++\s++){3}|[\r\n][ \t]*+PM[A-Z]{2}[BW][A-Z]{4}\b"
        rb"|\A(?:GI[^\r\n]*+\s++){10}"
    )

    def __init__(self, text: bytes) -> None:
        super().__init__(text)
        lines = islice(self.lines(), len(_NGF_HEADER.split()))
        header = list(takewhile(lambda line: not _NGF_MOVE.fullmatch(line), lines))
        self._prefix = "GI" if all(line.startswith("GI") for line in header[:3]) else ""
        fields = _NGF_GI_HEADER.split() if self._prefix else _ngf_fields(header)
        self._fields, self._handicap = fields[: len(header)], 0

    def read_line(self, line: str) -> None:
        if self._fields:
            self._read_field(self._fields.pop(0), line.removeprefix(self._prefix).strip())
        elif move := _NGF_MOVE.fullmatch(line):
            column, row = (ord(letter) - ord("B") for letter in move.group(2, 3))
            is_pass = not (0 <= column < self.size or 0 <= row < self.size)
            self.play(move[1], None if is_pass else (column, row))
        elif line.startswith("PM"):
            raise self.error(f"{line[:20]!r} is not a move")
        elif line.startswith("ID"):
            self.note_commentary()

    def _read_field(self, name: str, value: str) -> None:
        if name in ("title", "site"):
            self.describe(**{"GN" if name == "title" else "PC": value})
        elif name in ("W", "B"):
            *player, rank = value.split() or [""]
            is_ranked = player and sgf_rank(rank)
            self.name_player(name, *((" ".join(player), rank) if is_ranked else (value, "")))
        elif name == "size":
            self.set_size(value, "the size")
        elif name == "handicap" and number_in(value) is None:
            self.tree.doubts.append(f"the handicap {value[:20]!r} is no number, and is ignored")
        elif name == "handicap":
            self._handicap = self.count(value, "the handicap")
            self.place_handicap(self._handicap)
        elif name == "komi":
            if _WHOLE_NUMBER.fullmatch(value) and ((komi := float(value)) or not self._handicap):
                value = f"{komi + math.copysign(0.5, komi):g}"  # The half point is implied.
            self.describe(KM=value)
        elif name == "date":
            self.describe(DT=sgf_date(value))
        elif name == "result":
            self.describe(RE=sgf_result(value))
        elif name == "moves":
            self.stated_moves = number_in(value)


def _ngf_fields(header: list[str]) -> list[str]:
    """Name the lines of a header. The title, site, time and result may be blank or missing."""
    fields = _NGF_HEADER.split()
    for optional in ("title", "site", "time", "result"):
        at, is_number = fields.index(optional), optional == "time"
        if at < len(header) < len(fields) and bool(_NGF_NUMBER.fullmatch(header[at])) != is_number:
            del fields[at]
    return fields


_UGF_STONE = re.compile(r"([A-Z])([A-Z]),\s*([A-Z]+)[0-9]*(?:,\s*([0-9]*)(?:,.*)?)?")
_UGF_TEXTS = {"title": "EV", "place": "PC", "rule": "RU", "copyright": "CP", "comment": "GC"}
_UGF_MANNERS = {"C": "R", "R": "R", "T": "T", "F": "F"}  # C is for chuoshi, a resignation.


class _Ugf(Transcript):
    """Pandanet's format, in files named .ugf or .ugi. Only [Header] and [Data] hold the game."""

    FORMAT, SERVER = "UGF", "Pandanet"
    START = re.compile(rb"\[Header\]\s++[A-Za-z]++ ?=", re.IGNORECASE)

    def __init__(self, text: bytes) -> None:
        super().__init__(text)
        self._section = ""
        self._has_data = self._counts_upwards = False

    def read_line(self, line: str) -> None:
        if re.fullmatch(r"\[\w+\]", line):
            self._section = line.lower()
            self._has_data |= self._section == "[data]"
        elif self._section == "[header]":
            name, _, value = (part.strip() for part in line.partition("="))
            self._read_field(name.lower(), value)
        elif self._section == "[data]" and not line.startswith("#"):
            self._read_stone(line.upper())
        elif self._section in ("[figure]", "[comment]", "[reviewcomment]"):
            self.note_commentary()

    def finish(self) -> None:
        if not self._has_data:
            raise self.error("unexpected end of the file, before [Data]")

    def _read_field(self, name: str, value: str) -> None:
        first, second, *_ = (part.strip() for part in f"{value},".split(","))
        if name in _UGF_TEXTS:
            self.describe(**{_UGF_TEXTS[name]: value.strip(",")})
        elif name in ("playerb", "playerw"):
            self.name_player(name[-1].upper(), first, second)
        elif name == "date":
            self.describe(DT=sgf_date(first))
        elif name == "size" and value:
            self.set_size(value, "Size")
        elif name == "hdcp":
            stones = number_in(first) or 0
            self.describe(HA=f"{stones:g}" if stones >= 2 else "", KM=second)
        elif name == "winner" and first.upper() in ("B", "W"):
            margin = number_in(second)
            manner = f"{margin:g}" if margin else _UGF_MANNERS.get(second.upper(), "")
            self.describe(RE=f"{first.upper()}+{manner}")
        elif name == "winner" and first.upper() == "D":
            self.describe(RE="0")
        elif name == "coordinatetype":
            self._counts_upwards = value.upper() == "IGS"
        elif name == "moves":
            self.stated_moves = number_in(value)
        elif name == "crypt" and second.upper() not in ("", "PLAIN_UGF_FILE"):
            raise self.error("Crypt says that the game is encrypted")

    def _read_stone(self, line: str) -> None:
        """Read `QP,B1,1,0`: column and row, colour and diagram, the move's number, and seconds."""
        stone = _UGF_STONE.fullmatch(line)
        if not stone:
            raise self.error(f"{line[:20]!r} in [Data] is not a move")
        column, row = (ord(letter) - ord("A") for letter in stone.group(1, 2))
        colour, is_pass = stone[3], stone[1] in "YZ" and column >= self.size
        row = self.size - 1 - row if self._counts_upwards else row
        if colour not in ("B", "W"):
            self.note_commentary()  # It is a mark on a diagram.
        elif stone[4] == "0" and not is_pass:
            self.set_up(colour, column, row)
        else:
            self.play(colour, None if is_pass else (column, row))
