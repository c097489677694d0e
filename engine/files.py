"""Careful file access: a write never leaves half a file, and a config's read is bounded."""

import errno
import itertools
import os
import secrets
import shutil
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from kosumi.engine.errors import KosumiError
from kosumi.engine.file_kinds import FileKind, file_kind

MAX_CONFIG_BYTES = 2**20
_LONGEST_NAME = 255  # bytes, on the usual file systems
_ROOM_FOR_ENDINGS = len(".9999999.review-9999999.html")
_DRAFT = ".draft-"
_NAME_KEPT = 32  # A draft ends in this much of its file's name, as some writers go by the suffix.


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` only if the block succeeds.

    A symbolic link is written through, and a file keeps its mode and owner. A read-only file, a
    folder or a device raises OSError.
    """
    path = Path(os.path.realpath(path))
    path.parent.mkdir(parents=True, exist_ok=True)
    check_writable(path)
    old = path.stat() if path.exists() else None
    draft = path.with_name(f"{_DRAFT}{secrets.token_hex(4)}-{path.name[-_NAME_KEPT:]}")
    try:
        if old:
            draft.touch(0o600)  # A private file's new content is never open to others.
        yield draft
        with draft.open("r+b") as written:
            os.fsync(written.fileno())
        if old:
            with suppress(OSError):  # Not every user or file system can set these.
                draft.chmod(stat.S_IMODE(old.st_mode))
                if sys.platform != "win32":
                    os.chown(draft, old.st_uid if os.geteuid() == 0 else -1, old.st_gid)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Raise OSError if something is at the path that may not be replaced."""
    with suppress(FileNotFoundError):
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            raise OSError(errno.EINVAL, "not a regular file", str(path))
        if not (mode & 0o222 and os.access(path, os.W_OK)):
            raise PermissionError(errno.EACCES, "the file is read-only", str(path))


def back_up(path: Path) -> Path:
    """Copy a file to NAME.bak, or if that is taken to NAME.2.bak and so on, and return the copy."""
    tags = (f".{number}" if number > 1 else "" for number in itertools.count(1))
    copies = (path.with_name(f"{shortened(path.name)}{tag}.bak") for tag in tags)
    return Path(shutil.copy2(path, next(copy for copy in copies if not os.path.lexists(copy))))


def shortened(name: str) -> str:
    """Cut a file's name, so that it stays a legal one when an ending is added."""
    while len(os.fsencode(name)) > _LONGEST_NAME - _ROOM_FOR_ENDINGS:
        name = name[:_LONGEST_NAME][:-1]
    return name


def remove_drafts(folder: Path, older_than_seconds: float = 0) -> None:
    """Clear away what killed processes were writing."""
    for draft in folder.glob(f"{_DRAFT}{'[0-9a-f]' * 8}-*"):
        if time.time() - draft.stat().st_mtime >= older_than_seconds:
            draft.unlink(missing_ok=True)


def write_atomically(path: Path, content: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content)


def read_config_bytes(path: Path) -> bytes:
    """Read a config or a recipe, or say what else the file is."""
    if (kind := file_kind(path)) and kind not in (FileKind.CONFIG, FileKind.EMPTY):
        raise KosumiError(f"{path} is not a config file: {kind.value}")
    try:
        if path.exists() and not (path.is_file() and path.stat().st_size <= MAX_CONFIG_BYTES):
            raise KosumiError(f"{path} is not a config file of at most {MAX_CONFIG_BYTES} bytes")
        return path.read_bytes()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise KosumiError(f"cannot read the config file {path}: {cause}") from None
