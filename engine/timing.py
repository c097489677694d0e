"""The clock that every time limit and rate uses. It stands still while the computer sleeps."""

import ctypes
import sys
import time
from collections.abc import Callable

SHORTEST_SLEEP = 0.1  # seconds; Windows's count of sleep is exact only to a tick of 15.6 ms


def without_sleep(clock: Callable[[], float], asleep: Callable[[], float]) -> Callable[[], float]:
    """Take the seconds `asleep` off a `clock` that counts them, and keep its fine resolution."""
    slept = asleep()

    def awake() -> float:
        nonlocal slept
        reading, total = clock(), asleep()
        if total - slept > SHORTEST_SLEEP:
            slept, reading = total, clock()  # The sleep may have begun after the first reading.
        return reading - slept

    return awake


if sys.platform == "win32":
    _kernel = ctypes.PyDLL("kernel32")  # These calls are too short to be worth releasing the GIL.
    _kernel.GetTickCount64.restype = ctypes.c_uint64

    def _seconds_asleep() -> float:
        since_boot, awake = _kernel.GetTickCount64(), ctypes.c_uint64()
        _kernel.QueryUnbiasedInterruptTime(ctypes.byref(awake))
        return float(since_boot / 1e3 - awake.value / 1e7)

    # Before Python 3.13, `monotonic` ticks too slowly on Windows to time a batch.
    now = without_sleep(time.perf_counter, _seconds_asleep)
else:
    now = time.monotonic  # Linux and macOS stop this clock during sleep.
