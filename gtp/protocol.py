"""GTP's framing and its arguments. Every error names the argument that caused it."""

import math
import re
import sys
from collections.abc import Callable
from typing import NamedTuple

from kosumi.engine.errors import KosumiError
from kosumi.gtp.pipes import Line
from kosumi.native.board.rules import Colour

MAX_LINE_BYTES = 65536
_CONTROL_CHARACTERS = bytes([*range(9), *range(10, 32), 127])
_BEFORE_COMMENT = re.compile(rb'(?:[^#"]++|(?<=\s)"[^"]*+"|")*+')  # A quoted path may hold a #.
_ID = re.compile(r"[0-9]{1,20}")

Write = Callable[[str], None]
Stream = Callable[[Write], None]  # a reply that is written line by line, as it is worked out
_COLOURS = {"b": Colour.BLACK, "black": Colour.BLACK, "w": Colour.WHITE, "white": Colour.WHITE}
_INTEGER = re.compile(r"[+-]?[0-9]{1,18}")
_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_LONGEST_NUMBER = 100


class Request(NamedTuple):
    id: str
    name: str
    arguments: list[str]
    argument_text: str  # the arguments as written, for a path that holds spaces
    fault: str = ""  # the reason, if the request must be refused unread
    is_interrupt: bool = False  # GoGui asks to finish the command under way.

    @property
    def is_blank(self) -> bool:
        """Return whether the request is empty, and so gets no reply."""
        return not (self.id or self.name or self.fault)


def parse_request(line: Line) -> Request:
    cleaned = _in_utf8(line.content).translate(None, _CONTROL_CHARACTERS)
    command = _BEFORE_COMMENT.match(cleaned)
    assert command
    content, comment = command[0], cleaned[command.end() :]
    # A path may hold any bytes, and surrogate escapes hand them to the file system intact.
    decoded = (word.decode("utf-8-sig", "surrogateescape") for word in content.split())
    words = list(filter(None, decoded))
    fault = f"line longer than {MAX_LINE_BYTES} bytes" if line.is_cut and not comment else ""
    is_interrupt = not words and comment[1:].strip() == b"interrupt"
    request_id = words.pop(0) if words and _ID.fullmatch(words[0]) else ""
    name = words[0] if words else ""
    text = content.decode(errors="surrogateescape").partition(name)[2] if name else ""
    return Request(request_id, name, words[1:], text.strip(" \t"), fault, is_interrupt)


def _in_utf8(content: bytes) -> bytes:
    """Recode a line from the code page of Windows, in which older Java clients send paths."""
    try:
        content.decode()
    except UnicodeDecodeError:
        if sys.platform == "win32":
            return content.decode("mbcs", "replace").encode()
    return content


def reply(request_id: str, text: str, *, success: bool) -> bytes:
    """Frame a reply. Blank lines after the first line are dropped, as they would end the reply."""
    first, *others = text.splitlines() or [""]
    body = "\n".join([first, *filter(str.strip, others)])
    return f"{'=' if success else '?'}{request_id} {body}\n\n".encode(errors="replace")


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
