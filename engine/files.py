"""Careful file access: a write never leaves half a file, and a config's read is bounded."""

import errno
import itertools
import os
import re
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
_WINDOWS_LONGEST_PATH = 259  # characters, unless long paths have been switched on
_WINDOWS_DEVICE = re.compile(r"^(?:CON|PRN|AUX|NUL|(?:COM|LPT)[0-9¹²³])(?= *(?:\.|$))", re.I)
_RETRY_SECONDS = (0.01, 0.03, 0.1, 0.3, 0.6) if sys.platform == "win32" else ()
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
    draft = _draft_for(path)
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
        move(draft, path)
    except FileNotFoundError:
        if sys.platform == "win32" and max(len(str(path)), len(str(draft))) > _WINDOWS_LONGEST_PATH:
            raise OSError(errno.ENAMETOOLONG, "too long a path for Windows", str(path)) from None
        raise
    finally:
        draft.unlink(missing_ok=True)


def move(source: Path, target: Path) -> None:
    """Put a file in another's place, in one step.

    Windows refuses while either is open, as a new file briefly is in a virus scanner or an indexer.
    """
    for seconds in _RETRY_SECONDS:
        with suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(seconds)
    source.replace(target)


def is_writable_folder(folder: Path) -> bool:
    """Try to make a file there, since on Windows `os.access` calls every folder writable."""
    probe = _draft_for(folder / "probe")
    try:
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError:
        return False
    return True


def _draft_for(path: Path) -> Path:
    return path.with_name(f"{_DRAFT}{secrets.token_hex(4)}-{path.name[-_NAME_KEPT:]}")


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


def legal_name(name: str) -> str:
    """Make any text a name that this system allows for a file or a folder."""
    name = shortened(re.sub(r'[\0-\x1f/\\:*?"<>|]', "_", name))
    if sys.platform == "win32":  # It drops a final dot or space, and keeps some names for devices.
        return _WINDOWS_DEVICE.sub(r"\g<0>_", re.sub(r"[. ]$", "_", name))
    return name


def remove_drafts(folder: Path, older_than_seconds: float = 0) -> None:
    """Clear away what killed processes were writing."""
    for draft in folder.glob(f"{_DRAFT}{'[0-9a-f]' * 8}-*"):
        with suppress(FileNotFoundError, PermissionError):  # It may be gone, or open on Windows.
            if time.time() - draft.stat().st_mtime >= older_than_seconds:
                draft.unlink()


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
