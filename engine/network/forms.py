"""A network's file, and the forms of it that are kept in the cache."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from io import BufferedReader
from pathlib import Path

from kosumi.engine.errors import KosumiError
from kosumi.engine.file_kinds import FileKind, file_kind
from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.cache import cache_folder, has_entry, read_entry, write_entry
from kosumi.engine.network.description import NetworkError
from kosumi.engine.network.precision import Precision
from kosumi.engine.network.runtime import CPU, Network
from kosumi.engine.network.samples import sample_game

KATAGO_SUFFIXES = (".gz", ".bin", ".txt")
MAX_FILE_BYTES = 2**31 - 1  # protobuf's limit
# The side, the moves, and the step between the positions that are kept.
CALIBRATION_GAMES = ((19, 240, 5), (19, 200, 5), (13, 120, 3), *[(9, 60, 3)] * 4)


def int8_path(path: Path) -> Path:
    return path.with_suffix(".int8.onnx")


class NetworkFile:
    def __init__(self, path: Path, *, must_cache: bool = False) -> None:
        """Unless it `must_cache`, a full or read-only cache only costs the time to work again."""
        self.path, self._must_cache = path, must_cache
        kind = file_kind(path)
        if kind not in (FileKind.KATAGO_NETWORK, FileKind.ONNX_MODEL, None):
            raise NetworkError(kind.value)
        # The suffix says whose reader should describe the damage in a file of no known kind.
        self._is_katago = (
            kind is FileKind.KATAGO_NETWORK if kind else path.suffix.lower() in KATAGO_SUFFIXES
        )

    @cached_property
    def digest(self) -> str:
        with _opened(self.path) as file:
            return hashlib.file_digest(file, "sha256").hexdigest()

    @cached_property
    def content(self) -> bytes:
        """As ONNX."""
        return self._cached("float32", self._convert) if self._is_katago else _read(self.path)

    def is_prepared(self, precision: Precision) -> bool:
        """Whether that form needs no conversion and no calibration."""
        if precision is Precision.INT8:
            return int8_path(self.path).is_file() or has_entry(f"{self.digest}.int8")
        return not self._is_katago or has_entry(f"{self.digest}.float32")

    def as_stored(self, provider: str = CPU) -> Network:
        return Network(self.content, provider)

    def prepared_int8(self, provider: str = CPU) -> Network | None:
        """The file beside this one if it was made from it, or else one from the cache."""
        with suppress(NetworkError):
            beside = Network(_read(int8_path(self.path)), provider)
            if beside.description.quantised_from == hashlib.sha256(self.content).hexdigest():
                return beside
        content = read_entry(f"{self.digest}.int8")
        return Network(content, provider) if content else None

    def int8(self, stored: Network) -> Network:
        """If need be it is calibrated now, which takes minutes for a large network."""
        return self.prepared_int8(stored.provider) or Network(
            self._cached("int8", lambda: _calibrate(stored)), stored.provider
        )

    def remember(self, kind: str, content: bytes) -> None:
        try:
            write_entry(f"{self.digest}.{kind}", content)
        except OSError as error:
            if self._must_cache:
                raise KosumiError(
                    f"cannot write to the cache, {cache_folder()}: {error.strerror}; "
                    "set KOSUMI_CACHE to another folder"
                ) from None

    def recall(self, kind: str) -> bytes | None:
        return read_entry(f"{self.digest}.{kind}")

    def _cached(self, kind: str, make: Callable[[], bytes]) -> bytes:
        if (content := self.recall(kind)) is None:
            self.remember(kind, content := make())
        return content

    def _convert(self) -> bytes:
        from kosumi.engine.network.katago.convert import (
            convert,  # slow to import, and seldom needed
        )

        return convert(_read(self.path))


@contextmanager
def _opened(path: Path) -> Iterator[BufferedReader]:
    try:
        size = path.stat().st_size
        if not path.is_file():
            raise NetworkError("not a regular file")
        if size > MAX_FILE_BYTES:
            raise NetworkError("the file is larger than 2 GB")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise NetworkError(error.strerror) from None


def _read(path: Path) -> bytes:
    with _opened(path) as file:
        return file.read()


def _calibrate(network: Network) -> bytes:
    from kosumi.engine.network.quantise import quantise  # slow to import, and seldom needed

    player = NetworkFile(BUNDLED).as_stored()
    positions = [
        position
        for seed, (side, moves, step) in enumerate(CALIBRATION_GAMES)
        for position in list(sample_game(player, network.nearest_side(side), moves, seed))[::step]
    ]
    return quantise(network, positions)
