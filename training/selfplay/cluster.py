"""Workers as Ray actors. Everything that they need travels with their tasks."""

import logging
import os
import socket
from concurrent.futures import Future
from typing import Any

from kosumi.engine import timing
from kosumi.engine.errors import KosumiError
from kosumi.training.recipes.schema import SelfPlayRecipe
from kosumi.training.selfplay.worker import SelfPlayTask, SelfPlayWorker, Task, TaskResult

os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
try:
    import ray
except ImportError:
    raise KosumiError('--ray needs Ray: pip install ".[cluster]"') from None

RECOUNT_SECONDS = 5.0  # between counts of the cluster's cores
CONNECT_SECONDS = 10.0


def _check_reachable(address: str) -> None:
    """Refuse an address that does not answer, which Ray would go on trying for many minutes."""
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and int(port) < 2**16) or "/" in host:
        raise KosumiError("--ray takes the HOST:PORT of a running cluster, or auto")
    try:
        socket.create_connection((host.strip("[]"), int(port)), CONNECT_SECONDS).close()
    except (OSError, UnicodeError) as error:
        raise KosumiError(f"no Ray cluster answers at {address}: {error}") from None


class RayBackend:
    lost_worker_errors: tuple[type[BaseException], ...] = (
        ray.exceptions.RayActorError,
        ray.exceptions.ObjectLostError,
        ray.exceptions.OutOfMemoryError,
        ray.exceptions.ActorUnschedulableError,
    )

    def __init__(self, recipe: SelfPlayRecipe, address: str) -> None:
        if address != "auto":
            _check_reachable(address)
        try:
            ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
        except (ConnectionError, ValueError, RuntimeError) as error:
            cause = str(error).partition("\n")[0]
            raise KosumiError(f"cannot join a Ray cluster at {address}: {cause}") from None
        self._recipe = recipe
        self._actors: Any = ray.remote(num_cpus=1)(SelfPlayWorker)
        self._cores, self._next_count = 0, 0.0
        self._stored: tuple[SelfPlayTask | None, Any] = (None, None)

    def capacity(self) -> int:
        """Count the cluster's cores, which change as nodes come and go."""
        if timing.now() > self._next_count:
            self._cores = int(ray.cluster_resources().get("CPU", 0))
            self._next_count = timing.now() + RECOUNT_SECONDS
        return self._cores

    def start_worker(self, seed: int) -> Any:
        return self._actors.remote(self._recipe, seed)

    def submit(self, worker: Any, task: Task) -> Future[TaskResult]:
        sent = task
        if isinstance(task, SelfPlayTask) and task.network:
            if task != self._stored[0]:
                self._stored = task, ray.put(task)  # Each node then fetches a network once.
            sent = self._stored[1]
        future: Future[TaskResult] = worker.run.remote(sent).future()
        return future

    def stop_worker(self, worker: Any) -> None:
        ray.kill(worker)
        self._next_count = 0

    def close(self) -> None:
        ray.shutdown()
