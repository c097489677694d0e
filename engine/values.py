"""The types of value that settings take: how each is read from text, and how KataGo shows it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

from kosumi.engine.errors import KosumiError
from kosumi.engine.machine import usable_cores
from kosumi.engine.network.profiles import profile_named
from kosumi.native.board.rules import Colour
from kosumi.native.search.tree import MAX_VISITS

NONE = "none"
_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_COLOURS = {"b": Colour.BLACK, "black": Colour.BLACK, "w": Colour.WHITE, "white": Colour.WHITE}

Shown = bool | int | float | str


class ValueType(NamedTuple):
    description: str  # It completes "must be ...".
    parse: Callable[[str], Any]  # It raises ValueError or KeyError for text that does not fit.
    show: Callable[[Any], Shown] = lambda value: value  # `parse` takes its text back.


def as_text(value: object) -> str:
    """Spell a value from JSON or TOML as a command line or a config file would."""
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def parsed(name: str, text: str, kind: ValueType) -> Any:
    """Read a value, or raise KosumiError with its name and what it must be."""
    try:
        return kind.parse(text)
    except (ValueError, KeyError):
        raise KosumiError(f"{name} must be {kind.description}, not {text[:30]!a}") from None


def number(low: float, high: float) -> ValueType:
    def parse(text: str) -> float:
        if not low <= float(text) <= high:
            raise ValueError
        return float(text)

    return ValueType(f"a number from {low:g} to {high:g}", parse, float)


def whole_number(low: int, high: int) -> ValueType:
    def parse(text: str) -> int:
        if (value := number(low, high).parse(text)) % 1:
            raise ValueError
        return int(value)

    return ValueType(f"a whole number from {low} to {high}", parse)


def optional(usual: ValueType, stand_in: float) -> ValueType:
    """Allow "none" too. KataGo's clients expect a number, and get the `stand_in` for it."""

    def parse(text: str) -> Any:
        return None if text.lower() == NONE or float(text) == stand_in else usual.parse(text)

    return ValueType(
        f"{usual.description}, or {NONE}",
        parse,
        lambda value: stand_in if value is None else usual.show(value),
    )


def _limit(description: str, parse: Callable[[str], float], endless: float) -> ValueType:
    """KataGo takes any number from `endless` up to mean that there is no limit."""
    return ValueType(
        f"{description}, or {NONE}",
        lambda text: None if text.lower() == NONE or float(text) >= endless else parse(text),
        lambda value: endless if value is None else value,
    )


def colour(neither: str) -> ValueType:
    """`neither` is KataGo's word for no colour."""
    colours: dict[str, Colour | None] = {**_COLOURS, neither.lower(): None, NONE: None, "": None}
    return ValueType(
        f"black, white or {NONE}",
        lambda text: colours[text.lower()],
        lambda value: neither if value is None else value.name,
    )


def _profile(text: str) -> str:
    if text in ("", "_", '""', NONE):
        return ""
    profile_named(text)
    return text


FLAG = ValueType("true or false", lambda text: _BOOLEANS[text.lower()])
SHARE = number(0, 1)
PROFILE = ValueType("a profile such as rank_5k", _profile)
VISITS = _limit(
    "a whole number from 1",
    lambda text: min(whole_number(1, 2**50).parse(text), MAX_VISITS),
    endless=2**50,
)
SECONDS = _limit("a number of seconds from 0", number(0, math.inf).parse, endless=1e20)
# KataGo's configs ask for far more threads than there are cores, so as to fill a GPU's batches.
KATAGO_THREADS = ValueType(
    "a whole number from 1",
    lambda text: min(whole_number(1, 2**16).parse(text), usable_cores()),
)
# KataGo gives the threshold for resigning as a win value, where Kosumi has a win rate.
KATAGO_THRESHOLD = ValueType(
    "a number from -1 to 0",
    lambda text: round((1 + number(-1, 0).parse(text)) / 2, 12),
    lambda rate: round(2 * rate - 1, 12),
)
