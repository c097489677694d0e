"""Tygem's GIB. It has no published specification: see Sensei's Library, under GIB."""

import re

from kosumi.engine.records.transcript import Transcript, sgf_date, sgf_rank, sgf_result
from kosumi.engine.records.tree import GameTree

START = re.compile(rb"\\(?:HS\s++\\[\[H]|\[GAME[A-Z]++=|GS\s++[0-9IS])")
_FIELD = re.compile(r"\\\[([A-Z]+)=(.*?)(?:\\\])?")
_COLOURS = {"1": "B", "2": "W"}
_RESULTS = {"0": "B+", "1": "W+", "3": "B+R", "4": "W+R", "7": "B+T", "8": "W+T"}
_TEXTS = {"GAMENAME": "GN", "GAMEPLACE": "PC", "GAMETIME": "OT", "GAMECOMMENT": "GC"}
_PLAYERS = {"GAMEBLACKNAME": "B", "GAMEWHITENAME": "W"}
# A file may give each of the terms in three places. GAMETAG knows them by a letter.
_TAGS = {"W": "GRLT", "Z": "ZIPSU", "G": "GONGJE", "D": "DUM"}
_TERMS = {*_TAGS.values(), "TOTALNUM", "LINE"}


def read_gib(text: bytes) -> GameTree:
    transcript = Transcript(text, "GIB", "Tygem")
    terms: dict[str, str] = {}
    for line in transcript.lines():
        if field := _FIELD.fullmatch(line):
            _read_field(transcript, field[1], field[2].strip(), terms)
        elif line.startswith("\\GE"):
            _describe_terms(transcript, terms)
            return transcript.finish(terms.get("TOTALNUM", ""))
        else:
            _read_action(transcript, line.split())
    raise transcript.error("unexpected end of the file, before \\GE")


def _read_field(transcript: Transcript, name: str, value: str, terms: dict[str, str]) -> None:
    given = {name.removeprefix("GAME"): value}
    if name in _TEXTS:
        transcript.describe(**{_TEXTS[name]: value})
    elif name in _PLAYERS:
        player, _, rank = value.removesuffix(")").rpartition("(")
        is_ranked = player and sgf_rank(rank)
        transcript.name_player(_PLAYERS[name], *((player, rank) if is_ranked else (value, "")))
    elif name == "GAMEDATE":
        transcript.describe(DT=sgf_date(value))
    elif name == "GAMERESULT":
        transcript.describe(RE=sgf_result(value))
    elif name == "GAMEINFOMAIN":
        given = dict(re.findall(r"\b([A-Z]+):([^,]*)", value))
    elif name == "GAMETAG":
        tags = re.findall(r"(?:^|,)\s*([WZGD])(-?[0-9]+)(?=,|$)", value)
        given = {_TAGS[tag]: number for tag, number in tags if _TAGS[tag] not in terms}
    for term in sorted(given.keys() & _TERMS):
        if given[term]:
            transcript.number(given[term], term)
            terms[term] = given[term].strip()
    if given.get("LINE"):
        transcript.set_size(given["LINE"], "LINE")


def _describe_terms(transcript: Transcript, terms: dict[str, str]) -> None:
    """Komi and margin are in tenths of a point."""
    result = _RESULTS.get(terms.get("GRLT", ""), "")
    if result.endswith("+") and (margin := float(terms.get("ZIPSU", 0))) > 0:
        result += f"{margin / 10:g}"
    transcript.describe(RE=result)
    if "GONGJE" in terms:
        transcript.describe(KM=f"{float(terms['GONGJE']) / 10:g}")
    if float(terms.get("DUM", 0)):  # neither its unit nor its sign is known
        doubt = f"the komi is in doubt: it leaves out Tygem's DUM of {terms['DUM']}"
        transcript.tree.doubts.append(doubt)


def _read_action(transcript: Transcript, words: list[str]) -> None:
    """`INI 0 1 HANDICAP`, `STO 0 NUMBER COLOUR COLUMN ROW`, or `SKI 0 NUMBER`, which is a pass."""
    if words[0] == "INI":
        transcript.place_handicap(transcript.count("".join(words[3:4]), "INI's handicap"))
    elif words[0] == "STO":
        if len(words) < 6 or words[3] not in _COLOURS:
            raise transcript.error("STO needs a move's number, colour, column and row")
        column, row = (transcript.count(word, "STO's point") for word in words[4:6])
        transcript.play(_COLOURS[words[3]], (column, row))
    elif words[0] == "SKI":
        is_whites_turn = transcript.tree.nodes[-1].keys() & {"B", "AB"}
        transcript.play("W" if is_whites_turn else "B", None)
