"""A network's file, and the user's cache of what is made from it.

Anything in the cache can be deleted, and will be made again. An entry is named by the file's
SHA-256, its kind, and a checksum of its content, so that damage is seen.
"""

import hashlib
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from io import BufferedReader
from pathlib import Path

from platformdirs import user_cache_path

from kosumi.engine.errors import KosumiError
from kosumi.engine.file_kinds import FileKind, file_kind
from kosumi.engine.files import remove_drafts, write_atomically
from kosumi.engine.network.metadata import NetworkError
from kosumi.engine.network.runtime import CPU, Network

CACHE_VERSION = 5  # Raise it when conversion would give other files.
ABANDONED_SECONDS = 60  # A younger draft may be another engine's, and still being written.
_ENTRY_NAME = re.compile(r"[0-9a-f]{64}\.[\w.-]*(?:onnx|\.[0-9a-f]{8})")  # in any version
KATAGO_SUFFIXES = (".gz", ".bin", ".txt")
MAX_FILE_BYTES = 2**31 - 1  # protobuf's limit


def int8_path(path: Path) -> Path:
    return path.with_suffix(".int8.onnx")


def cache_folder(version: int = CACHE_VERSION) -> Path:
    root = os.environ.get("KOSUMI_CACHE") or user_cache_path("kosumi")
    return Path(root, f"networks-{version}").expanduser()


class NetworkFile:
    """A network in ONNX or in KataGo's format, with its entries in the cache."""

    def __init__(self, path: Path, *, must_cache: bool = False) -> None:
        """Unless it `must_cache`, a full or read-only cache only costs the time to work again."""
        self.path, self._must_cache = path, must_cache
        kind = file_kind(path)
        if kind not in (FileKind.KATAGO_NETWORK, FileKind.ONNX_MODEL, None):
            raise NetworkError(kind.value)
        with _opened(path):
            self.size = path.stat().st_size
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
        """The file as ONNX, converted if need be."""
        if not self._is_katago:
            return _read(self.path)
        if (content := self.recall("float32")) is None:
            from kosumi.engine.network.katago.convert import convert  # slow to import

            self.remember("float32", content := convert(_read(self.path)))
        return content

    @property
    def needs_converting(self) -> bool:
        return self._is_katago and not self._entries("float32")

    def as_stored(self, provider: str = CPU) -> Network:
        return Network(self.content, provider)

    def int8_beside(self, provider: str = CPU) -> Network | None:
        """Open the int8 file beside this one, if there is one and it was made from this one."""
        with suppress(NetworkError):
            int8 = Network(_read(int8_path(self.path)), provider)
            if int8.metadata.quantised_from == hashlib.sha256(self.content).hexdigest():
                return int8
        return None

    def int8_checksum(self) -> int:
        """Return a number that changes whenever the int8 file beside this one does."""
        with suppress(NetworkError):
            return zlib.crc32(_read(int8_path(self.path)))
        return 0

    def remember(self, kind: str, content: bytes) -> None:
        """Write an entry to the cache, and clear away what no engine will read again."""
        try:
            _remove_older_caches()
            remove_drafts(cache_folder(), ABANDONED_SECONDS)
            write_atomically(self._entry_path(kind, content), content)
        except OSError as error:
            if self._must_cache:
                raise KosumiError(
                    f"cannot write to the cache, {cache_folder()}: {error.strerror}; "
                    "set KOSUMI_CACHE to another folder"
                ) from None

    def recall(self, kind: str) -> bytes | None:
        """Read an entry from the cache. Return None if it is missing or damaged."""
        for path in self._entries(kind):
            with suppress(OSError):
                if path == self._entry_path(kind, content := path.read_bytes()):
                    return content
                path.unlink()
        return None

    def _entries(self, kind: str) -> list[Path]:
        with suppress(OSError):  # An unreadable cache holds nothing.
            return sorted(cache_folder().glob(f"{self.digest}.{kind}.{'[0-9a-f]' * 8}"))
        return []

    def _entry_path(self, kind: str, content: bytes) -> Path:
        return cache_folder() / f"{self.digest}.{kind}.{zlib.crc32(content):08x}"


def _remove_older_caches() -> None:
    """Delete the entries of earlier versions, and their folders if those hold nothing else."""
    for folder in map(cache_folder, range(1, CACHE_VERSION)):
        with suppress(OSError):
            remove_drafts(folder, ABANDONED_SECONDS)
            for path in folder.iterdir():
                if _ENTRY_NAME.fullmatch(path.name):
                    path.unlink()
            folder.rmdir()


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
