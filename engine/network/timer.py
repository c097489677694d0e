"""Timing a network, so that no batch is begun that would end after a deadline."""

from kosumi.engine import timing
from kosumi.native.search.tree import MAX_VISITS

SLOWEST_LEAF = 1.25  # A leaf may take this many times as long as expected.
FIRST_RATE = 200.0  # visits a second, as a guess until a search has been timed


class LeafTimer:
    """How fast one network runs on one board size. Threads may share it."""

    def __init__(self) -> None:
        self.seconds = 0.0  # that one thread takes for one leaf
        self.visits_per_second = FIRST_RATE  # of the last search, on all its threads

    def record(self, leaves: int, seconds: float) -> None:
        """A slower batch is believed at once and a faster one by halves. A stall is forgotten."""
        if leaves:
            each = seconds / leaves
            self.seconds = max(each, min((self.seconds + each) / 2, 2 * each))

    def leaves_by(self, deadline: float) -> int:
        """Give the largest batch that one thread would finish by the deadline."""
        left = max(deadline - timing.now(), 0)
        return int(min(left / max(SLOWEST_LEAF * self.seconds, 1e-6), MAX_VISITS))
