"""A record's komi, as each server and archive spells it."""

import re
from typing import NamedTuple

from kosumi.engine.records.tree import Node, RecordError, simple_text
from kosumi.native.board.rules import Rules, Scoring

LARGEST_USUAL = 15  # points, either way
SMALLEST_FULL = 5  # beside handicap stones, a komi as large is probably the program's default
# Chinese counting is in stones, worth two points each. Fox and gokifu write hundredths of either.
_STONES: dict[float, float] = {2.75: 5.5, 3.25: 6.5, 3.75: 7.5}
_HUNDREDTHS: dict[float, float] = {
    **{50 * komi: komi for komi in (5.5, 6.5, 7, 7.5, 8)},
    **{100 * komi: komi for komi in (4.5, 5, 5.5, 6, 6.5, 7, 7.5, 8)},
}
_TENTHS = (45, 55, 65, 75)  # as in Tygem's own files
_KOMI = re.compile(
    r"(?:黒|黑贴|贴)?(?P<number>[+-]?(?:\d{1,9}+\.?+\d{0,20}+|\.\d{1,20}))"
    r"\s*+(?:(?P<half>½|(?:目|집 ?)?[半반]|1/2)|又?(?P<quarters>[13])/4)?"
    r"\s*+(?:points?|pts|目|집|点|(?P<stones>子))?"
)


class Komi(NamedTuple):
    points: float | None  # None if the record gives none
    doubt: str = ""


def read_komi(details: Node, rules: Rules | None, handicap: int, area: int) -> Komi:
    written = _written(details)
    if written is None:
        return Komi(None)
    programs = {value.partition(b":")[0] for value in details.get("AP", ())}
    komi = written
    if b"foxwq" in programs:
        is_even = simple_text(details, "HA") in ("", "0")
        if is_even and handicap and written:
            return Komi(0, f"{handicap} handicap stones are played as moves, so the komi is 0")
        if is_even and not handicap and not written:
            return Komi(None)  # what Fox writes for an even game, whatever its komi was
        if abs(written) >= 25 and written not in _HUNDREDTHS:
            komi *= (2 if rules and rules.scoring is Scoring.AREA else 1) / 100
    if b"Kosumi" not in programs:
        if komi in _TENTHS and not handicap:
            return Komi(komi / 10, f"a komi of {komi:g} is taken to mean {komi / 10:g}")
        komi = _HUNDREDTHS.get(komi) or _STONES.get(komi, komi)
        if abs(komi) > area:
            return Komi(None, f"a komi of {komi:g} is more than the whole board, and is ignored")
    if abs(komi) > LARGEST_USUAL or komi % 0.5:
        return Komi(komi, f"the komi is in doubt: {komi:g} is unusual")
    if handicap and komi >= SMALLEST_FULL:
        return Komi(komi, f"the komi is in doubt: {komi:g} beside {handicap} handicap stones")
    return Komi(komi)


def _written(details: Node) -> float | None:
    """The Nihon Ki-in uses KO, which means something else in SGF."""
    text = simple_text(details, "KM")
    komi = _KOMI.fullmatch((text or simple_text(details, "KO")).replace(",", "."))
    if not text and not (komi and komi[0].startswith("黒")):
        return None
    if not komi:
        raise RecordError(f"KM[{text[:20]}] is not a komi")
    fraction = 0.5 * bool(komi["half"]) + int(komi["quarters"] or 0) / 4
    number = float(komi["number"]) + (-fraction if komi["number"][0] == "-" else fraction)
    return 2 * number if komi["stones"] else number
