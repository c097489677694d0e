"""From a record's bytes to its text.

Decoding comes before parsing, because in Shift-JIS and GBK the second byte of a character can look
like the bracket or backslash that ends or escapes a value.
"""

import codecs
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, NamedTuple

from chardetng_py import EncodingDetector

from kosumi.engine.records.tree import MAX_FILE_BYTES, RecordError, too_large

# A declaration is SGF's CA[...], or UGF's Lang=...
_DECLARATION = re.compile(
    rb"(?:\bCA\s*+\[\s*+|[\r\n]Lang=)([\w-]{1,40}+)\s*?[\]\r\n]", re.IGNORECASE
)
# Files in one of these encodings often hold characters of its later extension.
_SUPERSETS = {
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "big5": "cp950",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "iso8859-1": "cp1252",
}
_BETWEEN_PROPERTIES = re.compile(r"\]\s*+[;(]*+[A-Z]{1,2}\[", re.ASCII)
CHUNK_BYTES = 2**19
SAMPLE_BYTES = 16384  # at least this much text is read before an encoding is chosen
MOST_DAMAGE = 0.2  # the share of its characters beyond ASCII that an encoding may fail to read
DAMAGE = "\N{REPLACEMENT CHARACTER}"


class Encoding(NamedTuple):
    name: str
    is_guess: bool = False


class Decoder:
    """Turns a stream into UTF-8. The encoding is chosen at the first chunk that is not ASCII."""

    def __init__(self, stream: IO[bytes], encoding: str | None) -> None:
        self._stream, self._is_told = stream, bool(encoding)
        self.encoding = Encoding(encoding or "utf-8")
        self._is_damaged = False

    def chunks(self) -> Iterator[bytes]:
        head, size, decoder = b"", 0, None
        while chunk := self._stream.read(CHUNK_BYTES):
            if decoder is None and not chunk[-SAMPLE_BYTES:].isascii():
                chunk += self._stream.read(SAMPLE_BYTES)
            head, size = head or chunk, size + len(chunk)
            if size > MAX_FILE_BYTES:
                raise too_large("the file", MAX_FILE_BYTES)
            decoder = decoder or self._choose(chunk, head)
            try:
                text = decoder.decode(chunk) if decoder else chunk.decode()
            except UnicodeError as error:
                raise RecordError(f"it cannot be decoded: {error}") from None
            self._is_damaged |= DAMAGE in text
            yield text.replace("\0", "").encode(errors="replace")  # Some programs pad with NUL.

    def notices(self) -> list[str]:
        """Return what the user should hear about the text that has been read so far."""
        name, is_guess = self.encoding
        if self._is_damaged:
            return [f"some of its text is not valid {name}; if that is wrong, give its encoding"]
        return [f"read as {name}; if its names look wrong, give its encoding"] if is_guess else []

    def _choose(self, chunk: bytes, head: bytes) -> codecs.IncrementalDecoder | None:
        if not self._is_told:
            self.encoding = find_encoding(chunk, head)
            if self.encoding.name == "utf-8" and chunk.isascii():
                return None
        return codecs.getincrementaldecoder(self.encoding.name)("replace")


def check_encoding(name: str | None) -> None:
    """Refuse a name that is not that of a text encoding."""
    try:
        b"(;)\xe9".decode(name or "utf-8", "replace")
    except (LookupError, ValueError):
        raise RecordError(f"unknown encoding {name!r}") from None


def decode(data: bytes) -> str:
    """Decode a short text, such as a file's name, from whichever encoding is the likeliest."""
    return data.decode(find_encoding(data).name, "replace")


def decode_unicode(data: bytes) -> str:
    """Decode settings from UTF-8, UTF-16 or UTF-32. A wrong guess would change what they say."""
    try:
        return data.decode(json.detect_encoding(data))
    except UnicodeError:
        raise UnicodeError("it is not valid UTF-8; save it in that encoding") from None


def find_encoding(data: bytes, head: bytes = b"") -> Encoding:
    """Take Unicode, else what the record declares, else the detector's guess.

    If `data` is a later part of a file, `head` is the file's start.
    """
    if (unicode := json.detect_encoding(head or data)) != "utf-8" or _reads(data, unicode):
        return Encoding(unicode)
    detector = EncodingDetector()
    detector.feed(data, last=False)
    guess = _codec(detector.guess(tld=None, allow_utf8=False))
    guess = guess if guess and _reads(data, guess) else "cp1252"
    match = _DECLARATION.search(head or data)
    declared = match and _codec(match[1].decode())
    # Latin-1 is SGF's default, which editors declare whatever script they save.
    is_default = declared == "cp1252" and guess not in ("cp1250", "cp1254", "cp1257", "iso8859-2")
    if declared and not is_default and _reads(data, declared):
        return Encoding(declared, data.decode(declared, "replace") != data.decode(guess, "replace"))
    return Encoding(guess, guess != declared)


def _reads(data: bytes, encoding: str) -> bool:
    """Return whether an encoding reads nearly all the text, and swallows no bracket of SGF's.

    A little damage is allowed, because servers cut long names in the middle of a character.
    """
    text = data.decode(encoding, "replace")
    beyond_ascii = len(text) - len(text.encode("ascii", "ignore"))
    damage = text.count(DAMAGE) - data.count(DAMAGE.encode())
    before, after = (len(_BETWEEN_PROPERTIES.findall(t)) for t in (data.decode("latin-1"), text))
    return damage <= MOST_DAMAGE * beyond_ascii and after >= before


def _codec(label: str) -> str | None:
    """Return Python's name for an encoding, if it knows it and the encoding extends ASCII."""
    with suppress(LookupError, ValueError):
        name = codecs.lookup(label).name
        if b"(;CA[\\]\xe9".decode(name, "replace").startswith("(;CA[\\]") and name != "ascii":
            return _SUPERSETS.get(name, name)
    return None
