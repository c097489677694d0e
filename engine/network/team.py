"""Helper threads, which share each layer with the thread that runs a network.

A thread is allowed some cores, and starts as many helpers as its network has work for. They spin
between layers, and end with the allowance, so an idle engine has none.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from kosumi.engine.machine import usable_cores
from kosumi.native.kernels import layers

HEAVY_LEAF, MOST_TEAMS = 8, 4


def most_teams(threads: int, leaf_cores: int) -> int:
    """Say how many of the threads should run a network, one leaf of which has work for so many.

    Each team reads all the weights. A heavy network's come from the memory, which serves few.
    """
    return min(threads, MOST_TEAMS) if leaf_cores > HEAVY_LEAF else threads


class _OwnTeam(threading.local):
    """Each thread sees its own."""

    def __init__(self) -> None:
        self._counters, self._helpers = layers.Team(), list[threading.Thread]()
        self._cores, self._most = 1, min(usable_cores(), layers.LARGEST_TEAM)

    @property
    def size(self) -> int:
        """Count the calling thread and its helpers."""
        return 1 + len(self._helpers)

    @contextmanager
    def allowed(self, cores: int) -> Iterator[None]:
        earlier = self._cores
        try:
            self.allow(cores)
            yield
        finally:
            self.allow(earlier)

    def allow(self, cores: int) -> None:
        """Change the allowance, inside a block of `allowed`."""
        self._cores = cores
        if self.size > cores:
            self._counters.lead(cores - 1)
            while self.size > cores:
                self._helpers[-1].join()
                self._helpers.pop()

    def grow_to(self, size: int) -> None:
        """Start helpers, as far as the allowance goes."""
        for member in range(self.size, min(size, self._cores, self._most)):
            helper = threading.Thread(target=self._counters.help, args=[member], daemon=True)
            try:
                self._counters.lead(member)
                helper.start()
                self._helpers.append(helper)
            except BaseException:  # Ctrl-C must not leave a helper that nobody dismisses.
                self._counters.lead(self.size - 1)
                raise


team = _OwnTeam()
