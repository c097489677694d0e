"""GTP's framing: from lines to commands, and from results to replies."""

import re
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

MAX_LINE_BYTES = 65536
_CONTROL_CHARACTERS = bytes([*range(9), *range(10, 32), 127])
_ID = re.compile(r"[0-9]{1,20}")


class Request(NamedTuple):
    id: str
    name: str
    arguments: list[str]
    fault: str = ""  # why it must be refused unread


def requests(stream: BinaryIO) -> Iterator[Request]:
    """The commands in a stream, until it ends. Blank lines and comments yield nothing."""
    while line := stream.readline(MAX_LINE_BYTES + 1):
        is_too_long = len(line) > MAX_LINE_BYTES
        rest = line
        while is_too_long and rest and not rest.endswith(b"\n"):
            rest = stream.readline(MAX_LINE_BYTES)
        content, comment, _ = line.translate(None, _CONTROL_CHARACTERS).partition(b"#")
        # A path may hold any bytes, and surrogate escapes hand them to the file system intact.
        words = [word.decode("utf-8-sig", "surrogateescape") for word in content.split()]
        fault = f"line longer than {MAX_LINE_BYTES} bytes" if is_too_long and not comment else ""
        if words or fault:
            request_id = words.pop(0) if words and _ID.fullmatch(words[0]) else ""
            yield Request(request_id, words[0] if words else "", words[1:], fault)


def reply(request_id: str, text: str, *, success: bool) -> bytes:
    """An empty line ends a reply, so any after the first line of the text is dropped."""
    first, *others = text.split("\n")
    body = "\n".join([first, *filter(str.strip, others)])
    return f"{'=' if success else '?'}{request_id} {body}\n\n".encode(errors="replace")
