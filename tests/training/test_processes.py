import os
import time
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager

import pytest

from kosumi.training import processes

PATIENCE = 60


@contextmanager
def one_process(monkeypatch):
    monkeypatch.setattr(processes, "STUCK_SECONDS", 0.5)
    pool = processes.ProcessPool(1)
    try:
        yield pool
    finally:
        pool.stop()


def test_an_idle_process_is_kept_and_a_stuck_one_is_ended(monkeypatch):
    with one_process(monkeypatch) as pool:
        pid = pool.submit(os.getpid).result(PATIENCE)
        time.sleep(1.2)
        assert pool.submit(os.getpid).result(PATIENCE) == pid
        with pytest.raises(BrokenProcessPool):
            pool.submit(time.sleep, 600).result(PATIENCE)


def test_a_busy_process_is_left_to_finish(monkeypatch):
    work = "import time\nend = time.monotonic() + 1.2\nwhile time.monotonic() < end: pass"
    with one_process(monkeypatch) as pool:
        assert pool.submit(exec, work, {}).exception(PATIENCE) is None
