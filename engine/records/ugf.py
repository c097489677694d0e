"""Pandanet's UGF, whose files end in .ugf or .ugi. Only [Header] and [Data] hold the game."""

import re

from kosumi.engine.records.transcript import Transcript, sgf_date
from kosumi.engine.records.tree import GameTree

START = re.compile(rb"\[Header\]\s++[A-Za-z]++ ?=", re.IGNORECASE)
_ROW = re.compile(r"([A-Z])([A-Z]),\s*([A-Z]+)[0-9]*(?:,\s*([0-9]*)(?:,.*)?)?")
_TEXTS = {"title": "EV", "place": "PC", "rule": "RU", "copyright": "CP", "comment": "GC"}
_MANNERS = {"C": "R", "R": "R", "T": "T", "F": "F"}  # C is for chuoshi, a resignation


def read_ugf(text: bytes) -> GameTree:
    transcript = Transcript(text, "UGF", "Pandanet")
    section, stated_moves, counts_upwards, has_data = "", "", False, False
    for line in transcript.lines():
        if re.fullmatch(r"\[\w+\]", line):
            section = line.lower()
            has_data |= section == "[data]"
        elif section == "[header]":
            name, _, value = (part.strip() for part in line.partition("="))
            if name.lower() == "coordinatetype":
                counts_upwards = value.upper() == "IGS"
            elif name.lower() == "moves":
                stated_moves = value
            else:
                _read_field(transcript, name.lower(), value)
        elif section == "[data]" and not line.startswith("#"):
            _read_stone(transcript, line.upper(), counts_upwards)
    if not has_data:
        raise transcript.error("unexpected end of the file, before [Data]")
    return transcript.finish(stated_moves)


def _read_field(transcript: Transcript, name: str, value: str) -> None:
    first, second, *_ = (part.strip() for part in f"{value},".split(","))
    if name in _TEXTS:
        transcript.describe(**{_TEXTS[name]: value.strip(",")})
    elif name in ("playerb", "playerw"):
        transcript.name_player(name[-1].upper(), first, second)
    elif name == "date":
        transcript.describe(DT=sgf_date(first))
    elif name == "size":
        transcript.set_size(value, "Size")
    elif name == "hdcp":
        if first and (stones := transcript.count(first, "Hdcp's handicap")) >= 2:
            transcript.describe(HA=str(stones))
        if second:
            transcript.describe(KM=f"{transcript.number(second, 'the komi in Hdcp'):g}")
    elif name == "winner":
        transcript.describe(RE=_result(first.upper(), second.upper()))
    elif name == "crypt" and second.upper() not in ("", "PLAIN_UGF_FILE"):
        raise transcript.error("Crypt says that the game is encrypted")


def _result(winner: str, manner: str) -> str:
    if winner not in ("B", "W"):
        return "0" if winner == "D" else ""
    is_counted = re.fullmatch(r"[0-9]{1,3}(\.[0-9]+)?", manner) and float(manner)
    return f"{winner}+{float(manner):g}" if is_counted else f"{winner}+{_MANNERS.get(manner, '')}"


def _read_stone(transcript: Transcript, line: str, counts_upwards: bool) -> None:
    """`QP,B1,1,0`: column and row, colour and diagram, the move's number, and seconds."""
    stone = _ROW.fullmatch(line)
    if not stone:
        raise transcript.error(f"{line[:20]!r} in [Data] is not a move")
    column, row = (ord(letter) - ord("A") for letter in stone.group(1, 2))
    colour, is_pass = stone[3], stone[1] in "YZ" and column >= transcript.size
    row = transcript.size - 1 - row if counts_upwards else row
    if colour not in ("B", "W"):
        return  # a mark on a diagram
    if stone[4] == "0" and not is_pass:
        transcript.set_up(colour, column, row)
    else:
        transcript.play(colour, None if is_pass else (column, row))
