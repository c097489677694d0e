"""Making batches on other threads, while the learner trains on earlier ones."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

from kosumi.training.data.batch import TrainingBatch

BatchMaker = Callable[[], TrainingBatch]


class Prefetcher:
    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._executor = ThreadPoolExecutor(threads, "batches")
        self._ordered: deque[Future[TrainingBatch]] = deque()

    def take(self, plan: Callable[[], BatchMaker]) -> TrainingBatch:
        """The oldest batch on order. `plan` runs on this thread, so that timing decides nothing."""
        while len(self._ordered) <= self._threads:
            self._ordered.append(self._executor.submit(plan()))
        return self._ordered.popleft().result()

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)
