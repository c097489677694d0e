"""When a search ends."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from kosumi.engine.search.choice import rank
from kosumi.engine.search.settings import SearchSettings
from kosumi.native.search.tree import MAX_VISITS, Tree

CHECKS = 20  # of the tree's statistics, in one search
# Visits kept from earlier moves can make a lead that fresh reading would overturn, and the choice
# goes by value as well as by visits, so a lead must be more than out of reach.
EARLIEST_STOP, SAFE_LEAD = 0.3, 2.0  # a share of the search; a multiple of the visits to come
CLOSE_RACE = 0.6  # the runner-up's share of the leader's visits
SLOWEST_LEAF = 1.25  # as a multiple of the time expected
DECIDED = 0.9  # a win value at which no move is hard


@dataclass(frozen=True)
class Limits:
    """A search stops at whichever comes first."""

    visits: int = MAX_VISITS
    seconds: float = math.inf
    stop_early: bool = False  # whether time not used is worth saving
    extra_seconds: float = 0  # beyond `seconds`, for as long as the best move is in doubt
    # Called between batches, on the caller's thread, so it may also report on the search.
    is_interrupted: Callable[[], bool] = lambda: False
    playouts: int = MAX_VISITS  # visits beyond those kept from earlier searches


class LeafTimer:
    """How long a thread takes to evaluate one leaf. Threads may share it."""

    def __init__(self) -> None:
        self.seconds = 0.0

    def record(self, leaves: int, seconds: float) -> None:
        """A slower batch is believed at once and a faster one by halves. A stall is forgotten."""
        if leaves:
            each = seconds / leaves
            self.seconds = max(each, min((self.seconds + each) / 2, 2 * each))

    def leaves_by(self, deadline: float) -> int:
        """The largest batch that would be done by then."""
        left = max(deadline - time.monotonic(), 0)
        return int(min(left / max(SLOWEST_LEAF * self.seconds, 1e-6), MAX_VISITS))


class StoppingRule:
    """Once it has said to stop, it always does."""

    def __init__(
        self, tree: Tree, limits: Limits, settings: SearchSettings, timer: LeafTimer, start: float
    ) -> None:
        self._tree, self._limits, self._settings = tree, limits, settings
        self._timer, self._start = timer, start
        self._first_visit, self._first_asked = tree.visits, time.monotonic()
        self._next_check = 1 / CHECKS
        self._has_stopped = self.was_interrupted = False

    def __call__(self) -> bool:
        if not self._has_stopped:
            self.was_interrupted = self._limits.is_interrupted()
            self._has_stopped = self.was_interrupted or self._is_done()
        return self._has_stopped

    def leaves_in_time(self) -> int:
        """The largest batch that may still be begun. Any thread may ask."""
        return self._timer.leaves_by(
            self._start + self._limits.seconds + self._limits.extra_seconds
        )

    def _is_done(self) -> bool:
        limits, now = self._limits, time.monotonic()
        if not (limits.seconds and self.leaves_in_time()):
            return True
        seconds = now + self._timer.seconds - self._start
        new_visits = self._tree.visits - self._first_visit
        used = max(seconds / limits.seconds, new_visits / max(limits.visits - self._first_visit, 1))
        if used < self._next_check or not new_visits:
            return False
        self._next_check = min(used + 1 / CHECKS, 1 if used < 1 else math.inf)
        if used >= 1:
            return not self._is_in_doubt()
        settings = self._settings
        may_stop_early = limits.stop_early and settings.stop_early and not settings.temperature
        # The time before the first visit went on other things, and says nothing of the rate.
        rate = new_visits / max(now - self._first_asked, 1e-6)
        to_come = min(rate * (limits.seconds - seconds), limits.visits - self._tree.visits)
        return may_stop_early and used >= EARLIEST_STOP and self._lead() > SAFE_LEAD * to_come

    def _lead(self) -> int:
        leader, *others = rank(self._tree.statistics().branches, self._settings)
        return leader.visits - (others[0].visits if others else 0)

    def _is_in_doubt(self) -> bool:
        branches = self._tree.statistics().branches
        leader = branches[0]
        if len(branches) < 2 or abs(leader.win) > DECIDED:
            return False
        is_close = branches[1].visits > CLOSE_RACE * leader.visits
        is_gaining = branches[1].utility > leader.utility
        return (is_close and is_gaining) or rank(branches, self._settings)[0] is not leader
