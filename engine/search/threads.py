"""What each thread on a shared tree does, over and over."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from kosumi.engine.search.bans import Bans
from kosumi.engine.search.policy_games import NetworkPolicy, blacks_outcome, play_out
from kosumi.engine.search.root import Root
from kosumi.engine.search.settings import SearchKind
from kosumi.engine.search.slot import BatchSlot
from kosumi.native.board.position import Position
from kosumi.native.search.go_environment import GoEnvironment
from kosumi.native.search.searcher import Searcher

ROLLOUTS_PER_STEP = 128


class SearchThread(Protocol):
    evaluations: int  # by the network
    holds_leaves: bool  # under virtual loss, for the whole of a step

    def step(self, leaves: int, budget: int) -> int:
        """Evaluate up to so many leaves, and count them. The root's visits stay within `budget`."""


class RolloutThread:
    """Makes a run of rollouts, one at a time, for what counts as one leaf."""

    holds_leaves = False

    def __init__(self, root: Root, position: Position, bans: Bans | None, seed: int) -> None:
        self.evaluations = 0
        environment = GoEnvironment(position, seed, bans=bans)
        self._searcher = Searcher(root.tree, environment, root.rule, seed + 1)

    def step(self, leaves: int, budget: int) -> int:
        self._searcher.roll_out(ROLLOUTS_PER_STEP, budget)
        return 1


class NetworkThread:
    holds_leaves = True

    def __init__(
        self, root: Root, position: Position, bans: Bans | None, seed: int, slot: BatchSlot
    ) -> None:
        self.evaluations, self._slot = 0, slot
        environment = slot.go_environment(position, root.settings, seed, bans)
        self._searcher = slot.searcher(root, environment)

    def step(self, leaves: int, budget: int) -> int:
        if count := self._searcher.gather(leaves, budget):
            self._evaluate(count)
            self._slot.deliver(self._searcher)
            self.evaluations += count
        return count

    def _evaluate(self, count: int) -> None:
        self._slot.batch.run(count)


class PolicyThread(NetworkThread):
    """Takes a leaf's value from one game that the network's policy plays on from it."""

    def __init__(
        self, root: Root, position: Position, bans: Bans | None, seed: int, slot: BatchSlot
    ) -> None:
        super().__init__(root, position, bans, seed, slot)
        self._position, self._random = position, np.random.default_rng(seed)
        sides = position.width, position.height
        self._policy = NetworkPolicy(slot.batch.network, *sides, len(slot.planes))

    def _evaluate(self, count: int) -> None:
        super()._evaluate(count)
        games = [self._position.copy() for _ in range(count)]
        for game, line in zip(games, self._searcher.waiting_lines(), strict=True):
            for move in line:
                game.play(move, lenient=True)
            if game.passes >= 2 and game.rules.agreed_dead:  # only playing on shows what is dead
                game.set_up(game.stones(), game.to_move)
        movers = [game.to_move.sign for game in games]
        play_out(games, lambda _: self._policy, self._random)
        outcomes = list(map(blacks_outcome, games))
        self._slot.batch.outputs["value"][:count] = np.multiply(movers, outcomes)


def search_thread(
    root: Root, position: Position, bans: Bans | None, slots: Sequence[BatchSlot], index: int
) -> SearchThread:
    """A search with no network has no `slots`."""
    seed = root.seed + 2 * index + 1
    if not slots:
        return RolloutThread(root, position, bans, seed)
    kind = PolicyThread if root.settings.kind is SearchKind.ZETAGO else NetworkThread
    return kind(root, position, bans, seed, slots[index])
