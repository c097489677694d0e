import queue
import subprocess
import sys
from functools import partial

import pytest

from kosumi.engine import timing
from kosumi.engine.network.precision import Precision
from kosumi.engine.waits import SPELL_SECONDS, end_process, wait_in_spells
from kosumi.gtp.controller import EngineError, EngineProcess
from kosumi.startup import engine as startup
from tests.download_host import tiny_network


def test_a_timeout_that_ran_out_while_the_computer_slept_does_not_end_a_wait(monkeypatch):
    timeouts = []

    def wait(seconds):
        timeouts.append(seconds)
        if len(timeouts) < 100:
            raise queue.Empty
        return "answer"

    monkeypatch.setattr(timing, "now", lambda: 0.0)
    assert wait_in_spells(wait, 1) == "answer"
    assert set(timeouts) == {SPELL_SECONDS}


def test_a_wait_ends_at_its_limit():
    with pytest.raises(TimeoutError):
        wait_in_spells(partial(queue.SimpleQueue().get, True), 0.01)


@pytest.mark.parametrize(("sleep", "patience", "exits"), [(0, 60, True), (60, 0.01, False)])
def test_a_child_is_killed_only_if_it_does_not_exit(sleep, patience, exits):
    child = subprocess.Popen([sys.executable, "-S", "-c", f"import time; time.sleep({sleep})"])
    assert end_process(child, patience) is exits
    assert child.returncode is not None
    assert (child.returncode == 0) is exits


def test_an_engine_that_stops_reading_cannot_block_its_controller(monkeypatch):
    monkeypatch.setattr("kosumi.gtp.controller.QUIT_SECONDS", 0.01)
    engine = EngineProcess([sys.executable, "-S", "-c", "import time; time.sleep(600)"], 0.1)
    with pytest.raises(EngineError, match="did not answer"):
        engine.ask("more than a pipe holds " * 10**4)
    engine.close()


def test_a_network_still_loads_when_the_process_that_prepares_it_stalls(
    tmp_path, monkeypatch, caplog
):
    (path := tmp_path / "tiny.bin.gz").write_bytes(tiny_network())
    monkeypatch.setattr(startup, "PREPARING_SECONDS", 0)
    monkeypatch.setattr(startup, "PREPARING_SECONDS_PER_MEGABYTE", 0)
    options = startup.EngineOptions(path, precision=Precision.FLOAT32, megabytes=16)
    assert "katago_version" in startup.build_engine(options).playing_network.metadata.origin
    assert "stalled" in caplog.text
