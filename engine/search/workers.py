"""What one search thread does, over and over."""

from typing import NamedTuple, Protocol

from engine.bans import Bans
from engine.network.description import NetworkError
from engine.network.runtime import SEARCH_OUTPUTS, Batch, Network
from native.cache import Cache
from native.go_world import GoWorld
from native.position import Position
from native.searcher import Searcher
from native.selection import Selection
from native.tree import Tree

ROLLOUTS_PER_STEP = 128
VISITS_PER_LEAF_IN_FLIGHT = 32  # a large batch would be mostly guesswork in a small tree


class Root(NamedTuple):
    position: Position
    bans: Bans | None  # only if they reach below the root


class Worker(Protocol):
    evaluations: int

    def start(self, tree: Tree, root: Root, rule: Selection, seed: int) -> None:
        """Turn to a new root."""

    def step(self, budget: int) -> None:
        """Make a few visits, but take the root no further than `budget`."""


class RolloutWorker:
    def __init__(self) -> None:
        self.evaluations = 0

    def start(self, tree: Tree, root: Root, rule: Selection, seed: int) -> None:
        world = GoWorld(root.position, seed, bans=root.bans)
        self._searcher = Searcher(tree, world, rule, seed + 1)

    def step(self, budget: int) -> None:
        self._searcher.roll_out(ROLLOUTS_PER_STEP, budget)


class NetworkWorker:
    def __init__(self, network: Network, position: Position, batch_size: int, cache: Cache) -> None:
        self.evaluations = 0
        self._features, self._cache = network.features, cache
        self._batch = Batch(network, position.width, position.height, batch_size, SEARCH_OUTPUTS)

    def start(self, tree: Tree, root: Root, rule: Selection, seed: int) -> None:
        buffers = self._batch.planes, self._batch.scalars
        world = GoWorld(root.position, seed, self._features, *buffers, root.bans)
        self._tree, self._searcher = tree, Searcher(tree, world, rule, seed + 1, self._cache)

    def step(self, budget: int) -> None:
        count = self._searcher.gather(1 + self._tree.visits // VISITS_PER_LEAF_IN_FLIGHT, budget)
        if count:
            self._batch.run(count)
            deliver(self._searcher, self._batch)
            self.evaluations += count


def deliver(searcher: Searcher, batch: Batch, first_row: int = 0) -> None:
    try:
        searcher.deliver(*(output[first_row:] for output in batch.outputs.values()))
    except FloatingPointError as error:
        raise NetworkError(str(error)) from None
