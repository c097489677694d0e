"""Finding files of records in folders and archives. Nothing is ever extracted to disk."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from kosumi.engine.records.decoding import decode
from kosumi.engine.records.formats import SUFFIXES, read_trees
from kosumi.engine.records.tree import MAX_FILE_BYTES, GameTree, RecordError, too_large

ARCHIVE_SUFFIXES = (".zip", ".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tbz2", ".tar.xz", ".txz")
_COMPRESSED = (b"\x1f\x8b", b"BZh", b"\xfd7zXZ")
_ZIP_NAME_IS_UTF8 = 0x800
_ZIP_ENTRY_BYTES, _LARGEST_DICTIONARY = 700, 2**26  # the dictionary of `xz -9`
# RuntimeError is zipfile's answer to a password, or to a compression that it lacks.
_DAMAGE = (
    OSError,
    RuntimeError,
    ValueError,
    EOFError,
    tarfile.TarError,
    zipfile.BadZipFile,
    lzma.LZMAError,
    zlib.error,
)


class NoRecordsError(RecordError):
    pass


@dataclass(frozen=True)
class RecordFile:
    """A file of records. A member of an archive can be read only until the next is taken."""

    path: Path
    member: str  # its name in the archive at `path`; empty for a file of its own
    size: int
    _open: Callable[[], IO[bytes] | None]
    archive_bytes: int = 0  # of memory, that its archive holds while it is open

    def __str__(self) -> str:
        return f"{self.path}:{self.member}" if self.member else str(self.path)

    def trees(
        self, encoding: str | None = None, variation_bytes: int = 0
    ) -> Iterator[GameTree | RecordError]:
        """Yield the file's games, as `read_trees` does."""
        try:
            with self._opened() as stream:
                yield from read_trees(stream, encoding, variation_bytes)
        except RecordError as error:
            yield error

    def content(self) -> bytes | RecordError:
        # Ask for no more than is there: each larger buffer would keep a memory mapping of its
        # own, and a process may have only some 65,000 of them.
        try:
            with self._opened() as stream:
                return stream.read(self.size)
        except RecordError as error:
            return error

    @contextmanager
    def _opened(self) -> Iterator[IO[bytes]]:
        if self.size > MAX_FILE_BYTES:
            raise too_large("the file", MAX_FILE_BYTES)
        with _damage_explained():
            stream = self._open()
            assert stream  # tarfile has none only for what is not a regular file
            with stream:
                yield stream


def paths_in(folder: Path) -> list[Path]:
    """List the records and archives at any depth, which are known by their names."""
    wanted = SUFFIXES + ARCHIVE_SUFFIXES
    return sorted(p for p in folder.rglob("*") if _is_named(p.name, wanted) and not p.is_dir())


def files_at(path: Path) -> Generator[RecordFile, None, None]:
    """Yield the file itself, or if its content shows it to be an archive, the records in it."""
    with _damage_explained():
        if path.exists() and not path.is_file():  # a pipe or a device could block for ever
            raise RecordError("not a regular file")
        with path.open("rb") as file:
            head = file.read(tarfile.BLOCKSIZE)
        if head.startswith((b"PK\3\4", b"PK\5\6")):
            files = _zipped(path)
        elif head.startswith(_COMPRESSED) or head[257:263] in (b"ustar\0", b"ustar "):
            files = _tarred(path)
        else:
            yield RecordFile(path, "", path.stat().st_size, lambda: path.open("rb"))
            return
        if (first := next(files, None)) is None:
            raise NoRecordsError("the archive holds no game records")
        yield first
        yield from files


def contents_at(source: Path) -> Iterator[tuple[str, bytes | RecordError]]:
    """Yield the name and bytes of each record in a file, an archive, or a folder of either.

    A record that cannot be read gives its error; an archive that cannot, raises it.
    """
    for path in paths_in(source) if source.is_dir() else [source]:
        try:
            yield from ((str(file), file.content()) for file in files_at(path))
        except NoRecordsError:
            continue
        except RecordError as error:
            raise RecordError(f"cannot read {path}: {error}") from None


def _zipped(path: Path) -> Iterator[RecordFile]:
    with zipfile.ZipFile(path) as archive:
        held = _ZIP_ENTRY_BYTES * len(archive.infolist())
        for entry in archive.infolist():
            name = entry.filename
            if not entry.flag_bits & _ZIP_NAME_IS_UTF8:  # It is in its author's code page.
                name = decode(name.encode("cp437", "replace"))
            if _is_named(name, SUFFIXES):
                yield RecordFile(path, name, entry.file_size, partial(archive.open, entry), held)


def _tarred(path: Path) -> Iterator[RecordFile]:
    if not tarfile.is_tarfile(path):
        raise RecordError("it is compressed, but is no tar archive that can be read")
    with tarfile.open(path) as archive:
        while entry := archive.next():
            archive.members.clear()  # type: ignore[attr-defined]  # or it remembers them all
            if entry.isfile() and _is_named(entry.name, SUFFIXES):
                name = decode(entry.name.encode(errors="surrogateescape"))
                held = min(entry.offset_data + entry.size, _LARGEST_DICTIONARY)
                yield RecordFile(path, name, entry.size, partial(archive.extractfile, entry), held)


def _is_named(name: str, suffixes: tuple[str, ...]) -> bool:
    """Check a name's suffix, leaving out the `._` files that macOS puts beside others."""
    return name.lower().endswith(suffixes) and not PurePosixPath(name).name.startswith("._")


@contextmanager
def _damage_explained() -> Iterator[None]:
    try:
        yield
    except _DAMAGE as error:
        raise RecordError(
            getattr(error, "strerror", None) or f"damaged or protected: {error}"
        ) from None
