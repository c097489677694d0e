"""Reading a command's arguments. Every error names the argument that caused it."""

import math
import re

from kosumi.engine.errors import KosumiError
from kosumi.native.board.rules import Colour

_COLOURS = {"b": Colour.BLACK, "black": Colour.BLACK, "w": Colour.WHITE, "white": Colour.WHITE}
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_LONGEST_NUMBER = 100


def syntax_error(name: str, text: str, expected: str) -> KosumiError:
    return KosumiError(f"syntax error: {name} must be {expected}, not {text[:30]!a}")


def is_colour(text: str) -> bool:
    return text.lower() in _COLOURS


def parse_colour(text: str) -> Colour:
    if not is_colour(text):
        raise syntax_error("colour", text, "black or white")
    return _COLOURS[text.lower()]


def parse_boolean(name: str, text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise syntax_error(name, text, "true or false")
    return text.lower() in ("true", "1")


def parse_count(name: str, text: str) -> int:
    if not _INTEGER.fullmatch(text) or int(text) < 0:
        raise syntax_error(name, text, "a whole number")
    return int(text)


def parse_number(name: str, text: str) -> float:
    if len(text) > _LONGEST_NUMBER or not _NUMBER.fullmatch(text) or math.isinf(float(text)):
        raise syntax_error(name, text, "a finite number")
    return float(text)


def parse_seconds(name: str, text: str) -> float:
    seconds = parse_number(name, text)
    if seconds < 0:
        raise syntax_error(name, text, "zero or more")
    return seconds
