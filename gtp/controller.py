"""Talking to another GTP engine, which may hang, crash or talk nonsense."""

import queue
import shlex
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from typing import IO

import psutil

from kosumi.engine import timing
from kosumi.engine.errors import KosumiError
from kosumi.engine.waits import end_process, wait_in_spells
from kosumi.gtp.protocol import MAX_LINE_BYTES

QUIT_SECONDS = 2.0
MAX_REPLY_LINES = 10_000


class EngineError(KosumiError):
    """The engine hung, ended or broke the protocol, and cannot be used further."""


class RefusalError(EngineError):
    """The engine answered with `?`."""


def split_command(command: str) -> list[str]:
    """Split a command line into words. No shell ever sees the command."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if sys.platform == "win32":
        lexer.escape = ""  # A backslash is part of a path.
    try:
        words = list(lexer)
    except ValueError as error:
        raise KosumiError(f"cannot read the command {command!r}: {error}") from None
    if not words:
        raise KosumiError("an engine's command is empty")
    return words


class EngineProcess:
    def __init__(self, words: list[str], timeout: float) -> None:
        self._timeout = timeout
        pipe = subprocess.PIPE
        try:
            self._process = subprocess.Popen(words, stdin=pipe, stdout=pipe, stderr=pipe)
        except OSError as error:
            raise EngineError(f"cannot start {words[0]}: {error.strerror}") from None
        self._commands: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._stderr_tail: deque[str | None] = deque(maxlen=2)
        self._readers = [
            threading.Thread(target=_read_lines, args=source, daemon=True)
            for source in (
                (self._process.stdout, self._enqueue),
                (self._process.stderr, self._stderr_tail.append),
            )
        ]
        for reader in self._readers:
            reader.start()
        # Writing has a thread too, as it waits for ever on an engine that has stopped reading.
        commands = self._process.stdin, iter(self._commands.get, None)
        threading.Thread(target=_write_lines, args=commands, daemon=True).start()

    def ask(self, command: str) -> str:
        deadline = timing.now() + self._timeout
        self._commands.put(command)
        while not (first := self._next_line(command, deadline)):
            pass
        if first[0] not in "=?":
            raise EngineError(f"answered {command!r} with {first[:60]!r}, which is not GTP")
        lines = [first[1:]]
        while len(lines) < MAX_REPLY_LINES and (line := self._next_line(command, deadline)):
            lines.append(line)
        text = "\n".join(lines).strip()
        if first[0] == "?":
            raise RefusalError(f"refused {command!r}: {text[:200]}")
        return text

    def close(self) -> None:
        """Ask the engine to quit, then end it along with any process that it started."""
        family = []
        with suppress(psutil.Error):
            if self._process.poll() is None:
                family = psutil.Process(self._process.pid).children(recursive=True)
        self._commands.put("quit")
        self._commands.put(None)
        end_process(self._process, QUIT_SECONDS)
        for process in family:
            with suppress(psutil.Error):
                process.kill()

    def _enqueue(self, line: str | None) -> None:
        if line is None or self._lines.qsize() < MAX_REPLY_LINES:
            self._lines.put(line)

    def _next_line(self, command: str, deadline: float) -> str:
        try:
            line = wait_in_spells(partial(self._lines.get, True), deadline - timing.now())
        except TimeoutError:
            raise EngineError(f"did not answer {command!r} in {self._timeout:g} s") from None
        if line is None:
            self._lines.put(None)
            self._readers[1].join(QUIT_SECONDS)
            said = "".join(f": {text[:200]}" for text in list(filter(None, self._stderr_tail))[-1:])
            raise EngineError(f"ended during {command!r}{said}")
        return line


def _write_lines(stream: IO[bytes], lines: Iterable[str]) -> None:
    with suppress(OSError), stream:  # If the engine has ended, reading will say how.
        for line in lines:
            stream.write(f"{line}\n".encode())
            stream.flush()


def _read_lines(stream: IO[bytes], deliver: Callable[[str | None], None]) -> None:
    """Pass each line of a stream to `deliver`, and then None."""
    with stream:
        while line := stream.readline(MAX_LINE_BYTES):
            deliver(line.decode(errors="replace").rstrip())
    deliver(None)
