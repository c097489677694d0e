"""Keeping workers busy and replacing those that are lost, and workers as local processes."""

import os
import secrets
import sys
from collections import deque
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import psutil

from kosumi.engine.errors import KosumiError
from kosumi.engine.machine import usable_cores
from kosumi.training.processes import ProcessPool
from kosumi.training.recipes.schema import SelfPlayRecipe
from kosumi.training.selfplay.worker import (
    MatchTask,
    SelfPlayTask,
    SelfPlayWorker,
    Task,
    TaskResult,
)

TASKS_AHEAD = 2  # A worker has a task to turn to while its last result is on the way back.
MOST_FAILED_STARTS = 5  # This many in a row are borne, beyond one for each worker.
NICENESS = 5  # The learner goes first, and local workers take the time that it leaves.

_worker: SelfPlayWorker  # Each local worker's process has its own.


class Backend(Protocol):
    """A place where workers run: local processes, or a cluster."""

    lost_worker_errors: tuple[type[BaseException], ...]  # raised by a lost worker's futures

    def capacity(self) -> int: ...

    def start_worker(self, seed: int) -> Any: ...

    def submit(self, worker: Any, task: Task) -> Future[TaskResult]: ...

    def stop_worker(self, worker: Any) -> None: ...

    def close(self) -> None: ...


@dataclass
class _WorkerHandle:
    worker: Any
    tasks: deque[tuple[Task, Future[TaskResult]]] = field(default_factory=deque)
    has_reported: bool = False
    network: bytes = b""  # the one that it was last sent for self-play

    def match_tasks(self) -> list[MatchTask]:
        return [task for task, _ in self.tasks if isinstance(task, MatchTask)]


class WorkerPool:
    """Keeps `workers` busy, or if that is None, as many as the backend has room for."""

    def __init__(self, backend: Backend, workers: int | None, say: Callable[[str], None]) -> None:
        self._backend, self._workers, self._say = backend, workers, say
        self._handles: list[_WorkerHandle] = []
        self._failed_starts = 0
        self.match_tasks: deque[MatchTask] = deque()  # waiting for a worker

    def __len__(self) -> int:
        return sum(handle.has_reported for handle in self._handles)

    def poll(self, self_play: SelfPlayTask, timeout: float) -> list[TaskResult]:
        """Take what is done, waiting up to `timeout` seconds for any, and hand out more."""
        if timeout:
            due = [handle.tasks[0][1] for handle in self._handles if handle.tasks]
            wait(due, timeout, FIRST_COMPLETED)
        for _ in range((self._workers or self._backend.capacity()) - len(self._handles)):
            # With the recipe's seed, a resumed run would play its first games again.
            self._handles.append(_WorkerHandle(self._backend.start_worker(secrets.randbits(63))))
        results = []
        for handle in list(self._handles):
            try:
                while handle.tasks and handle.tasks[0][1].done():
                    results.append(handle.tasks[0][1].result())
                    handle.tasks.popleft()
                    handle.has_reported, self._failed_starts = True, 0
                self._keep_busy(handle, self_play)
            except self._backend.lost_worker_errors as error:
                self._lose(handle, error)
        return results

    def close(self) -> None:
        for handle in self._handles:
            self._backend.stop_worker(handle.worker)
        self._backend.close()

    def _keep_busy(self, handle: _WorkerHandle, self_play: SelfPlayTask) -> None:
        while len(handle.tasks) < TASKS_AHEAD:
            # A worker that has never reported may be waiting for a machine that will not come.
            is_free = handle.has_reported and not handle.match_tasks()
            task = self.match_tasks[0] if self.match_tasks and is_free else self_play
            if task is self_play and self_play.network == handle.network:
                task = self_play._replace(network=b"")
            handle.tasks.append((task, self._backend.submit(handle.worker, task)))
            if isinstance(task, MatchTask):
                self.match_tasks.popleft()
            else:
                handle.network = self_play.network

    def _lose(self, handle: _WorkerHandle, error: BaseException) -> None:
        self._handles.remove(handle)
        self._backend.stop_worker(handle.worker)
        self.match_tasks.extend(handle.match_tasks())
        self._failed_starts += not handle.has_reported
        if self._failed_starts > MOST_FAILED_STARTS + len(self._handles):
            cause = str(error).strip().splitlines()[-1:] or [type(error).__name__]
            raise KosumiError(f"the self-play workers keep dying as they start: {cause[0]}")
        self._say("A worker was lost, with its unfinished games. The run goes on.")


class ProcessBackend:
    lost_worker_errors: tuple[type[BaseException], ...] = (BrokenProcessPool,)

    def __init__(self, recipe: SelfPlayRecipe) -> None:
        self._recipe = recipe

    def capacity(self) -> int:
        return usable_cores()

    def start_worker(self, seed: int) -> ProcessPool:
        return ProcessPool(1, partial(_start, self._recipe, seed))

    def submit(self, worker: ProcessPool, task: Task) -> Future[TaskResult]:
        return worker.submit(_run, task)

    def stop_worker(self, worker: ProcessPool) -> None:
        worker.stop()

    def close(self) -> None:
        pass


def _start(recipe: SelfPlayRecipe, seed: int) -> None:
    global _worker
    with suppress(OSError, psutil.Error):
        if sys.platform == "win32":
            psutil.Process().nice(psutil.BELOW_NORMAL_PRIORITY_CLASS)
        else:
            os.nice(NICENESS)
    _worker = SelfPlayWorker(recipe, seed)


def _run(task: Task) -> TaskResult:
    return _worker.run(task)
