"""The rules and komi of a record, as each server and archive spells them."""

import re
import unicodedata
from typing import NamedTuple

from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.records.tree import Node, simple_text
from kosumi.native.board.rules import Rules, Scoring

LARGEST_USUAL = 15  # points of komi, either way
SMALLEST_FULL = 5  # Beside handicap stones, a komi this large is probably the program's default.

# Each server's rules, and the words by which its records name it.
_SERVERS = {
    "Pandanet": ("japanese", r"\bigs\b|panda-?net|パンダネット"),
    "Tygem": ("korean", r"tygem|타이젬|弈城"),
    "WBaduk": ("korean", r"wbaduk|cyberoro|사이버오로"),
    "CGOS": ("cgos", r"\bcgos\b"),
}

# Chinese counting is in stones, worth two points each. Fox and gokifu write hundredths of either.
_STONES: dict[float, float] = {2.75: 5.5, 3.25: 6.5, 3.75: 7.5}
_HUNDREDTHS_OF_STONES: dict[float, float] = {50 * komi: komi for komi in (5.5, 6.5, 7, 7.5, 8)}
_HUNDREDTHS = _HUNDREDTHS_OF_STONES | {50 * halves: halves / 2 for halves in range(9, 17)}
_TENTHS = (45, 55, 65, 75)  # Tygem's own files count in tenths.

# Words and signs, each with its spelling in ASCII. Longer ones come before their parts.
_SPELLINGS = {
    **{"四分之一": " 1/4", "四分之三": " 3/4", "二分之一": " 1/2", "两": "2"},
    **{"\N{FRACTION SLASH}": "/", "\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", ",": ".", "。": "."},
    **{"다섯": "5", "여섯": "6", "일곱": "7", "여덟": "8", "네": "4"},
    **dict(zip("零一二三四五六七八九영일이삼사오육칠팔구", "0123456789" * 2, strict=True)),
}
_TENS = re.compile(r"(\d?)[十십](\d?)")
_AMOUNT = re.compile(
    r"(?=[+-]?\s?\.?\d|[半반])(?P<sign>[+-]?)\s?"
    r"(?:(?P<number>\d{1,9}+(?:[.点]\d{1,20}+)?+|\.\d{1,20}+)(?!/)\.?)?"
    r"[\s又目집호]*+(?:(?P<half>[半반]|1/2)|(?P<quarters>[13])/4)?"
)
_USUAL_WORDS = re.compile(
    r"komi|points?|pts?|moku|stones?|コミ|こみ|込み?|出し?|先番|互先|덤|공제|[黒黑흑贴貼还目집호点子\s:()]"
)
_REVERSED = re.compile(r"reverse|逆|倒[贴貼]|역덤|^[白백]")
_NO_KOMI = re.compile(r"none|\bno\b|nil|なし|ナシ|[無无]|不[贴貼]|없")


class Komi(NamedTuple):
    points: float | None  # None if the record gives none
    doubt: str = ""
    is_in_stones: bool = False
    is_guess: bool = False  # whether `points` may not be what the record means


def implied_rules(details: Node, server: str, komi: Komi) -> tuple[Rules, str] | None:
    """Return the rules that a record implies without naming them, and the words for why.

    `server` is the one whose own file format the record is in, if any.
    """
    if komi.is_in_stones:
        return RULESETS["chinese"], "as its komi is counted in stones"
    origin = " ".join([server, *(simple_text(details, name) for name in ("PC", "US", "SO", "AP"))])
    for name, (ruleset, words) in _SERVERS.items():
        if re.search(words, origin, re.IGNORECASE):
            return RULESETS[ruleset], f"as on {name}"
    return None


def read_komi(details: Node, rules: Rules | None, handicap: int, area: int) -> Komi:
    """Read the komi in points, whichever unit the record's program wrote it in."""
    written = _written_komi(details)
    if written.points is None or written.doubt:
        return written
    komi, programs = written.points, {value.partition(b":")[0] for value in details.get("AP", ())}
    # Fox signs as GNU Go, and may leave out its own name. TC and TT are its byo-yomi.
    if b"foxwq" in programs or (b"GNU Go" in programs and details.keys() >= {"TC", "TT"}):
        is_even = simple_text(details, "HA") in ("", "0")
        if is_even and handicap and komi:
            return Komi(
                0,
                f"{handicap} handicap stones are played as moves, so the komi is 0",
                is_guess=True,
            )
        if is_even and not handicap and not komi:
            return Komi(None)  # Fox writes 0 for an even game, whatever its komi was.
        if abs(komi) >= 25 and komi not in _HUNDREDTHS:
            komi *= (2 if rules and rules.scoring is Scoring.AREA else 1) / 100
    is_in_stones = written.is_in_stones
    if b"Kosumi" not in programs:
        if komi in _TENTHS and not handicap:
            return Komi(
                komi / 10, f"a komi of {komi:g} is taken to mean {komi / 10:g}", is_guess=True
            )
        is_in_stones |= komi in _STONES or komi in _HUNDREDTHS_OF_STONES
        komi = _HUNDREDTHS.get(komi) or _STONES.get(komi, komi)
        if abs(komi) > area:
            return Komi(None, f"a komi of {komi:g} is more than the whole board, and is ignored")
    doubt = ""
    if abs(komi) > LARGEST_USUAL or komi % 0.5:
        doubt = f"the komi is in doubt: {komi:g} is unusual"
    elif handicap and komi >= SMALLEST_FULL:
        doubt = f"the komi is in doubt: {komi:g} beside {handicap} handicap stones"
    return Komi(komi, doubt, is_in_stones)


def _written_komi(details: Node) -> Komi:
    """Read the number in KM. Sina and the Nihon Ki-in use KO, which in SGF has no value."""
    name = "KM" if simple_text(details, "KM") else "KO"
    if not (given := simple_text(details, name)):
        return Komi(None)
    text, shown = in_ascii_digits(given[:100]), f"{name}[{given[:20]}]"
    amount = _AMOUNT.search(text)
    if not amount and _NO_KOMI.search(text):
        return Komi(0, f"{shown} is taken to mean a komi of 0", is_guess=True)
    if not amount or not (amount["number"] or amount["half"] or amount["quarters"]):
        return Komi(None, f"{shown} is not a komi, and is ignored")
    points = float((amount["number"] or "0").replace("点", "."))
    points += 0.5 * bool(amount["half"]) + int(amount["quarters"] or 0) / 4
    is_in_stones = "子" in text or "stone" in text
    points *= 2 if is_in_stones else 1
    points *= -1 if amount["sign"] == "-" or _REVERSED.search(text) else 1
    if _USUAL_WORDS.sub("", text.replace(amount[0], "", 1)):
        return Komi(points, f"{shown} is taken to mean a komi of {points:g}", is_in_stones, True)
    return Komi(points, "", is_in_stones)


def in_ascii_digits(text: str) -> str:
    """Respell full-width digits, fractions and East Asian numerals, and lower the case."""
    text = unicodedata.normalize("NFKC", re.sub("(?=[¼½¾])", " ", text)).lower()
    for word, spelling in _SPELLINGS.items():
        text = text.replace(word, spelling)
    return _TENS.sub(lambda tens: f"{tens[1] or 1}{tens[2] or 0}", text)
