"""The driver of many threads on one tree: what each does, and how many leaves each may hold."""

import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from threading import Condition, Event

from kosumi.engine import timing
from kosumi.engine.machine import usable_cores
from kosumi.engine.network.evaluator import Slot
from kosumi.engine.network.team import dealt, most_teams, team
from kosumi.engine.network.timer import LeafTimer
from kosumi.engine.search.limits import StoppingRule
from kosumi.engine.search.search import Search, deliver
from kosumi.native.search.searcher import Searcher
from kosumi.native.search.tree import MAX_VISITS

ROLLOUTS_PER_STEP = 128
VISITS_PER_LEAF = 32  # A leaf may be in flight for every 32 visits made.
BUDGET_PER_THREAD = 128  # One more thread starts at once for every 128 visits to be made.
BUDGET_PER_TEAM = 64  # If cores can share a leaf, one team starts for every 64 visits to be made.
LEAVES_PER_TEAM = 2  # More teams start later, while each would have so many leaves in flight.
FEWEST_LEAVES = 4  # A team needs time for so many, as with fewer cores each takes longer.
LONGEST_LEAD = 3  # A thread may get this many rounds of leaves ahead of the slowest.
BLOCKED_WAIT = 0.002  # A thread that finds no leaf waits at most this long for another's.


class Worker:
    """One thread's part in a search with no network. A run of rollouts counts as one leaf."""

    holds_leaves = False  # under virtual loss, for the whole of a step

    def __init__(self, searcher: Searcher) -> None:
        self.searcher, self.evaluations = searcher, 0

    def step(self, leaves: int, budget: int) -> int:
        """Evaluate up to so many leaves, and count them. The root's visits stay within `budget`."""
        self.searcher.roll_out(ROLLOUTS_PER_STEP, budget)
        return 1


class NetworkWorker(Worker):
    holds_leaves = True

    def __init__(self, searcher: Searcher, slot: Slot) -> None:
        super().__init__(searcher)
        self.slot = slot

    def step(self, leaves: int, budget: int) -> int:
        if count := self.searcher.gather(leaves, budget):
            self.evaluate(count)
            deliver(self.searcher)
            self.evaluations += count
        return count

    def evaluate(self, count: int) -> None:
        self.slot.batch.run(count)


def threads_used(threads: int, budget: int) -> int:
    """Say how many of the threads a search of `budget` visits puts to work from its start."""
    return min(threads, 1 + budget // BUDGET_PER_THREAD)


class LeafQuota:
    """How many leaves each thread may have in flight, in a search of `budget` visits.

    Virtual loss spreads them, so too many would flatten a small search. If `leaf_cores` can share
    one leaf, only a few threads take leaves, and each leads a team. If not, a long search, or one
    that only time limits, loses more by idle cores, so it soon gives each thread a leaf.
    """

    def __init__(
        self, threads: int, budget: int, leaf_cores: int = 1, expected: int = MAX_VISITS
    ) -> None:
        """`expected` is the leaves that there is still time for."""
        self._early, self._leaves_each, self._most_teams = threads_used(threads, budget), 1, threads
        if leaf_cores > 1:
            threads = min(threads, usable_cores())  # A helper spins, so it needs a core to itself.
            self._most_teams = min(most_teams(threads, leaf_cores), expected // FEWEST_LEAVES or 1)
            self._early = min(self._most_teams, math.ceil(min(budget, expected) / BUDGET_PER_TEAM))
            self._leaves_each = LEAVES_PER_TEAM
        self.budget, self.threads = budget, threads
        self._lead = threads_used(LONGEST_LEAD, budget)
        self._began_at = [budget] * threads  # the visits when each thread took its leaves

    def share(self, thread: int, visits: int) -> int:
        return dealt(self._in_flight(visits), thread, self._teams(visits))

    def cores(self, thread: int, visits: int) -> int:
        """Count the cores of a thread that has a share, its own included."""
        return dealt(self.threads, thread, self._teams(visits))

    def take(self, thread: int, visits: int) -> int:
        """Note that the thread has leaves, and say how far it may take the root's visits.

        A thread that has lost its core blocks its path, often the best, so the rest must not run
        on. In a small search they go in step, and choose the leaves that one thread's batch would.
        """
        oldest = min(self._began_at)
        self._began_at[thread] = visits
        return min(self.budget, oldest + self._lead * self._in_flight(visits))

    def give_back(self, thread: int) -> None:
        self._began_at[thread] = self.budget

    def _in_flight(self, visits: int) -> int:
        return max(1, visits // VISITS_PER_LEAF, min(self._early, visits))

    def _teams(self, visits: int) -> int:
        leaves = self._in_flight(visits)
        return min(self._most_teams, max(1, min(self._early, leaves), leaves // self._leaves_each))


class ThreadGroup:
    """The threads of one search. The caller's is number 0, and the others start when needed."""

    def __init__(self, search: Search, worker: Callable[[int], Worker], timer: LeafTimer) -> None:
        """`worker` gives the worker of the thread with that number."""
        self._search, self._tree, self._worker, self._timer = search, search.tree, worker, timer
        self._delivered, self._halt = Condition(), Event()

    def visit_until(self, visits: int) -> None:
        """Bring the root to so many visits on the caller's thread, one leaf at a time."""
        while self._tree.visits < visits:
            self._search.make_room()
            self._step(self._worker(0), 1, visits)

    def work(self, quota: LeafQuota, rule: StoppingRule) -> None:
        """Search until the budget, the rule or a full tree stops the threads."""
        others: list[Future[None]] = []
        self._halt.clear()
        with (
            ThreadPoolExecutor(max(quota.threads - 1, 1), "search") as pool,
            team.allowed(quota.threads),
        ):
            try:
                while not rule():
                    while quota.share(index := len(others) + 1, self._tree.visits):
                        worker = self._worker(index)
                        others.append(pool.submit(self._join_in, index, worker, quota, rule))
                    if not self._try_step(0, self._worker(0), quota, rule):
                        break
            finally:
                self._halt.set()
        for other in others:
            other.result()

    def _join_in(self, index: int, worker: Worker, quota: LeafQuota, rule: StoppingRule) -> None:
        try:
            with team.allowed(1):
                while self._try_step(index, worker, quota, rule):
                    pass
        finally:
            self._halt.set()

    def _try_step(self, index: int, worker: Worker, quota: LeafQuota, rule: StoppingRule) -> bool:
        visits = self._tree.visits
        team.allow(max(quota.cores(index, visits), 1))
        leaves = min(quota.share(index, visits), rule.leaves_in_time())
        if not leaves or visits >= quota.budget or self._halt.is_set() or self._tree.is_full:
            return False
        self._step(
            worker, leaves, quota.take(index, visits) if worker.holds_leaves else quota.budget
        )
        quota.give_back(index)
        with self._delivered:
            if self._tree.visits == visits:
                self._delivered.wait(BLOCKED_WAIT)
            else:
                self._delivered.notify_all()
        return True

    def _step(self, worker: Worker, leaves: int, budget: int) -> None:
        start = timing.now()
        self._timer.record(worker.step(leaves, budget), timing.now() - start)
