"""The trainer's local processes. None outlives it, and none keeps it waiting for ever."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor
from contextlib import suppress
from typing import Any

import psutil

from kosumi.engine.waits import wait_in_spells

STUCK_SECONDS = 120.0  # Processes that have work, and use no CPU for so long, are ended.
MOST_ON_WINDOWS = 61  # in one pool


class ProcessPool(ProcessPoolExecutor):
    """If its processes die or get stuck, its futures raise BrokenProcessPool."""

    def __init__(self, count: int, set_up: Callable[[], None] | None = None) -> None:
        count = min(count, MOST_ON_WINDOWS) if sys.platform == "win32" else count
        super().__init__(count, multiprocessing.get_context("spawn"), _start, (set_up,))
        self._results: Any = self._result_queue
        self._stopped = Future[None]()
        self._watchdog = threading.Thread(target=self._end_if_stuck, daemon=True)
        self._watchdog.start()

    def stop(self) -> None:
        """End the processes at once, as they may be deep in a task."""
        self._stopped.set_result(None)
        self._watchdog.join()  # It may be closing the pipe, which two threads must not do at once.
        self._kill()
        self.shutdown(cancel_futures=True)

    def _kill(self) -> None:
        for process in list((self._processes or {}).values()):
            process.kill()
        self._results._writer.close()  # Otherwise the rest of a half-sent result is awaited.

    def _end_if_stuck(self) -> None:
        earlier = None
        while not self._stopped.done():
            used = self._cpu_seconds() if self._pending_work_items else None
            if used is not None and used == earlier:
                self._kill()
            earlier = used
            with suppress(TimeoutError):
                wait_in_spells(self._stopped.result, STUCK_SECONDS)

    def _cpu_seconds(self) -> float:
        seconds = 0.0
        for pid in list(self._processes or ()):
            with suppress(psutil.Error):
                seconds += sum(psutil.Process(pid).cpu_times()[:2])
        return seconds


def _start(set_up: Callable[[], None] | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The trainer decides what Ctrl-C means.
    threading.Thread(target=_end_with_the_trainer, daemon=True).start()
    if set_up:
        set_up()


def _end_with_the_trainer() -> None:
    trainer = multiprocessing.parent_process()
    assert trainer
    trainer.join()
    os._exit(0)
