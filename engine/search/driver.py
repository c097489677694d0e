"""The driver of many threads on one tree, which it keeps from move to move."""

import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.network.runtime import Network
from kosumi.engine.search.bans import Bans, below_root
from kosumi.engine.search.fit import check_fit
from kosumi.engine.search.parallel import LeafQuota, ThreadGroup
from kosumi.engine.search.root import Root, root_moves
from kosumi.engine.search.settings import SearchKind, SearchSettings
from kosumi.engine.search.slot import CACHE_SHARE, BatchSlot, search_batch
from kosumi.engine.search.stopping import LeafTimer, Limits, StoppingRule
from kosumi.engine.search.threads import search_thread
from kosumi.native.board.position import Position
from kosumi.native.search.cache import Cache
from kosumi.native.search.statistics import Statistics
from kosumi.native.search.tree import MAX_VISITS, Tree

# Gumbel search plans its visits ahead: by the last search's rate, or at first by a guess.
FIRST_RATE = 200.0
ENDLESS_PLAN = 10.0  # seconds, for a search that only an interruption will end
COPYING_SHARE = 0.5  # the most of a search's time that goes on compacting the tree that it keeps
GRACE = 0.03  # seconds that a search may run over, so as to visit one move


class Search:
    root: Root  # of the last search

    def __init__(
        self,
        network: Network | None,
        settings: SearchSettings,
        *,
        threads: int,
        megabytes: float,
        random: np.random.Generator,
    ) -> None:
        check_fit(network, settings)
        self.network, self._settings = network, settings
        self.megabytes, self.random = megabytes, random
        self._rate, self._timer = FIRST_RATE, LeafTimer()
        self.use_threads(threads)

    def use_threads(self, threads: int) -> None:
        self.threads, self._pool = threads, ThreadPoolExecutor(max(threads - 1, 1), "search")
        self.forget()

    @property
    def settings(self) -> SearchSettings:
        return self._settings

    @settings.setter
    def settings(self, settings: SearchSettings) -> None:
        check_fit(self.network, settings)
        if settings.batch_size != self._settings.batch_size:
            self.forget()
        elif replace(settings, root_temperature=self._settings.root_temperature) != self._settings:
            self.drop_tree()
        self._settings = settings

    @property
    def visits(self) -> int:
        return self.root.tree.visits

    @property
    def evaluations(self) -> int:
        """By the network, in the last search."""
        return self._group.evaluations

    def leaves_by(self, position: Position, deadline: float) -> int:
        """How many one thread could evaluate. On a new board it times the root, and keeps that."""
        if self._sides != (position.width, position.height):
            self.start(position, Limits(visits=1))
        return self._timer.leaves_by(deadline)

    def drop_tree(self) -> None:
        self._may_keep_tree = False

    def forget(self) -> None:
        """Free the tree and the cached evaluations."""
        for name in ("root", "_group"):
            vars(self).pop(name, None)
        self._slots: list[BatchSlot] = []
        self._sides, self._may_keep_tree = (0, 0), False

    def run(
        self,
        position: Position,
        limits: Limits,
        allowed: NDArray[np.bool_] | None = None,
        pass_prior: float = 0,
        bans: Bans | None = None,
    ) -> Statistics:
        """Search the `allowed` moves, giving the pass a prior of at least `pass_prior`.

        Visits kept from earlier searches count towards the limit. At least one move is visited,
        unless time is too short; the likeliest then stands alone, with the root's values.
        """
        start = time.monotonic()
        self.start(position, limits, allowed, pass_prior, bans)
        limits = replace(limits, visits=min(limits.visits, self.visits - 1 + limits.playouts))
        with self._abandoned_on_error():
            tree, deadline = self.root.tree, start + limits.seconds + limits.extra_seconds
            while not tree.statistics().branches and self._timer.leaves_by(deadline + GRACE):
                self._group.visit_until(tree.visits + 1)
        if not (limits.stop_early and np.count_nonzero(tree.root_statistics().priors) == 1):
            self.resume(limits, start)
        return self.root.statistics()

    def start(
        self,
        position: Position,
        limits: Limits,
        allowed: NDArray[np.bool_] | None = None,
        pass_prior: float = 0,
        bans: Bans | None = None,
    ) -> None:
        """Prepare the root, as `run` does, for a search that will have these limits in all."""
        copy_until = time.monotonic() + COPYING_SHARE * limits.seconds
        is_endless = limits.visits == MAX_VISITS and limits.seconds == math.inf
        plan = min(limits.visits - 1, self._rate * (ENDLESS_PLAN if is_endless else limits.seconds))
        with self._abandoned_on_error():
            self._turn_to_board(position.width, position.height)
            self.root = Root(
                self._tree_for(position, below_root(bans)),
                self.settings,
                self.random,
                int(plan),
                root_moves(position, self.settings, allowed, bans, pass_prior),
            )
            self._position, bans = position.copy(), below_root(bans)
            make_thread = partial(search_thread, self.root, self._position, bans, self._slots)
            self._group = ThreadGroup(self.root, make_thread, self._pool, self._timer)
            # A ban's depth counts from its root, so a tree grown under one serves no other search.
            self._may_keep_tree = bans is None
            self._group.visit_until(
                self.root.open(lambda: limits.is_interrupted() or time.monotonic() > copy_until)
            )
            self.root.set_priors(position.pass_move)

    def resume(self, limits: Limits, start: float | None = None) -> bool:
        """Search on, and say whether a limit was reached, as against an interruption.

        Earlier visits count towards the limit, and time from `start`, or else from now.
        """
        tree, now = self.root.tree, time.monotonic()
        rule = StoppingRule(tree, limits, self.settings, self._timer, start or now)
        visits = tree.visits
        with self._abandoned_on_error():
            while tree.visits < limits.visits and not rule():
                self.root.make_room(rule)
                self._group.work(LeafQuota(self.threads, limits.visits), rule)
        if tree.visits > visits:
            self._rate = (tree.visits - visits) / max(time.monotonic() - now, 1e-3)
        return not rule.was_interrupted

    @contextmanager
    def _abandoned_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.drop_tree()  # it may hold leaves that will never be evaluated
            raise

    def _turn_to_board(self, width: int, height: int) -> None:
        if self._sides == (width, height):
            return
        self.forget()
        if self.network and self.settings.uses_network:
            size, cache = self.settings.batch_size, None
            if self.settings.kind is not SearchKind.ZETAGO:
                cache = Cache(width * height + 1, CACHE_SHARE * self.megabytes)
            self._slots = [
                BatchSlot(search_batch(self.network, width, height, size), slice(size), cache)
                for _ in range(self.threads)
            ]
        self._sides, self._timer = (width, height), LeafTimer()

    def _tree_for(self, position: Position, bans: Bans | None) -> Tree:
        state_size = self._slots[0].state_size if self._slots else 0
        # Halving starts from no visits, and a learned state is no stand-in for a real one.
        may_keep = self._may_keep_tree and bans is None
        may_keep &= self.settings.kind is not SearchKind.GUMBEL and not state_size
        moves = position.moves_since(self._position) if may_keep else None
        if moves is None:
            megabytes = (1 - CACHE_SHARE) * self.megabytes
            if self._slots:
                return self._slots[0].tree(self.settings, megabytes)
            return self.settings.tree(position.pass_move + 1, megabytes)
        for move in moves:
            self.root.tree.advance(move)
        return self.root.tree
