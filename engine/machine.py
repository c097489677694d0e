"""What this computer offers the engine."""

import os

import psutil

from engine.errors import KosumiError
from engine.network.runtime import Network

MOST_DEFAULT_THREADS = 16  # beyond this the tree's lock and the GIL eat the gain
SMALLEST_SEARCH_MEGABYTES = 8
RESERVE_MEGABYTES = 40  # the runtime's own growth: graphs for other board sizes, SGF files
NETWORK_COPIES = 3  # alive at once while the graph is rebuilt for another board size


def default_threads() -> int:
    """The cores that this process may use."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, MOST_DEFAULT_THREADS)


def search_megabytes(limit: float, threads: int, network: Network | None) -> float:
    """What the tree and the cache may have, if the whole process is to stay within `limit`."""
    network_bytes = len(network.content) if network else 0
    # A thread's activations grow with the network's width, so with the root of its size.
    each_thread = 1 + 12 * (network_bytes / 2**20) ** 0.5
    taken: float = (psutil.Process().memory_info().rss + NETWORK_COPIES * network_bytes) / 2**20
    taken += RESERVE_MEGABYTES + threads * each_thread
    if limit - taken < SMALLEST_SEARCH_MEGABYTES:
        needed = round(taken + SMALLEST_SEARCH_MEGABYTES + 10, -1)
        raise KosumiError(f"{limit:.0f} MB of memory is too little; give --memory {needed:.0f}")
    return limit - taken
