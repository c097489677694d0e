"""From a record's bytes to its text.

Decoding comes before parsing, because in Shift-JIS and GBK the second byte of a character can look
like the bracket or backslash that ends or escapes a value.
"""

import codecs
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, NamedTuple

from kosumi.engine.records.likelihood import LEGACY_ENCODINGS, surprise
from kosumi.engine.records.tree import MAX_FILE_BYTES, RecordError, too_large

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# SGF's CA[...], or UGF's Lang=...
_DECLARATION = re.compile(
    rb"(?:\bCA\s*+\[\s*+|[\r\n]Lang=)([\w-]{1,40}+)\s*?[\]\r\n]", re.IGNORECASE
)
# Files that declare one of these often hold characters of its later extension.
_SUPERSETS = {
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "iso8859-1": "cp1252",
}
CHUNK_BYTES = 2**19
SAMPLE_BYTES = 16384
DECLARATIONS_WORTH = 10  # bits; editors write one whatever they save


class Encoding(NamedTuple):
    name: str
    is_guess: bool = False


class Decoder:
    """Turns a stream into UTF-8. The encoding is chosen at the first chunk that is not ASCII."""

    def __init__(self, stream: IO[bytes], encoding: str | None) -> None:
        self._stream, self._encoding = stream, encoding
        self.guess: str | None = None

    def chunks(self) -> Iterator[bytes]:
        head, size, decoder = b"", 0, None
        while chunk := self._stream.read(CHUNK_BYTES):
            if decoder is None and not chunk[-SAMPLE_BYTES:].isascii():
                chunk += self._stream.read(SAMPLE_BYTES)  # or there may be too little to judge by
            head, size = head or chunk, size + len(chunk)
            if size > MAX_FILE_BYTES:
                raise too_large("the file", MAX_FILE_BYTES)
            decoder = decoder or self._choose(chunk, head)
            try:
                text = decoder.decode(chunk).encode(errors="replace") if decoder else chunk
            except UnicodeError as error:
                raise RecordError(f"it cannot be decoded: {error}") from None
            yield text.replace(b"\0", b"")  # some programs pad their fields with it

    def _choose(self, chunk: bytes, head: bytes) -> codecs.IncrementalDecoder | None:
        found = Encoding(self._encoding) if self._encoding else find_encoding(chunk, head)
        if found.name == "utf-8" and not self._encoding and chunk.isascii():
            return None
        self.guess = found.name if found.is_guess else None
        return codecs.getincrementaldecoder(found.name)("replace")


def check_encoding(name: str | None) -> None:
    """Refuse a name that is not that of a text encoding."""
    try:
        b"(;)\xe9".decode(name or "utf-8", "replace")
    except (LookupError, ValueError):
        raise RecordError(f"unknown encoding {name!r}") from None


def decode(data: bytes, encoding: str | None = None) -> str:
    return data.decode(encoding or find_encoding(data).name, "replace")


def decode_unicode(data: bytes) -> str:
    """For settings, where a wrong guess at a legacy encoding would change what they say."""
    if (encoding := find_encoding(data)).is_guess:
        raise UnicodeError("it is not valid UTF-8; save it in that encoding")
    return decode(data, encoding.name)


def find_encoding(data: bytes, head: bytes = b"") -> Encoding:
    """If `data` is only a part of a file, `head` is the file's start."""
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return Encoding(name)
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) > len(data[:200]) / 8:
        return Encoding("utf-16-be" if even > odd else "utf-16-le")
    # Text in a legacy encoding is almost never valid UTF-8, so that goes before the declaration.
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data, final=not head)
    except UnicodeDecodeError as error:
        start = max(0, error.start - SAMPLE_BYTES // 2)
        # From a place that cannot be the middle of a character.
        start = 1 + max(data.rfind(mark, 0, start) for mark in (b"[", b"\n", b"\r", b" "))
        return _likeliest(data[start : start + SAMPLE_BYTES], _declared(head or data))
    return Encoding("utf-8")


def _likeliest(sample: bytes, declared: str | None) -> Encoding:
    candidates = ["utf-8", *LEGACY_ENCODINGS]
    if declared and declared not in candidates:  # nobody names a rare one by accident
        return Encoding(declared)
    best = min(
        candidates,
        key=lambda name: surprise(sample, name) - DECLARATIONS_WORTH * (name == declared),
    )
    return Encoding(best, is_guess=best != declared)


def _declared(data: bytes) -> str | None:
    match = _DECLARATION.search(data)
    with suppress(LookupError, ValueError):
        name = codecs.lookup(match[1].decode() if match else "none").name
        # The declaration was readable as ASCII, so its encoding must agree with ASCII.
        if b"(;CA[\\]\xe9".decode(name, "replace").startswith("(;CA[\\]") and name != "ascii":
            return _SUPERSETS.get(name, name)
    return None
