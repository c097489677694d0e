"""Waits that Ctrl-C can end, and whose limits leave out the time that the computer sleeps.

On Windows a wait on a lock, queue or process hears no Ctrl-C, and its timeout runs during sleep.
"""

import math
import queue
import subprocess
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from kosumi.engine import timing

SPELL_SECONDS = 0.2
KILL_SECONDS = 5.0  # A process that is stuck in the kernel does not end even when it is killed.

Result = TypeVar("Result")


def wait_in_spells(wait: Callable[[float], Result], seconds: float = math.inf) -> Result:
    """Call `wait` with short timeouts until it returns. Raise TimeoutError after `seconds`."""
    deadline = timing.now() + seconds
    while (remaining := deadline - timing.now()) > 0:
        with suppress(TimeoutError, queue.Empty, subprocess.TimeoutExpired):
            return wait(min(remaining, SPELL_SECONDS))
    raise TimeoutError


def end_process(process: "subprocess.Popen[bytes]", seconds: float) -> bool:
    """Give a child `seconds` to exit, and then kill it. Return whether it exited by itself."""
    try:
        wait_in_spells(process.wait, seconds)
    except TimeoutError:
        return False
    finally:
        process.kill()
        with suppress(TimeoutError):
            wait_in_spells(process.wait, KILL_SECONDS)
    return True
