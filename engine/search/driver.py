"""A search that lives from move to move, keeping what still applies of its tree."""

import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
from numpy.typing import NDArray

from engine.network.runtime import Floats, Network
from engine.search.settings import Limits, SearchSettings
from engine.search.workers import NetworkWorker, RolloutWorker, Worker
from native.cache import Cache
from native.position import Position
from native.statistics import Statistics

CACHE_SHARE = 0.2  # of the search's memory
SCORE_CENTRING = 0.8  # short of 1, so that a lead is still worth enlarging
VARIATION_LENGTH = 20
SMALLEST_PRIOR = 1e-12
CHECKS_FOR_EARLY_STOP = 20  # in one search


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
        self.settings = settings
        self._network, self._threads, self._megabytes = network, threads, megabytes
        self._random = random
        self._helpers = ThreadPoolExecutor(max(threads - 1, 1), "search")
        self._workers: list[Worker] = []
        self._sides = (0, 0)
        self._root: Position | None = None
        self._network_priors: Floats | None = None  # the root's, before any noise or ban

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
    ) -> Statistics:
        """Search the `allowed` moves, giving the pass a prior of at least `pass_prior`.

        Visits kept from earlier searches count towards the limit. At least one move is visited.
        """
        start = time.monotonic()
        try:
            self._move_root(position)
            allowed = position.legal_moves() if allowed is None else allowed
            self._prepare_root(allowed, pass_prior)
            if allowed.sum() > 1 or not limits.stop_early:
                self._grow_until(limits.visits, self._stopping_rule(limits, start))
        except BaseException:
            self._root = None  # its tree may hold leaves that will never be evaluated
            raise
        return self._tree.statistics(VARIATION_LENGTH)

    def _move_root(self, position: Position) -> None:
        moves = position.moves_since(self._root) if self._root else None
        self._workers = self._workers_for(position)
        if moves is None:
            self._tree = self.settings.tree(position.pass_move, self._megabytes * (1 - CACHE_SHARE))
        for move in moves or ():
            self._tree.advance(move)
        if moves != []:
            self._network_priors = None
        self._root = position.copy()
        rule = self.settings.selection()
        for worker in self._workers:
            worker.start(self._tree, position, rule, int(self._random.integers(2**63)))

    def _workers_for(self, position: Position) -> list[Worker]:
        if self._sides == (position.width, position.height):
            return self._workers
        workers: list[Worker] = [RolloutWorker() for _ in range(self._threads)]
        if self._network and not self.settings.rollouts:
            cache = Cache(position.pass_move + 1, self._megabytes * CACHE_SHARE)
            size = self.settings.batch_size
            workers = [NetworkWorker(self._network, position, size, cache) for _ in workers]
        self._sides = (position.width, position.height)
        return workers

    def _prepare_root(self, allowed: NDArray[np.bool_], pass_prior: float) -> None:
        self._visit_until(1)
        self._compact()
        if self._network_priors is None:
            self._network_priors = self._tree.root_priors()
        priors = np.maximum(self._network_priors, SMALLEST_PRIOR) * allowed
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
        blacks_score = self._tree.statistics().score * self._root.to_move.sign
        self._tree.compact(SCORE_CENTRING * blacks_score)

    def _grow_until(self, budget: int, should_stop: Callable[[], bool]) -> None:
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

    def _stopping_rule(self, limits: Limits, start: float) -> Callable[[], bool]:
        """True from the moment that time is up, or that the best move can no longer change."""
        tree, first_visit = self._tree, self._tree.visits
        may_stop_early = limits.stop_early and not self.settings.temperature
        next_check = 1 / CHECKS_FOR_EARLY_STOP

        def should_stop() -> bool:
            nonlocal next_check
            new_visits = tree.visits - first_visit
            time_used = (time.monotonic() - start) / limits.seconds if limits.seconds > 0 else 1
            used = max(time_used, new_visits / max(limits.visits - first_visit, 1))
            if used < 1 and may_stop_early and used >= next_check and new_visits:
                leader, runner_up, *_ = [branch.visits for branch in tree.statistics().branches] + [
                    0
                ]
                if leader - runner_up > new_visits * (1 - used) / used:
                    return True
                next_check = used + 1 / CHECKS_FOR_EARLY_STOP
            return used >= 1

        return should_stop
