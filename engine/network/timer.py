"""Timing a network, so that no batch is begun that would end after a deadline."""

from kosumi.engine import timing
from kosumi.engine.network.team import team
from kosumi.native.search.tree import MAX_VISITS

SLOWEST_LEAF = 1.25  # A leaf may take this many times as long as expected.
FIRST_RATE = 200.0  # visits a second, as a guess until a search has been timed


class LeafTimer:
    """How fast one network runs on one board size. Threads may share it."""

    def __init__(self) -> None:
        self._core_seconds = 0.0  # for one leaf
        self._largest_team = 1  # that the network has had work for
        self.visits_per_second = FIRST_RATE  # of the last search, on all its threads

    @property
    def seconds(self) -> float:
        """The time that one leaf takes on the cores that the calling thread is allowed."""
        return self._core_seconds / min(team.cores, self._largest_team)

    def record(self, leaves: int, seconds: float) -> None:
        """A slower batch is believed at once and a faster one by halves. A stall is forgotten."""
        if leaves:
            self._largest_team = max(self._largest_team, team.size)
            each = team.size * seconds / leaves
            self._core_seconds = max(each, min((self._core_seconds + each) / 2, 2 * each))

    def leaves_by(self, deadline: float) -> int:
        """Give the largest batch that the calling thread would finish by the deadline."""
        left = max(deadline - timing.now(), 0)
        return int(min(left / max(SLOWEST_LEAF * self.seconds, 1e-6), MAX_VISITS))
