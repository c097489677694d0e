"""Reading KataGo's format: its words and arrays of floats, and the layers that they make up."""

import gzip
import io
import math
import re
import zlib
from typing import NamedTuple

import numpy as np

from kosumi.engine.file_kinds import GZIP_MARK
from kosumi.engine.network.metadata import NetworkError
from kosumi.engine.network.runtime import Floats

MAX_WEIGHTS = 400_000_000  # as float32 they must fit in one ONNX file
MAX_CHANNELS = 16384
ACTIVATIONS = ("identity", "relu", "mish", "silu")
BINARY_MARK = b"@BIN@"
_CHUNK = 1 << 20
_LONGEST_WORD = 256
_WORD = re.compile(rb"\s{0,256}(\S{1,256})(?:\s|\Z)")
_MARK = re.compile(rb"\s{0,256}" + BINARY_MARK)


class Tokens:
    """A file's words and arrays. It is unzipped as it is read, so a bad file fails at once."""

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

    def floats(self, *shape: int) -> Floats:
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
        """Check that the file ends here, which also checks gzip's checksum."""
        self._have(_CHUNK)
        if self._buffer[self._at :].strip() or len(self._buffer) - self._at >= _CHUNK:
            raise NetworkError("there is more after the end of the network")

    def _binary(self, count: int, start: int) -> Floats:
        self._at = start
        if not self._have(4 * count):
            raise NetworkError("the file is truncated")
        self._at += 4 * count
        return np.frombuffer(self._buffer, "<f4", count, self._at - 4 * count).astype(np.float32)

    def _text(self, count: int) -> Floats:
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


class Affine(NamedTuple):
    """A batch norm at inference: a scale and a shift for each channel."""

    scale: Floats
    shift: Floats


class Layers:
    """A file's layers. Each method reads the next one, and checks that its channels fit."""

    def __init__(self, tokens: Tokens, version: int) -> None:
        self.tokens, self.version = tokens, version

    def channels(self, what: str, expected: int | None = None) -> int:
        return self.tokens.integer(what, expected or 1, expected or MAX_CHANNELS)

    def reserved(self, count: int) -> None:
        for _ in range(count):
            self.tokens.integer("an option that this version of Kosumi does not know", 0, 0)

    def convolution(self, inputs: int, outputs: int | None = None) -> Floats:
        """Read filters, as [outputs, inputs, height, width]."""
        name = self._name()
        kernel = [self.tokens.integer(f"the kernel size of {name}", 1, 9) for _ in range(2)]
        if not all(side % 2 for side in kernel):
            raise NetworkError(f"{name} has a kernel of even size")
        shape = self._inputs_and_outputs(name, inputs, outputs)
        for _ in range(2):
            self.tokens.integer(f"the dilation of {name}", 1, 1)
        return self.tokens.floats(*kernel, *shape).transpose(3, 2, 0, 1)

    def matrix(self, inputs: int, outputs: int | None = None) -> Floats:
        """Read a matrix, as [inputs, outputs]."""
        return self.tokens.floats(*self._inputs_and_outputs(self._name(), inputs, outputs))

    def bias(self, channels: int) -> Floats:
        return self.tokens.floats(self.channels(f"the width of {self._name()}", channels))

    def batch_norm(self, channels: int) -> Affine:
        name, epsilon = self.norm_header(channels)
        has_scale, has_shift = (self.tokens.flag(f"a flag of {name}") for _ in range(2))
        mean, variance = (self.tokens.floats(channels) for _ in range(2))
        if variance.min() + epsilon <= 0:
            raise NetworkError(f"{name} has a negative variance")
        scale = (self.tokens.floats(channels) if has_scale else 1) / np.sqrt(variance + epsilon)
        shift = (self.tokens.floats(channels) if has_shift else 0) - scale * mean
        return Affine(scale.astype(np.float32), shift.astype(np.float32))

    def norm_header(self, channels: int) -> tuple[str, float]:
        """Read a norm's name, width and epsilon, and return the first and the last."""
        name = self._name()
        self.channels(f"the width of {name}", channels)
        return name, self.tokens.positive(f"the epsilon of {name}")

    def activation(self) -> str:
        name = self._name()
        if self.version < 11:
            return "relu"
        kind = self.tokens.word()
        if kind.removeprefix("ACTIVATION_").lower() not in ACTIVATIONS:
            raise NetworkError(f"{name} is an unsupported activation, {kind[:40]!a}")
        return kind.removeprefix("ACTIVATION_").lower()

    def _name(self) -> str:
        return ascii(self.tokens.word()[:80])

    def _inputs_and_outputs(self, name: str, inputs: int, outputs: int | None) -> tuple[int, int]:
        return (
            self.channels(f"the input width of {name}", inputs),
            self.channels(f"the output width of {name}", outputs),
        )
