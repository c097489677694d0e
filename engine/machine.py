"""What this computer offers the engine."""

import ctypes
import math
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

import psutil

MOST_DEFAULT_THREADS = 16  # With more threads, the tree's lock and the GIL eat the gain.
# Versions 2 and 1 of Linux's control groups each keep a limit in this folder and these files.
_MEMORY_LIMITS = {"": ("", ["memory.max"]), "memory": ("memory", ["memory.limit_in_bytes"])}
_CPU_LIMITS = {"": ("", ["cpu.max"]), "cpu": ("cpu", ["cpu.cfs_quota_us", "cpu.cfs_period_us"])}


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *granted_cores()])


@cache
def granted_cores(root: Path = Path("/")) -> list[int]:
    """List the limits that a container or service puts on the cores' time, in whole cores."""
    limits = _group_limits(root, _CPU_LIMITS)
    return [math.ceil(quota / period) for quota, period in limits if quota > 0]


def default_threads() -> int:
    """Give a thread to each physical core, as two on one core share its vector units."""
    physical = psutil.cpu_count(logical=False) or usable_cores()
    # A small virtual machine may call two cores one, and loses little if they really are one.
    return min(max(physical, 2), usable_cores(), MOST_DEFAULT_THREADS)


def total_megabytes(root: Path = Path("/")) -> float:
    """Return the machine's memory, or the limit of a container or service if that is lower."""
    limits = [limit for [limit] in _group_limits(root, _MEMORY_LIMITS)]
    return min([psutil.virtual_memory().total, *limits]) / 2**20


def _group_limits(root: Path, files: dict[str, tuple[str, list[str]]]) -> list[list[int]]:
    """Read the numbers in those files, for this process's control group and each above it."""
    limits = []
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", 2)
            own = PurePosixPath(group.lstrip("/"))
            for folder, names in (files[each] for each in controllers.split(",") if each in files):
                for place in (own, *own.parents):
                    with suppress(OSError, ValueError):  # The file is absent, or says "max".
                        paths = (root / "sys/fs/cgroup" / folder / place / name for name in names)
                        limits.append([int(n) for path in paths for n in path.read_text().split()])
    return limits


def spare_megabytes() -> float:
    """Return half the machine's memory, leaving the rest for the client and other programs."""
    return total_megabytes() / 2


def free_megabytes() -> float:
    """Return the most that this process could hold now, with no other program swapped out."""
    return (psutil.virtual_memory().available + psutil.Process().memory_info().rss) / 2**20


def release_freed_memory() -> None:
    """Ask the GNU C library to hand back the freed memory that it keeps between blocks in use."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # Other C libraries have no malloc_trim.
            ctypes.CDLL(None).malloc_trim(0)
