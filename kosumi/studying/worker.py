"""The one thread that uses the engine."""

import logging
import threading
from collections.abc import Callable
from typing import Protocol

from kosumi.engine import timing
from kosumi.engine.errors import KosumiError
from kosumi.engine.search.search import ShouldStop

CLOSING_SECONDS = 3.0  # A search ends sooner, but preparing a network cannot be interrupted.

log = logging.getLogger(__name__)


class Task(Protocol):
    """Work for the engine that can be interrupted, and taken up again while it is pending."""

    @property
    def is_pending(self) -> bool: ...

    def work(self, should_stop: ShouldStop) -> None:
        """Do some or all of the work. Once `should_stop` has said yes, it always does."""

    def fail(self, message: str) -> None:
        """Tell the page why the work failed, and stop being pending."""


class Worker:
    """Runs the first pending task, and interrupts it when another comes before it."""

    def __init__(self, tasks: Callable[[], list[Task]]) -> None:
        """`tasks` lists those that may run now, the most urgent first."""
        self._tasks, self._woken, self._is_closed = tasks, threading.Event(), False
        self._thread = threading.Thread(target=self._run, name="engine", daemon=True)

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        self._thread.start()

    def wake(self) -> None:
        """Say that a task may have become pending."""
        self._woken.set()

    def close(self) -> None:
        self._is_closed = True
        self.wake()
        self._thread.join(CLOSING_SECONDS)

    def _most_urgent(self) -> Task | None:
        tasks = [] if self._is_closed else self._tasks()
        return next((task for task in tasks if task.is_pending), None)

    def _run(self) -> None:
        while not self._is_closed:
            if task := self._most_urgent():
                self._work_on(task)
            else:
                self._woken.wait()
                self._woken.clear()

    def _work_on(self, task: Task) -> None:
        has_stopped = False

        def should_stop() -> bool:
            nonlocal has_stopped
            if self._most_urgent() is not task:
                has_stopped = True
            return has_stopped

        try:
            task.work(should_stop)
        except (KosumiError, OSError) as error:
            task.fail(str(error))
        except Exception as error:  # The page must not wait for ever on a thread that has died.
            log.exception("kosumi: the engine failed")
            task.fail(f"the engine failed: {error!r}")


def within(seconds: float, should_stop: ShouldStop) -> ShouldStop:
    """Add a time limit, counted from now, to a reason for stopping."""
    deadline = timing.now() + seconds
    return lambda: should_stop() or timing.now() > deadline
