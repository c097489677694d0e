"""The driver of many trees in one batch.

Each batch holds one leaf from each of several trees, so the network runs at its full rate while
every search stays sequential, with no virtual loss to blur a small one. A search is a coroutine
that yields whenever it wants visits made, so a whole game can be written as a plain loop.
"""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterator
from typing import Generic, TypeVar

from kosumi.engine.search.root import Root
from kosumi.engine.search.slot import BatchSlot
from kosumi.native.search.environment import Environment
from kosumi.native.search.searcher import Searcher

BYTES_PER_ACTION, BYTES_PER_NODE, BYTES_PER_FLOAT = 8, 240, 4
ROOM = 6  # a tree has two arenas, and compaction fills half of one
SMALLEST_TREE = 0.25  # megabytes


class Visits:
    """A search's wish to bring its root to so many visits, one leaf at a time."""

    def __init__(self, root: Root, searcher: Searcher, slot: BatchSlot, total: int) -> None:
        self.searcher, self.slot = searcher, slot
        self._root, self._total = root, total

    def gather(self) -> bool:
        """Put the next leaf into the slot. False if no more is needed."""
        root = self._root
        while root.tree.visits < self._total and not root.is_cancelled:
            if self.searcher.gather(1, self._total):
                return True
            root.make_room()
        return False


Product = TypeVar("Product")
SearchCoroutine = Generator[Visits, None, Product]


def megabytes_for(visits: int, actions: int, state_size: int) -> float:
    """Enough for a tree that is never pruned."""
    each = BYTES_PER_NODE + BYTES_PER_ACTION * actions + BYTES_PER_FLOAT * state_size
    return max(SMALLEST_TREE, ROOM * (visits + 16) * each / 2**20)


def run_search(root: Root, environment: Environment, slot: BatchSlot) -> SearchCoroutine[None]:
    """Prepare the root, and make its simulations."""
    searcher = slot.searcher(root, environment)
    yield Visits(root, searcher, slot, root.open())
    if not root.is_cancelled:
        root.set_priors(points=slot.points)
        yield Visits(root, searcher, slot, root.tree.visits + root.simulations)


class BatchedSearches(Generic[Product]):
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
            visits.slot.deliver(visits.searcher)
        self._waiting = {row: visits for row, visits in self._waiting.items() if visits.gather()}
        idle = [row for row in self._routines if row not in self._waiting]
        return [product for row in idle for product in self._resume(row)]

    def _resume(self, row: int) -> Iterator[Product]:
        """Until the row holds a leaf, or has no more work."""
        while row in self._routines:
            try:
                visits = next(self._routines[row])
            except StopIteration as end:
                yield end.value
                if successor := self._start(row):
                    self._routines[row] = successor
                else:
                    del self._routines[row]
                continue
            if visits.gather():
                self._waiting[row] = visits
                return

    def products(self) -> Iterator[Product]:
        while self:
            yield from self.step()
