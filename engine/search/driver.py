"""A search that lives from move to move, keeping what still applies of its tree."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event

import numpy as np
from numpy.typing import NDArray

from engine.bans import Bans, reach_deep, without_banned
from engine.network.runtime import Floats, Network
from engine.search.settings import SearchSettings
from engine.search.stopping import Limits, StoppingRule
from engine.search.workers import NetworkWorker, RolloutWorker, Root, Worker
from native.cache import Cache
from native.position import Position
from native.statistics import Statistics

CACHE_SHARE = 0.2  # of the search's memory
SCORE_CENTRING = 0.8  # short of 1, so that a lead is still worth enlarging
VARIATION_LENGTH = 20
SMALLEST_PRIOR = 1e-12


class Search:
    def __init__(
        self,
        network: Network | None,
        settings: SearchSettings,
        *,
        threads: int,
        megabytes: float,
        random: np.random.Generator,
    ) -> None:
        self.network, self._settings = network, settings
        self._threads, self._megabytes, self._random = threads, megabytes, random
        self._helpers = ThreadPoolExecutor(max(threads - 1, 1), "search")
        self._workers: list[Worker] = []
        self._sides = (0, 0)
        self._root: Root | None = None
        self._network_priors: Floats | None = None  # the root's, before any noise or ban

    @property
    def settings(self) -> SearchSettings:
        return self._settings

    @settings.setter
    def settings(self, settings: SearchSettings) -> None:
        if settings.batch_size != self._settings.batch_size:
            self.forget()
        elif settings != self._settings:
            self.drop_tree()
        self._settings = settings

    def drop_tree(self) -> None:
        self._root = None

    def forget(self) -> None:
        """Drop the tree and the cached evaluations."""
        self._root, self._sides = None, (0, 0)

    @property
    def evaluations(self) -> int:
        """By the network, since the board last changed size."""
        return sum(worker.evaluations for worker in self._workers)

    def run(
        self,
        position: Position,
        limits: Limits,
        allowed: NDArray[np.bool_] | None = None,
        pass_prior: float = 0,
        bans: Bans | None = None,
    ) -> Statistics:
        """Search the `allowed` moves, giving the pass a prior of at least `pass_prior`.

        Visits kept from earlier searches count towards the limit. At least one move is visited.
        """
        start = time.monotonic()
        allowed = without_banned(
            position.legal_moves() if allowed is None else allowed, position, bans
        )
        with self._abandoned_on_error():
            self._move_root(Root(position.copy(), bans if reach_deep(bans) else None))
            self._visit_until(1)
            if limits.seconds or self._tree.is_full:  # copying a large tree takes time
                self._compact()
            self._prepare_root(allowed, pass_prior)
            if allowed.sum() > 1 or not limits.stop_early:
                self._grow(limits, start)
        return self.statistics()

    def resume(self, limits: Limits) -> None:
        """Go on with the last search. Its visits count towards the limit, but not its time."""
        with self._abandoned_on_error():
            self._grow(limits, time.monotonic())

    @property
    def visits(self) -> int:
        return self._tree.visits

    def statistics(self) -> Statistics:
        return self._tree.statistics(VARIATION_LENGTH)

    def root_priors(self) -> Floats:
        return self._tree.root_priors()

    @contextmanager
    def _abandoned_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self._root = None  # its tree may hold leaves that will never be evaluated
            raise

    def _move_root(self, root: Root) -> None:
        position, last = root.position, self._root
        # A ban's depth counts from its root, so a tree grown under one serves no other search.
        may_reuse = last is not None and last.bans is None and root.bans is None
        moves = position.moves_since(last.position) if last and may_reuse else None
        self._workers = self._workers_for(position)
        if moves is None:
            self._tree = self.settings.tree(position.pass_move, self._megabytes * (1 - CACHE_SHARE))
        for move in moves or ():
            self._tree.advance(move)
        if moves != []:
            self._network_priors = None
        self._root = root
        rule = self.settings.selection()
        for worker in self._workers:
            worker.start(self._tree, root, rule, int(self._random.integers(2**63)))

    def _workers_for(self, position: Position) -> list[Worker]:
        if self._sides == (position.width, position.height):
            return self._workers
        workers: list[Worker] = [RolloutWorker() for _ in range(self._threads)]
        if self.network and not self.settings.rollouts:
            cache = Cache(position.pass_move + 1, self._megabytes * CACHE_SHARE)
            size = self.settings.batch_size
            workers = [NetworkWorker(self.network, position, size, cache) for _ in workers]
        self._sides = (position.width, position.height)
        return workers

    def _prepare_root(self, allowed: NDArray[np.bool_], pass_prior: float) -> None:
        if self._network_priors is None:
            self._network_priors = self._tree.root_priors()
        priors = self._network_priors ** (1 / self.settings.root_temperature)
        priors = np.maximum(priors, SMALLEST_PRIOR) * allowed
        priors /= priors.sum()
        if noise := self.settings.noise:
            concentration = np.full(
                allowed.sum(), self.settings.noise_concentration / allowed.sum()
            )
            priors[allowed] += noise * (self._random.dirichlet(concentration) - priors[allowed])
        priors[-1] = max(priors[-1], pass_prior) * allowed[-1]
        self._tree.set_root_priors(priors)
        while not self._tree.statistics().branches:
            self._visit_until(self._tree.visits + 1)

    def _visit_until(self, visits: int) -> None:
        while self._tree.visits < visits:
            if self._tree.is_full:
                self._tree.compact()
            self._workers[0].step(visits)

    def _compact(self) -> None:
        assert self._root is not None
        blacks_score = self._tree.statistics().score * self._root.position.to_move.sign
        self._tree.compact(SCORE_CENTRING * blacks_score)

    def _grow(self, limits: Limits, start: float) -> None:
        budget, should_stop = limits.visits, StoppingRule(self._tree, limits, self.settings, start)
        while self._tree.visits < budget and not should_stop():
            if self._tree.is_full:
                self._compact()
            halt = Event()
            helping = [
                self._helpers.submit(self._work, worker, budget, halt, lambda: False)
                for worker in self._workers[1:]
            ]
            try:
                self._work(self._workers[0], budget, halt, should_stop)
            finally:
                for helper in helping:
                    helper.result()

    def _work(
        self, worker: Worker, budget: int, halt: Event, should_stop: Callable[[], bool]
    ) -> None:
        tree = self._tree
        try:
            while (visits := tree.visits) < budget:
                if halt.is_set() or tree.is_full or should_stop():
                    return
                worker.step(budget)
                if tree.visits == visits:
                    halt.wait(1e-4)  # every path is blocked until another thread delivers
        finally:
            halt.set()
