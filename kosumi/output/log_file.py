"""`--log FILE`: a log of bounded size, which no game ever waits for or depends on."""

import logging
import os
import queue
import re
import shlex
import sys
from collections.abc import Callable
from contextlib import nullcontext, suppress
from datetime import datetime
from logging.handlers import QueueHandler, QueueListener
from pathlib import Path

from filelock import FileLock

from kosumi.engine.files import move
from kosumi.engine.version import VERSION
from kosumi.output.console import say

MOST_WAITING = 1000  # So many entries may wait for the disk.
EXIT_WAIT = 0.3  # seconds; CGOS's client allows 0.5 after `quit`
LOCK_WAIT = 5.0
LARGEST_WRITE = 0.02  # of a file's size
_FIRST_LINE = re.compile(rb"\s*($|\d{4}-\d\d-\d\d [\d:.+-]+ \d+ )")

log = logging.getLogger(__name__)


def start_log_file(path: Path, megabytes: int) -> None:
    logging.getLogger().addHandler(LogFile(path, megabytes * 2**20))
    logging.getLogger("kosumi").setLevel(logging.DEBUG)
    log.debug(f"Kosumi {VERSION}, started with: {shlex.join(sys.argv[1:])}")


class LogFile(QueueHandler):
    """A thread of its own does the writing. Entries that the disk cannot take are counted."""

    def __init__(self, path: Path, most_bytes: int) -> None:
        self._waiting = queue.Queue[logging.LogRecord](MOST_WAITING)
        self._file = _SharedFile(path, most_bytes // 2, self._waiting.empty)
        super().__init__(self._waiting)
        QueueListener(self._waiting, self._file).start()

    def format(self, record: logging.LogRecord) -> str:
        return _with_times(super().format(record))

    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        self._file.lost += 1

    def flush(self, seconds: float = EXIT_WAIT) -> None:
        with (done := self._waiting.all_tasks_done):
            done.wait_for(lambda: not self._waiting.unfinished_tasks, seconds)


class _SharedFile(logging.Handler):
    """FILE holds the newer lines and FILE.1 the older. Several processes may share them."""

    def __init__(self, path: Path, file_bytes: int, is_last: Callable[[], bool]) -> None:
        super().__init__()
        is_file = os.path.isfile(path)  # noqa: PTH113 - this one never raises
        self._path = path.resolve() if is_file else path.absolute()
        self._file_bytes, self.lost, self._has_warned = file_bytes, 0, False
        self._is_last, self._held = is_last, list[str]()

    def handle(self, record: logging.LogRecord) -> bool:
        """Write without the handler's lock, for which an exit would wait on a stalled disk.

        Entries that have queued up are written together, so that a slow disk catches up.
        """
        self._held.append(f"{record.msg}\n")
        if not self._is_last() and sum(map(len, self._held)) < LARGEST_WRITE * self._file_bytes:
            return True
        entries, self._held = self._held, []
        lost = self.lost  # A full disk may have left half a line.
        notice = f"\n{_with_times(f'entries lost from this log: {lost}')}\n" if lost else ""
        try:
            self._append("".join([notice, *entries]).encode())
            self.lost -= lost
        except (OSError, ValueError) as error:
            self.lost += len(entries)
            self._warn(error)
        return True

    def _append(self, entry: bytes) -> None:
        """The file is opened anew each time, as another process may have renamed it."""
        self._path.parent.mkdir(parents=True, exist_ok=True)
        # Windows cannot rename an open file, and lets two processes' appends overlap.
        is_locked = sys.platform == "win32" or not self._has_room(entry)
        with FileLock(f"{self._path}.lock", LOCK_WAIT) if is_locked else nullcontext():
            if is_locked and not self._has_room(entry):
                self._make_older_part()
            with self._path.open("ab") as stream:
                stream.write(entry)

    def _has_room(self, entry: bytes) -> bool:
        with suppress(FileNotFoundError):
            size = self._path.stat().st_size
            return not (size and self._path.is_file()) or size + len(entry) <= self._file_bytes
        return True

    def _make_older_part(self) -> None:
        older = Path(f"{self._path}.1")
        with suppress(FileNotFoundError), older.open("rb") as stream:
            if not _FIRST_LINE.match(stream.read(100)):
                raise FileExistsError(f"it is full, and {older.name} is not Kosumi's to replace")
        move(self._path, older)

    def _warn(self, error: Exception) -> None:
        if not self._has_warned:
            self._has_warned, cause = True, getattr(error, "strerror", None) or error
            with suppress(OSError):
                say(f"kosumi: playing on without the log {self._path}: {cause}")


def _with_times(text: str) -> str:
    """Every line has the time and the process, so no text from a client can pass for an entry."""
    now = datetime.now().astimezone().isoformat(" ", "milliseconds")
    return "\n".join(f"{now} {os.getpid()} {_printable(line)}" for line in text.split("\n"))


def _printable(line: str) -> str:
    return "".join(mark if mark.isprintable() else ascii(mark)[1:-1] for mark in line)
