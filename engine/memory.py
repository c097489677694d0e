"""Keeping the whole process under a cap on its memory. All sizes are in megabytes.

Each part is reckoned from the network and the settings, with a margin over what was measured, so
the same command always needs the same cap.
"""

import math
from typing import NamedTuple

import psutil

from kosumi.engine.errors import KosumiError
from kosumi.engine.machine import default_threads, spare_megabytes, total_megabytes
from kosumi.engine.network.precision import Precision
from kosumi.engine.network.runtime import CPU, POINTS_PER_RUN, Network
from kosumi.engine.search.driver import Search
from kosumi.engine.search.settings import SearchSettings
from kosumi.native.board.position import LARGEST_SIDE

PROGRAM = 100  # Python and the libraries
INPUT = 30  # a record or a query, while it is read
SMALLEST_SEARCH = 8  # for all the trees and caches
USUAL_CAP, USUAL_SEARCH = 1024, 256  # with no cap given: the least in all, and for the searches
MOST_OF_MACHINE = 0.9  # and the most, which only a network that needs it gets
THREADS_SHARE = 0.85  # the most of the free memory that goes to threads that nobody asked for
# In copies of the network's file: a session for one board size, and more while one is built.
SESSION, INT16_SESSION, BUILDING = 1.1, 3.3, 2.5
# For POINTS_PER_RUN, by the root of the weights' size, as they grow with the network's width.
# Outside the int16 kernels, attention holds a weight for every pair of points.
ACTIVATIONS, PLAIN_ATTENTION_ACTIVATIONS = 11, 26
STACK = 1 / 4
LEAF = 1 / 64  # its path through the tree, and the network's outputs
_ROUNDING = 1e-6


class Resources(NamedTuple):
    threads: int
    megabytes: float  # for each search's tree and cache


def share_out(
    cap: float | None,
    threads: int | None,
    network: Network | None,
    batch_size: int,
    searches: int = 1,
    human: Network | None = None,
) -> Resources:
    """Unless told, use the threads that fit. Too small a cap is refused with one that will do."""
    fixed, each_thread = _fixed(network, searches), _each_thread(network, batch_size, searches)
    if human:  # a second network, which evaluates one position at a time
        fixed += _fixed(human, 1) - PROGRAM
        each_thread += _each_thread(human, 1)
    if cap is None:
        all_threads = fixed + (threads or default_threads()) * each_thread / THREADS_SHARE
        affordable = min(all_threads + SMALLEST_SEARCH, MOST_OF_MACHINE * total_megabytes())
        cap = min(max(USUAL_CAP, all_threads + USUAL_SEARCH), max(spare_megabytes(), affordable))
    fitting = int(THREADS_SHARE * (cap - fixed - SMALLEST_SEARCH) / each_thread + _ROUNDING)
    threads = threads or max(1, min(default_threads(), fitting))
    taken = fixed + threads * each_thread
    if cap < taken + SMALLEST_SEARCH:
        raise KosumiError(f"{cap:.0f} MB of memory is too little; give {_advice(taken)}")
    return Resources(threads, (cap - taken) / searches)


def megabytes_left(
    given: Resources,
    network: Network | None,
    batch_sizes: tuple[int, int],
    other: float = 0,
    threads: int | None = None,
) -> float:
    """What a lone search keeps when its batch or `threads` change, or an `other` need grows."""
    threads = threads or given.threads
    before = given.threads * _each_thread(network, batch_sizes[0])
    after = threads * _each_thread(network, batch_sizes[1])
    left = given.megabytes + before - after - other
    if left < SMALLEST_SEARCH - _ROUNDING:
        advice = _advice(_fixed(network, 1) + after + other)
        raise KosumiError(f"too little memory for that; give --threads {threads} and {advice}")
    return left


def reconfigure(search: Search, settings: SearchSettings, threads: int | None = None) -> None:
    """Within the memory that a lone search has; or raise, and change nothing."""
    given, sizes = (
        Resources(search.threads, search.megabytes),
        (search.settings.batch_size, settings.batch_size),
    )
    left = megabytes_left(given, search.network, sizes, threads=threads)
    search.settings, search.megabytes = settings, left
    if threads and threads != search.threads:
        search.use_threads(threads)


def _advice(taken: float) -> str:
    needed, total = 10 * math.ceil((taken + SMALLEST_SEARCH) / 10), total_megabytes()
    return f"--memory {needed}" + f", though this machine has {total:.0f} MB" * (needed > total)


def _fixed(network: Network | None, searches: int) -> float:
    if network is None:
        return PROGRAM + INPUT
    file = len(network.content) / 2**20
    session = INT16_SESSION if network.precision == Precision.INT16 else SESSION
    sessions = searches * session * file  # each search may be on a board of its own size
    passing = max(INPUT, BUILDING * file)
    # Another provider's libraries cannot be foreseen.
    in_use = psutil.Process().memory_info().rss / 2**20 if network.provider != CPU else 0
    return max(PROGRAM, 100 * math.ceil(in_use / 100)) + file + sessions + passing


def _each_thread(network: Network | None, batch_size: int, searches: int = 1) -> float:
    """Each search has its own buffers, but only one at a time runs the network."""
    if network is None:
        return searches * STACK
    area = LARGEST_SIDE**2
    weights = len(network.content) / 2**20 * (4 if network.precision == Precision.INT8 else 1)
    points = batch_size * area if network.is_latent else min(batch_size * area, POINTS_PER_RUN)
    planes = network.features.planes + network.description.state_channels
    buffers = batch_size * (LEAF + planes * area * 4 / 2**20)
    is_plain_attention = network.precision != Precision.INT16 and network.description.has_attention
    factor = PLAIN_ATTENTION_ACTIVATIONS if is_plain_attention else ACTIVATIONS
    return searches * (STACK + buffers) + factor * math.sqrt(weights) * points / POINTS_PER_RUN
