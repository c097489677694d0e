"""The kinds of value that KataGo's parameters take, and how each becomes one of ours."""

from collections.abc import Callable
from typing import Any, NamedTuple

from kosumi.engine.errors import KosumiError
from kosumi.engine.machine import usable_cores
from kosumi.engine.network.profiles import profile_named
from kosumi.gtp.arguments import is_colour, parse_boolean, parse_colour, parse_number
from kosumi.native.board.rules import Colour
from kosumi.native.search.tree import MAX_VISITS

# What KataGo reports where there is no limit.
NO_VISIT_LIMIT, NO_TIME_LIMIT = 2**50, 1e20

Value = bool | int | float | str


class Kind(NamedTuple):
    parse: Callable[[str, str], Any]  # from the parameter's name and text
    show: Callable[[Any], Value] = lambda value: value
    is_switch: bool = False  # for a setting whose amount has a parameter of its own


def _within(name: str, text: str, low: float, high: float, *, is_whole: bool = False) -> float:
    value = parse_number(name, text)
    if not low <= value <= high or (is_whole and value % 1):
        kind = "a whole number" if is_whole else "a number"
        raise KosumiError(f"{name} must be {kind} from {low:g} to {high:g}, not {text[:30]}")
    return value


def number(low: float, high: float) -> Kind:
    return Kind(lambda name, text: _within(name, text, low, high), lambda value: float(value or 0))


def count(low: int, high: int) -> Kind:
    return Kind(lambda name, text: int(_within(name, text, low, high, is_whole=True)))


def switch(amount: float) -> Kind:
    return Kind(lambda name, text: amount * parse_boolean(name, text), bool, is_switch=True)


def colour(neither: str) -> Kind:
    def parse(name: str, text: str) -> Colour | None:
        if not is_colour(text) and text.upper() not in (neither, ""):
            raise KosumiError(f"{name} must be BLACK, WHITE or {neither}, not {text[:30]!a}")
        return parse_colour(text) if is_colour(text) else None

    return Kind(parse, lambda value: neither if value is None else value.name)


def _visits(name: str, text: str) -> int | None:
    visits = int(_within(name, text, 1, 2**63, is_whole=True))
    return None if visits >= NO_VISIT_LIMIT else min(visits, MAX_VISITS)


def _seconds(name: str, text: str) -> float | None:
    seconds = _within(name, text, 0, 1e30)
    return None if seconds >= NO_TIME_LIMIT else seconds


def _profile(_: str, text: str) -> str:
    if text in ("", "_", '""'):
        return ""
    profile_named(text)
    return text


FLAG = Kind(parse_boolean)
VISITS = Kind(_visits, lambda visits: visits or NO_VISIT_LIMIT)
SECONDS = Kind(_seconds, lambda seconds: NO_TIME_LIMIT if seconds is None else float(seconds))
PROFILE = Kind(_profile)
THREADS = Kind(lambda name, text: min(count(1, 2**16).parse(name, text), usable_cores()))
# A win value from -1 to 0, for a win rate.
LOSING = Kind(lambda name, text: (1 + _within(name, text, -1, 0)) / 2, lambda rate: 2 * rate - 1)
