"""The lowest level of KataGo's format: words, and arrays of floats in binary or as text."""

import gzip
import io
import math
import re
import zlib

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.file_kinds import GZIP_MARK
from kosumi.engine.network.description import NetworkError

MAX_WEIGHTS = 400_000_000  # as float32 they must fit in one ONNX file
BINARY_MARK = b"@BIN@"
_CHUNK = 1 << 20
_LONGEST_WORD = 256
_WORD = re.compile(rb"\s{0,256}(\S{1,256})(?:\s|\Z)")
_MARK = re.compile(rb"\s{0,256}" + BINARY_MARK)


class Tokens:
    """Decompresses only as far as it is read, so a wrong file is refused at once."""

    def __init__(self, content: bytes) -> None:
        raw = io.BytesIO(content)
        self._stream = gzip.GzipFile(fileobj=raw) if content.startswith(GZIP_MARK) else raw
        self._buffer, self._at = b"", 0
        self._weights = 0

    def word(self) -> str:
        self._have(3 * _LONGEST_WORD)
        match = _WORD.match(self._buffer, self._at)
        if not match:
            is_at_end = not self._buffer[self._at :].strip()
            raise NetworkError("the file is truncated" if is_at_end else "the file is corrupt")
        self._at = match.end()
        return match[1].decode("ascii", "replace")

    def integer(self, what: str, low: int, high: int) -> int:
        word = self.word()
        if not (word.isdecimal() and low <= int(word) <= high):
            expected = low if low == high else f"{low} to {high}"
            raise NetworkError(f"{what} is {word[:20]!a}, and must be {expected}")
        return int(word)

    def flag(self, what: str) -> bool:
        return bool(self.integer(what, 0, 1))

    def positive(self, what: str) -> float:
        word = self.word()
        try:
            number = float(word)
        except ValueError:
            number = math.nan
        if not 0 < number < 1e30:
            raise NetworkError(f"{what} is {word[:20]!a}, and must be a positive number")
        return number

    def floats(self, *shape: int) -> NDArray[np.float32]:
        count = math.prod(shape)
        self._weights += count
        if self._weights > MAX_WEIGHTS:
            raise NetworkError(f"the network has more than {MAX_WEIGHTS:,} weights")
        self._have(3 * _LONGEST_WORD)
        mark = _MARK.match(self._buffer, self._at)
        values = self._binary(count, mark.end()) if mark else self._text(count)
        if not np.isfinite(values).all():
            raise NetworkError("a weight is not finite")
        return values.reshape(shape)

    def finish(self) -> None:
        """Reading to the end is what checks gzip's checksum."""
        self._have(_CHUNK)
        if self._buffer[self._at :].strip() or len(self._buffer) - self._at >= _CHUNK:
            raise NetworkError("there is more after the end of the network")

    def _binary(self, count: int, start: int) -> NDArray[np.float32]:
        self._at = start
        if not self._have(4 * count):
            raise NetworkError("the file is truncated")
        self._at += 4 * count
        return np.frombuffer(self._buffer, "<f4", count, self._at - 4 * count).astype(np.float32)

    def _text(self, count: int) -> NDArray[np.float32]:
        try:
            with np.errstate(over="ignore"):
                return np.fromiter((float(self.word()) for _ in range(count)), np.float32, count)
        except ValueError:
            raise NetworkError("a weight is not a number") from None

    def _have(self, size: int) -> bool:
        """Buffer `size` bytes, or as many as are left."""
        if len(self._buffer) - self._at < size:
            try:
                more = self._stream.read(max(size, _CHUNK))
            except EOFError:
                raise NetworkError("the file is truncated") from None
            except (OSError, zlib.error) as error:
                raise NetworkError(f"the file is corrupt: {error}") from None
            if more:
                self._buffer, self._at = self._buffer[self._at :] + more, 0
        return len(self._buffer) - self._at >= size
