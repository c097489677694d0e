"""Searching many positions of one game, with a batch of trees on each thread."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.runtime import Network
from kosumi.engine.search.analysis import SearchView
from kosumi.engine.search.bans import Bans, below_root
from kosumi.engine.search.batched import BatchedSearches, SearchCoroutine, megabytes_for, run_search
from kosumi.engine.search.fit import check_fit
from kosumi.engine.search.root import Root, ShouldStop, root_moves
from kosumi.engine.search.settings import SearchSettings
from kosumi.engine.search.slot import CACHE_SHARE, BatchSlot, search_batch
from kosumi.native.board.position import Position
from kosumi.native.search.cache import Cache

MEGABYTES_PER_PLY = 1 / 1024  # of a game, in the two copies that a search holds
SMALLEST_TREE = 1.0  # megabytes

Key = TypeVar("Key")


class _Running(NamedTuple):
    network: Network
    root: Root
    position: Position


class ManySearches(Generic[Key]):
    """For one board size. Its cache lasts from one `start` to the next."""

    def __init__(
        self,
        network: Network,
        settings: SearchSettings,
        sides: tuple[int, int],
        *,
        threads: int,
        megabytes: float,
        random: np.random.Generator,
        bans: Bans | None = None,
        human: Network | None = None,
    ) -> None:
        """`human` is only for the views to consult."""
        if "value" not in network.outputs:
            raise KosumiError("this network has no value, so it can play but cannot judge moves")
        check_fit(network, settings)
        self._network, self._settings, self._sides, self._bans = network, settings, sides, bans
        self._human = human
        self._threads, self._random, self._lock = threads, random, threading.Lock()
        self._actions = sides[0] * sides[1] + 1
        self._state_size = network.description.state_channels * (self._actions - 1)
        self._cache = Cache(self._actions, CACHE_SHARE * megabytes)
        self._megabytes = (1 - CACHE_SHARE) * megabytes
        self._running: dict[Key, _Running] = {}
        self._batches: list[BatchedSearches[None]] = []

    def room_for(self, visits: int, plies: int) -> int:
        """How many such searches fit in the memory at once, with no tree pruned."""
        tree = megabytes_for(visits, self._actions, self._state_size) / 2  # as none is kept
        return int(self._megabytes / (tree + MEGABYTES_PER_PLY * plies))

    def start(
        self,
        positions: Iterable[tuple[Key, Position]],
        visits: int,
        plies: int,
        report: Callable[[Key, SearchView], None],
    ) -> None:
        """No position has more than `plies`. The searching threads `report` each as it ends."""
        game = MEGABYTES_PER_PLY * plies
        fewest = min(self._threads, int(self._megabytes / (SMALLEST_TREE + game)))
        most = self._threads * self._settings.batch_size
        count = max(1, fewest, min(most, self.room_for(visits, plies)))
        share = max(SMALLEST_TREE, self._megabytes / count - game)
        self._tree_megabytes = min(share, megabytes_for(visits, self._actions, self._state_size))
        self._visits, self._report, self._supply = visits, report, iter(positions)
        first = list(islice(self._supply, count))
        threads = min(self._threads, len(first))
        self._batches = [self._batch_of(first[thread::threads]) for thread in range(threads)]

    def resume(self, should_stop: ShouldStop = lambda: False) -> None:
        """Until all are done, or `should_stop`, which each thread asks after each batch."""
        halt = threading.Event()

        def work(searches: BatchedSearches[None]) -> None:
            try:
                while searches:
                    searches.step()
                    if halt.is_set() or should_stop():
                        return
            except BaseException:
                halt.set()
                raise

        with ThreadPoolExecutor(self._threads) as pool:
            try:
                list(pool.map(work, self._batches))
            finally:
                halt.set()
        self._batches = [searches for searches in self._batches if searches]

    def in_progress(self) -> dict[Key, SearchView]:
        """Those that have begun to have results."""
        return {
            key: SearchView(search, search.position, self._human)
            for key, search in self._running.items()
            if search.root.is_prepared
        }

    def cancel(self, key: Key) -> None:
        """One that has been drawn from `positions` ends with no report."""
        if search := self._running.pop(key, None):
            search.root.is_cancelled = True

    def close(self) -> None:
        """Drop unfinished searches. They refer to this object, which would put off freeing it."""
        self._batches, self._running = [], {}

    def _batch_of(self, first: list[tuple[Key, Position]]) -> BatchedSearches[None]:
        batch = search_batch(self._network, *self._sides, len(first))

        def start(row: int) -> SearchCoroutine[None] | None:
            with self._lock:
                task = first.pop(0) if first else next(self._supply, None)
            return task and self._begin(*task, BatchSlot(batch, slice(row, row + 1), self._cache))

        return BatchedSearches(len(first), start)

    def _begin(self, key: Key, position: Position, slot: BatchSlot) -> SearchCoroutine[None]:
        settings, bans = self._settings, self._bans
        tree = slot.tree(settings, self._tree_megabytes)
        moves = root_moves(position, settings, bans=bans)
        root = Root(tree, settings, self._random, self._visits - 1, moves)
        self._running[key] = _Running(self._network, root, position)
        environment = slot.go_environment(position, settings, root.seed + 1, below_root(bans))
        return self._reported(key, run_search(root, environment, slot))

    def _reported(self, key: Key, searching: SearchCoroutine[None]) -> SearchCoroutine[None]:
        yield from searching
        if search := self._running.pop(key, None):
            self._report(key, SearchView(search, search.position, self._human))
