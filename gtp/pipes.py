"""A client's two pipes, and what it is told of a failure.

Input has its own thread, so that work in progress can see what has arrived.
"""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO, Generic, NamedTuple, TypeVar

from kosumi.engine.errors import KosumiError
from kosumi.engine.waits import SPELL_SECONDS

CAPACITY = 256  # messages; a sender waits when the inbox is full, which bounds memory

Message = TypeVar("Message")

log = logging.getLogger(__name__)


class Line(NamedTuple):
    content: bytes
    is_cut: bool  # The line was longer than the limit, and its end was dropped.


def lines(stream: BinaryIO, limit: int) -> Iterator[Line]:
    while content := stream.readline(limit + 1):
        is_cut, rest = len(content) > limit, content
        while is_cut and rest and not rest.endswith(b"\n"):
            rest = stream.readline(limit)
        yield Line(content, is_cut)


class Inbox(Generic[Message]):
    def __init__(self, source: Iterable[Message], capacity: int = CAPACITY) -> None:
        self._capacity = capacity
        self._messages: deque[Message] = deque()
        self._changed = threading.Condition()
        self._has_ended = False
        threading.Thread(target=self._fill, args=[source], daemon=True).start()

    def __iter__(self) -> Iterator[Message]:
        while (message := self.take()) is not None:
            yield message

    def take(self) -> Message | None:
        """Wait for the next message. None means that the input has ended."""
        with self._changed:
            while not self._changed.wait_for(self.has_news, SPELL_SECONDS):
                pass  # Windows delivers Ctrl-C only between waits.
            self._changed.notify_all()
            return self._messages.popleft() if self._messages else None

    def has_news(self) -> bool:
        """Return whether `take` would return at once."""
        return bool(self._messages) or self._has_ended

    def holds(self, is_wanted: Callable[[Message], bool]) -> bool:
        with self._changed:
            return any(map(is_wanted, self._messages))

    def _fill(self, source: Iterable[Message]) -> None:
        try:
            for message in source:
                with self._changed:
                    self._changed.wait_for(lambda: len(self._messages) < self._capacity)
                    self._messages.append(message)
                    self._changed.notify_all()
        except OSError:
            pass  # A terminal that has closed counts as the end of the input.
        finally:
            with self._changed:
                self._has_ended = True
                self._changed.notify_all()


class ClientGoneError(Exception):
    pass


def send(stream: BinaryIO, content: bytes) -> None:
    try:
        stream.write(content)
        stream.flush()
    except OSError:  # A closed pipe raises BrokenPipeError, but a plain EINVAL on Windows.
        raise ClientGoneError from None


def describe(error: Exception) -> str:
    if isinstance(error, KosumiError):
        return str(error)
    log.error("an internal error", exc_info=error)
    return f"internal error: {error!r}"
