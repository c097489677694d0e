"""The driver of many trees in one batch.

Each batch holds one leaf from each of several trees, so the network runs at its full rate while
every search stays sequential, with no virtual loss to blur a small one. A search is a coroutine
that yields whenever it wants visits made, so a whole game can be written as a plain loop.
"""

import threading
from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from kosumi.engine.machine import usable_cores
from kosumi.engine.network.evaluator import Slot
from kosumi.engine.network.team import dealt, most_teams, team
from kosumi.engine.search.search import Search, ShouldStop, deliver
from kosumi.native.search.searcher import Searcher

# A row ends this many coroutines in a step at most, as the cache can answer game after game.
MOST_ENDED = 2


class Visits(NamedTuple):
    """A search's request to bring its root to `total` visits, one leaf at a time."""

    search: Search
    searcher: Searcher
    slot: Slot
    total: int
    should_stop: ShouldStop | None = None

    def gather(self) -> bool:
        """Put the next leaf into the slot, or return False if no more is needed."""
        search, should_stop = self.search, self.should_stop
        while search.tree.visits < self.total and not (should_stop and should_stop()):
            if self.searcher.gather(1, self.total):
                return True
            search.make_room()
        return False


Product = TypeVar("Product")
SearchCoroutine = Generator[Visits, None, Product]


class BatchedSearches(Generic[Product]):
    """The searches of one thread."""

    def __init__(self, rows: int, start: Callable[[int], SearchCoroutine[Product] | None]) -> None:
        """`start` makes a coroutine for a row whenever it is free, or None if there are no more."""
        self.evaluations = 0
        self._start = start
        self._routines = {row: coroutine for row in range(rows) if (coroutine := start(row))}
        self._waiting: dict[int, Visits] = {}  # the rows that hold a leaf

    def __bool__(self) -> bool:
        return bool(self._routines)

    def step(self) -> list[Product]:
        """Evaluate the leaves that wait, find the next ones, and return what ended."""
        rows_by_batch = defaultdict(list)
        for visits in self._waiting.values():
            rows_by_batch[visits.slot.batch].append(visits.slot.rows.start)
        for batch, rows in rows_by_batch.items():
            batch.run_rows(sorted(rows))
        self.evaluations += len(self._waiting)
        for visits in self._waiting.values():
            deliver(visits.searcher)
        self._waiting = {row: visits for row, visits in self._waiting.items() if visits.gather()}
        idle = [row for row in self._routines if row not in self._waiting]
        return [product for row in idle for product in self._resume(row)]

    def products(self) -> Iterator[Product]:
        while self:
            yield from self.step()

    def _resume(self, row: int) -> Iterator[Product]:
        """Run the row's coroutines until one holds a leaf, or the step has had its share."""
        ended = 0
        while row in self._routines and ended < MOST_ENDED:
            try:
                visits = next(self._routines[row])
            except StopIteration as end:
                ended += 1
                yield end.value
                if successor := self._start(row):
                    self._routines[row] = successor
                else:
                    del self._routines[row]
                continue
            if visits.gather():
                self._waiting[row] = visits
                return


# A task makes a search's coroutine, given its thread's number, that thread's rows, and its row.
Task = Callable[[int, int, int], SearchCoroutine[None]]


def run_side_by_side(
    next_task: Callable[[], Task | None], at_once: int, threads: int, leaf_cores: int = 1
) -> None:
    """Share up to `at_once` tasks among the threads, and start another whenever one ends.

    One thread at a time calls `next_task`. A row that gets None from it stays empty from then on.
    The cores of threads that have no task help the others, as `leaf_cores` can share a leaf.
    """
    lock, halt = threading.Lock(), threading.Event()
    first = [task for _ in range(at_once) if (task := next_task())]
    cores, threads = min(threads, usable_cores()), min(most_teams(threads, leaf_cores), len(first))
    busy = list(range(threads))

    def start(thread: int, own: list[Task], rows: int, row: int) -> SearchCoroutine[None] | None:
        with lock:
            task = own.pop(0) if own else next_task()
        return task(thread, rows, row) if task else None

    def work(thread: int, own: list[Task]) -> None:
        try:
            searches = BatchedSearches(len(own), partial(start, thread, own, len(own)))
            with team.allowed(1):
                while searches and not halt.is_set():
                    leaders = list(busy)
                    team.allow(dealt(cores, leaders.index(thread), len(leaders)) or 1)
                    searches.step()
            busy.remove(thread)
        except BaseException:
            halt.set()
            raise

    shares = [first[thread::threads] for thread in range(threads)]
    first.clear()  # A task holds its tree, which must go as soon as its search ends.
    with ThreadPoolExecutor(max(threads, 1), "search") as pool:
        try:
            list(pool.map(work, range(threads), shares))
        finally:
            halt.set()
