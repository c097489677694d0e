"""Keeping the whole process under a cap on its memory. All sizes are in megabytes.

Each part is reckoned from the network and the settings, with a margin over what was measured, so
the same command always needs the same cap.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import psutil

from kosumi.engine.errors import KosumiError
from kosumi.engine.machine import default_threads, free_megabytes, spare_megabytes, total_megabytes
from kosumi.engine.network.precision import ON_KERNELS, Precision
from kosumi.engine.network.runtime import CPU, POINTS_PER_RUN, Network
from kosumi.engine.params import Params
from kosumi.native.board.position import LARGEST_SIDE

PROGRAM = 100  # Python and the libraries
INPUT = 30  # a record or a query, while it is read
SMALLEST_SEARCH = 8  # for the trees and the cache
CACHE_SHARE = 0.2  # of that memory
SMALLEST_TREES = (1 - CACHE_SHARE) * SMALLEST_SEARCH
USUAL_CAP, USUAL_SEARCH = 1024, 256  # with no cap given: the least in all, and for the searches
CROWDED_SEARCH = 64  # for the searches, however little other programs leave free
MOST_OF_MACHINE = 0.9  # the largest cap, which only a network that needs it gets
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
    megabytes: float  # for the trees and the cache


def share_out(
    cap: float | None,
    threads: int | None,
    networks: Sequence[Network],
    batch_size: int,
    board_sizes: int = 1,
) -> Resources:
    """Unless told, use the threads that fit. Too small a cap is refused with one that will do.

    The first network searches. Any other evaluates a few positions for each move.
    """
    fixed = _fixed(networks, board_sizes)
    each_thread = _each_thread(networks[0] if networks else None, batch_size, board_sizes)
    each_thread += sum(_each_thread(other, 1) for other in networks[1:])
    if cap is None:
        all_threads = fixed + (threads or default_threads()) * each_thread / THREADS_SHARE
        affordable = min(all_threads + SMALLEST_SEARCH, MOST_OF_MACHINE * total_megabytes())
        cap = min(max(USUAL_CAP, all_threads + USUAL_SEARCH), max(spare_megabytes(), affordable))
        least = fixed + (threads or 1) * each_thread / THREADS_SHARE + CROWDED_SEARCH
        cap = min(cap, max(free_megabytes(), least))
    fitting = int(THREADS_SHARE * (cap - fixed - SMALLEST_SEARCH) / each_thread + _ROUNDING)
    threads = threads or max(1, min(default_threads(), fitting))
    taken = fixed + threads * each_thread
    if cap < taken + SMALLEST_SEARCH:
        raise KosumiError(f"{cap:.0f} MB of memory is too little; give {_advice(taken)}")
    return Resources(threads, cap - taken)


def left(
    megabytes: float, network: Network | None, before: Params, after: Params, other: float = 0
) -> float:
    """Give what remains of the trees' `megabytes` once the settings change, or `other` is taken."""
    had, has = (each.threads * _each_thread(network, each.batch_size) for each in (before, after))
    if (remaining := megabytes + had - has - other) < min(megabytes, SMALLEST_TREES) - _ROUNDING:
        # The cache keeps its share of whatever cap is given.
        needed = (has - had + other) / (1 - CACHE_SHARE)
        advice = _advice(_fixed([network] if network else [], 1) + had + needed)
        raise KosumiError(
            f"too little memory for that; give --threads {before.threads} and {advice}"
        )
    return remaining


def _advice(taken: float) -> str:
    needed, total = 10 * math.ceil((taken + SMALLEST_SEARCH) / 10), total_megabytes()
    return f"--memory {needed}" + f", though this machine has {total:.0f} MB" * (needed > total)


def _fixed(networks: Sequence[Network], board_sizes: int) -> float:
    files = [len(network.content) / 2**20 for network in networks]
    # The int16 kernels' weights serve every board size, where ONNX Runtime's serve one.
    sessions = sum(
        file * (INT16_SESSION if network.precision in ON_KERNELS else board_sizes * SESSION)
        for network, file in zip(networks, files, strict=True)
    )
    passing = max(INPUT, BUILDING * max(files, default=0))
    # Another provider's libraries cannot be foreseen.
    has_provider = any(network.provider != CPU for network in networks)
    in_use = psutil.Process().memory_info().rss / 2**20 if has_provider else 0
    return max(PROGRAM, 100 * math.ceil(in_use / 100)) + sum(files) + sessions + passing


def _each_thread(network: Network | None, batch_size: int, board_sizes: int = 1) -> float:
    """A thread has buffers for each board size, and runs the network on one at a time."""
    if network is None:
        return STACK
    area = LARGEST_SIDE**2
    weights = len(network.content) / 2**20 * (4 if network.precision == Precision.INT8 else 1)
    points = batch_size * area if network.is_latent else min(batch_size * area, POINTS_PER_RUN)
    planes = network.features.planes + network.metadata.state_channels
    buffers = batch_size * (LEAF + planes * area * 4 / 2**20)
    is_plain_attention = network.precision not in ON_KERNELS and network.metadata.has_attention
    factor = PLAIN_ATTENTION_ACTIVATIONS if is_plain_attention else ACTIVATIONS
    return STACK + board_sizes * buffers + factor * math.sqrt(weights) * points / POINTS_PER_RUN
