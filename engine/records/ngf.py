"""The NGF of WBaduk and Cyberoro, as Sensei's Library describes it.

Its header is a line each for the title, size, White, Black, site, handicap, something unknown,
komi, date, time, result and number of moves.
"""

import math
import re
from collections.abc import Iterator

from kosumi.engine.records.transcript import Transcript, sgf_date, sgf_rank, sgf_result
from kosumi.engine.records.tree import GameTree

# The header, as far as its run of three numbers; or where that is damaged, a move.
START = re.compile(
    rb"\A\s*+(?:[^\r\n]++\s++)?[0-9]{1,2}[ \t]*+[\r\n]\s*+"
    rb"(?:[^\r\n]++\s++){2,3}(?:-?[0-9.]++\s++){3}|[\r\n][ \t]*+PM[A-Z]{2}[BW][A-Z]{4}\b"
)
_MOVE = re.compile(r"PM..([BW])([A-Z])([A-Z])[A-Z]{0,2}")  # then the row and column again
_NUMBER = re.compile(r"-?[0-9.]+")


def read_ngf(text: bytes) -> GameTree:
    transcript = Transcript(text, "NGF", "WBaduk")
    lines, closing_fields = transcript.lines(), list[str]()
    _read_terms(transcript, lines)
    for line in lines:
        if move := _MOVE.fullmatch(line):
            column, row = (ord(letter) - ord("B") for letter in move.group(2, 3))
            is_pass = not (0 <= column < transcript.size or 0 <= row < transcript.size)
            transcript.play(move[1], None if is_pass else (column, row))
        elif line.startswith("PM"):
            raise transcript.error(f"{line[:20]!r} is not a move")
        elif not transcript.tree.nodes[1:] and len(closing_fields) < 4:
            closing_fields.append(line)
    # Older files lack some of these, and an unfinished game may have a blank for its result.
    date, *others = closing_fields or [""]
    result = next((line for line in others if not _NUMBER.fullmatch(line)), "")
    transcript.describe(DT=sgf_date(date), RE=sgf_result(result))
    return transcript.finish(others[-1] if others[1:] else "")


def _read_terms(transcript: Transcript, lines: Iterator[str]) -> None:
    """The header as far as the komi. The title and the site may be blank."""

    def take(field: str) -> str:
        if (line := next(lines, None)) is None:
            raise transcript.error(f"unexpected end of the file, before {field}")
        return line

    line = take("the size")
    if not re.fullmatch(r"[0-9]{1,2}", line):
        transcript.describe(GN=line)
        line = take("the size")
    transcript.set_size(line, "the size")
    for colour in "WB":
        *name, rank = take("the players").split()
        if not (name and sgf_rank(rank)):
            name, rank = [*name, rank], ""
        transcript.name_player(colour, " ".join(name), rank)
    if not _NUMBER.fullmatch(line := take("the handicap")):
        transcript.describe(PC=line)
        line = take("the handicap")
    handicap = transcript.count(line, "the handicap")
    transcript.place_handicap(handicap)
    take("the komi")
    komi = transcript.number(take("the komi"), "the komi")
    if komi.is_integer() and (komi or not handicap):  # the half point goes without saying
        komi += math.copysign(0.5, komi)
    transcript.describe(KM=f"{komi:g}")
