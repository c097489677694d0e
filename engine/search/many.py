"""Searching many positions at once.

Each batch holds one leaf from each of several trees, so the network runs at its full rate while
every search stays sequential, with no virtual loss to blur a small one.
"""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Generic, TypeVar

import numpy as np

from engine.network.runtime import SEARCH_OUTPUTS, Batch, Network
from engine.search.driver import CACHE_SHARE, SCORE_CENTRING, VARIATION_LENGTH
from engine.search.settings import SearchSettings
from engine.search.workers import deliver
from native.cache import Cache
from native.go_world import GoWorld
from native.position import Position
from native.searcher import Searcher
from native.statistics import Statistics
from native.tree import Tree

BYTES_PER_VISIT_AND_MOVE = 48  # with room for the tree's second arena

Key = TypeVar("Key")


class ManySearches(Generic[Key]):
    """For one board size. Its cache lasts from one `run` to the next."""

    def __init__(
        self,
        network: Network,
        settings: SearchSettings,
        sides: tuple[int, int],
        *,
        threads: int,
        megabytes: float,
        seed: int | None = None,
    ) -> None:
        self._network, self._settings = network, settings
        self._batches = [
            Batch(network, *sides, settings.batch_size, SEARCH_OUTPUTS) for _ in range(threads)
        ]
        self._cache = Cache(sides[0] * sides[1] + 1, CACHE_SHARE * megabytes)
        self._tree_megabytes = (1 - CACHE_SHARE) * megabytes / (threads * settings.batch_size)
        self._random = np.random.default_rng(seed)

    def run(
        self,
        positions: Iterable[tuple[Key, Position]],
        visits: int,
        report: Callable[[Key, Position, Statistics], None],
    ) -> None:
        """`report` is called from the searching threads, as each position is finished."""
        supply, lock, halt = iter(positions), threading.Lock(), threading.Event()

        def start(batch: Batch, slot: int) -> _Slot[Key] | None:
            with lock:
                task = None if halt.is_set() else next(supply, None)
                return task and self._start(*task, batch, slot, max(visits, 2))

        def work(batch: Batch) -> None:
            slots = [start(batch, index) for index in range(len(batch.planes))]
            while not halt.is_set():
                for index, slot in enumerate(slots):
                    while slot and not slot.gather():
                        report(slot.key, slot.position, slot.tree.statistics(VARIATION_LENGTH))
                        slots[index] = slot = start(batch, index)
                if not any(slots):
                    return
                _evaluate(batch, slots)

        with ThreadPoolExecutor(len(self._batches)) as pool:
            try:
                list(pool.map(work, self._batches))
            finally:
                halt.set()

    def _start(
        self, key: Key, position: Position, batch: Batch, slot: int, visits: int
    ) -> "_Slot[Key]":
        needed = visits * (position.pass_move + 30) * BYTES_PER_VISIT_AND_MOVE / 2**20
        tree = self._settings.tree(position.pass_move, max(1, min(needed, self._tree_megabytes)))
        seed, rows = int(self._random.integers(2**62)), slice(slot, slot + 1)
        buffers = batch.planes[rows], batch.scalars[rows]
        world = GoWorld(position, seed, self._network.features, *buffers)
        searcher = Searcher(tree, world, self._settings.selection(), seed + 1, self._cache)
        return _Slot(key, position, tree, searcher, visits)


class _Slot(Generic[Key]):
    def __init__(
        self, key: Key, position: Position, tree: Tree, searcher: Searcher, visits: int
    ) -> None:
        self.key, self.position, self.tree, self.searcher = key, position, tree, searcher
        self._visits, self._is_centred = visits, False

    def gather(self) -> bool:
        """Find a leaf that needs the network, unless the search is complete."""
        while self.tree.visits < self._visits:
            if self.tree.is_full or (self.tree.visits and not self._is_centred):
                blacks_score = self.tree.statistics().score * self.position.to_move.sign
                self.tree.compact(SCORE_CENTRING * blacks_score)
                self._is_centred = True
            if self.searcher.gather(1, self._visits if self._is_centred else 1):
                return True
        return False


def _evaluate(batch: Batch, slots: "list[_Slot[Key] | None]") -> None:
    """The waiting rows are moved to the front, so that empty slots cost nothing."""
    waiting = [(index, slot) for index, slot in enumerate(slots) if slot]
    rows = [index for index, _ in waiting]
    if len(rows) < len(slots):
        batch.planes[: len(rows)], batch.scalars[: len(rows)] = (
            batch.planes[rows],
            batch.scalars[rows],
        )
    batch.run(len(rows))
    for row, (_, slot) in enumerate(waiting):
        deliver(slot.searcher, batch, row)
