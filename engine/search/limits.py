"""When a search ends."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from kosumi.engine import timing
from kosumi.engine.go.clock import Budget
from kosumi.engine.network.timer import LeafTimer
from kosumi.engine.params import Params
from kosumi.engine.search.result import ranked
from kosumi.native.search.tree import MAX_VISITS, Tree

DEFAULT_SECONDS = 2.0  # for a move with no clock and no limit
LONGEST_THOUGHT = 120.0  # seconds on a clock, which in correspondence games may run to days
NO_CLOCK = Budget(math.inf, math.inf)
CHECKS = 20  # A search in extra time looks at its moves this often in each usual span.
CLOSE_RACE = 0.6  # the runner-up's share of the leader's visits
DECIDED = 0.9  # At this win value no move is hard.


@dataclass(frozen=True)
class Limits:
    """A search stops at whichever comes first."""

    visits: int = MAX_VISITS
    seconds: float = math.inf
    extra_seconds: float = 0  # beyond `seconds`, for as long as the best move is in doubt
    playouts: int = MAX_VISITS  # visits beyond those kept from earlier searches
    saves_time: bool = False  # If so, a move that is the only one allowed is not searched.
    # These are called between batches on the caller's thread; `report` once there is a result.
    is_interrupted: Callable[[], bool] = lambda: False
    report: Callable[[], None] = lambda: None

    @classmethod
    def for_move(cls, params: Params, budget: Budget = NO_CLOCK) -> "Limits":
        """The user's limits hold on a clock too. With none of them, a move takes a short time."""
        is_on_clock = math.isfinite(budget.usual)
        is_counted = bool(params.visits or params.playouts)
        if params.time is not None:
            cap = params.time
        elif is_on_clock:
            cap = LONGEST_THOUGHT
        else:
            cap = math.inf if is_counted else DEFAULT_SECONDS
        seconds = min(budget.usual, cap)
        extra_seconds = min(budget.longest, cap) - seconds if is_on_clock else 0
        # Time saved is worth having on a clock, or to a user who did not ask for a set amount.
        saves_time = budget.can_save if is_on_clock else params.time is None and not is_counted
        visits, playouts = params.visits or MAX_VISITS, params.playouts or MAX_VISITS
        return cls(visits, seconds, extra_seconds, playouts, saves_time)

    @classmethod
    def for_pondering(cls, params: Params) -> "Limits":
        visits = params.ponder_visits or params.visits or MAX_VISITS
        seconds = math.inf if params.ponder_time is None else params.ponder_time
        return cls(visits, seconds, playouts=params.ponder_playouts or MAX_VISITS)


class StoppingRule:
    """Says whether time is up or the caller has interrupted. Once it says so, it always does."""

    def __init__(
        self, tree: Tree, limits: Limits, params: Params, timer: LeafTimer, start: float
    ) -> None:
        self._tree, self._limits, self._params = tree, limits, params
        self._timer, self._start = timer, start
        self._first_visit, self._next_check = tree.visits, start + limits.seconds
        self._has_stopped = self.was_interrupted = False

    def __call__(self) -> bool:
        if not self._has_stopped:
            self._limits.report()
            self.was_interrupted = self._limits.is_interrupted()
            self._has_stopped = self.was_interrupted or self._is_out_of_time()
        return self._has_stopped

    def leaves_in_time(self) -> int:
        """Give the largest batch that may still be begun. Any thread may ask."""
        limits = self._limits
        return self._timer.leaves_by(self._start + limits.seconds + limits.extra_seconds)

    def _is_out_of_time(self) -> bool:
        if not (self._limits.seconds and self.leaves_in_time()):
            return True
        next_leaf_ends = timing.now() + self._timer.seconds
        if next_leaf_ends < self._next_check or self._tree.visits == self._first_visit:
            return False
        self._next_check = next_leaf_ends + self._limits.seconds / CHECKS
        return not self._is_in_doubt()

    def _is_in_doubt(self) -> bool:
        _, moves = self._tree.move_infos()
        leader = moves[0]
        if len(moves) < 2 or abs(leader.win) > DECIDED:
            return False
        is_close = moves[1].visits > CLOSE_RACE * leader.visits
        is_gaining = moves[1].utility > leader.utility
        return (is_close and is_gaining) or ranked(moves, self._params)[0] is not leader
