"""Telling the open pages what has changed, as server-sent events."""

import asyncio
import json
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from functools import partial

HEARTBEAT_SECONDS = 1.0  # A write is the only sure way to find that a page has gone.


class Updates:
    """The latest value of each topic. A page that connects gets them all, and then each change."""

    def __init__(self, on_pages_changed: Callable[[], None]) -> None:
        self._fields: dict[str, str] = {}  # Each is a topic and its value, as JSON.
        self._pages: list[Callable[[], object]] = []  # Each wakes one page's stream.
        self._on_pages_changed = on_pages_changed
        self._is_closed = False

    @property
    def has_pages(self) -> bool:
        return bool(self._pages)

    def publish(self, topic: str, value: object) -> None:
        """Replace a topic's value. Any thread may call this."""
        self._fields[topic] = f'"{topic}":{json.dumps(value, separators=(",", ":"))}'
        self._wake_pages()

    def close(self) -> None:
        self._is_closed = True
        self._wake_pages()

    async def stream(self) -> AsyncIterator[bytes]:
        """Yield one page's events, each an object of the topics that have changed."""
        changed, sent = asyncio.Event(), dict[str, str]()
        wake = partial(asyncio.get_running_loop().call_soon_threadsafe, changed.set)
        self._pages.append(wake)
        self._on_pages_changed()
        try:
            while not self._is_closed:
                changed.clear()
                latest = self._fields.copy()
                news = [field for topic, field in latest.items() if field is not sent.get(topic)]
                sent = latest
                yield ("data: {" + ",".join(news) + "}\n\n" if news else ":\n\n").encode()
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), HEARTBEAT_SECONDS)
        finally:
            self._pages.remove(wake)
            self._on_pages_changed()

    def _wake_pages(self) -> None:
        for wake in self._pages.copy():
            wake()
