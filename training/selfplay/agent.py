"""Choosing one move by search, as a coroutine that waits for its network."""

from typing import NamedTuple

import numpy as np

from kosumi.engine.network.runtime import Floats, softmax
from kosumi.engine.search.batched import SearchCoroutine, megabytes_for, run_search
from kosumi.engine.search.choice import drawn, last_survivor
from kosumi.engine.search.root import Root
from kosumi.engine.search.settings import SearchKind, SearchSettings
from kosumi.engine.search.slot import BatchSlot
from kosumi.native.search.gumbel import improved_logits
from kosumi.native.search.statistics import RootStatistics
from kosumi.native.search.tree import Tree
from kosumi.training.selfplay.domain import State

KEPT_SEARCHES = 4  # room in a tree that lasts, as a multiple of one search
MOST_LEGAL_ACTIONS = 626  # chess and shogi have thousands of actions, and few legal at once


class SearchResult(NamedTuple):
    action: int
    statistics: RootStatistics
    settings: SearchSettings

    def policy(self) -> Floats:
        """The training target."""
        statistics = self.statistics
        if self.settings.kind is SearchKind.GUMBEL:
            return softmax(improved_logits(statistics, self.settings.gumbel_scale))
        shares: Floats = statistics.visits / statistics.visits.sum()
        return shares


class SelfPlayAgent:
    def __init__(
        self, slot: BatchSlot, random: np.random.Generator, keeps_tree: bool = False
    ) -> None:
        self._slot, self._random = slot, random
        self._keeps_tree = keeps_tree and not slot.state_size
        self._tree: Tree | None = None

    def search(
        self, state: State, settings: SearchSettings, simulations: int, *, samples: bool = False
    ) -> SearchCoroutine[SearchResult]:
        """One that `samples` draws its move: by Gumbel noise, or else by visits."""
        is_gumbel = settings.kind is SearchKind.GUMBEL
        tree = (None if is_gumbel else self._tree) or self._new_tree(settings, simulations)
        root = Root(tree, settings, self._random, simulations, has_gumbel_noise=samples)
        yield from self._run(root, state)
        self._tree = tree if self._keeps_tree else None
        branches = root.statistics(variation_length=0).branches
        if is_gumbel:
            best = last_survivor(branches, settings, root.gumbel_noise)
        elif samples:
            best = drawn(branches, settings.temperature or 1, self._random)
        else:
            best = branches[0]  # the policy target is the visits, so the LCB has no say
        return SearchResult(best.move, tree.root_statistics(), settings)

    def evaluate(self, state: State, settings: SearchSettings) -> SearchCoroutine[RootStatistics]:
        """By the network alone."""
        root = Root(self._new_tree(settings, 0), settings, self._random, 0)
        yield from self._run(root, state)
        self._tree = None
        return root.tree.root_statistics()

    def advance(self, action: int) -> None:
        if self._tree:
            self._tree.advance(action)

    def _run(self, root: Root, state: State) -> SearchCoroutine[None]:
        environment = state.environment(self._slot, root.settings, root.seed + 1)
        return run_search(root, environment, self._slot)

    def _new_tree(self, settings: SearchSettings, simulations: int) -> Tree:
        actions, state_size = self._slot.batch.action_count, self._slot.state_size
        room = simulations * (KEPT_SEARCHES if self._keeps_tree else 1)
        megabytes = megabytes_for(room, min(actions, MOST_LEGAL_ACTIONS), state_size)
        return self._slot.tree(settings, megabytes)
