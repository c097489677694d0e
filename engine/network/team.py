"""Helper threads, which share each layer with the thread that runs a network.

A thread is allowed some cores, and starts as many helpers as its network has work for. They spin
between layers, and end with the allowance, so an idle engine has none.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from kosumi.engine.machine import usable_cores
from kosumi.native.kernels import layers

# A leaf with work for more cores than this comes from a network that is too large for the cache.
HEAVY_LEAF = 8
MOST_TEAMS = 4  # Each team reads all such a network's weights, so more would wait for the memory.


def most_teams(threads: int, leaf_cores: int) -> int:
    """Say how many of the threads should lead a team, if one leaf has work for `leaf_cores`."""
    return min(threads, MOST_TEAMS) if leaf_cores > HEAVY_LEAF else threads


def dealt(count: int, leader: int, leaders: int) -> int:
    """Give one leader's share of so many cores or leaves."""
    return len(range(count)[leader::leaders]) if leader < leaders else 0


class _OwnTeam(threading.local):
    """Each thread sees its own."""

    def __init__(self) -> None:
        self._counters, self._helpers = layers.Team(), list[threading.Thread]()
        self.cores = 1  # that it is allowed
        self._most = min(usable_cores(), layers.LARGEST_TEAM)

    @property
    def size(self) -> int:
        """Count the calling thread and its helpers."""
        return 1 + len(self._helpers)

    @contextmanager
    def allowed(self, cores: int) -> Iterator[None]:
        earlier = self.cores
        try:
            self.allow(cores)
            yield
        finally:
            self.allow(earlier)

    def allow(self, cores: int) -> None:
        """Change the allowance, inside a block of `allowed`."""
        self.cores = cores
        if self.size > cores:
            self._counters.lead(cores - 1)
            while self.size > cores:
                self._helpers[-1].join()
                self._helpers.pop()

    def grow_to(self, size: int) -> None:
        """Start helpers, as far as the allowance goes."""
        for member in range(self.size, min(size, self.cores, self._most)):
            helper = threading.Thread(target=self._counters.help, args=[member], daemon=True)
            try:
                self._counters.lead(member)
                helper.start()
                self._helpers.append(helper)
            except BaseException:  # After Ctrl-C it may yet start, and must find no team.
                self._counters.lead(0)
                self._counters, self._helpers = layers.Team(), []
                raise


team = _OwnTeam()
