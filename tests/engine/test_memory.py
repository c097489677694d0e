import math
import re
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from kosumi.engine import memory
from kosumi.engine.errors import KosumiError
from kosumi.engine.network.evaluator import PLAIN_OUTPUTS, Batch
from kosumi.engine.network.loading import open_network
from kosumi.engine.network.runtime import CPU
from kosumi.engine.params import Params
from tests.gtp.conversation import new_session, talk
from tests.helpers import KOSUMI


def network_of(megabytes, precision="float32"):
    return SimpleNamespace(
        content=range(megabytes * 2**20) if precision == "int16" else bytes(megabytes * 2**20),
        precision=precision,
        provider=CPU,
        is_latent=False,
        features=SimpleNamespace(planes=22),
        metadata=SimpleNamespace(state_channels=0, has_attention=False),
    )


LARGE = network_of(40, "int16")


@pytest.fixture(autouse=True)
def machine_with(monkeypatch):
    def give(megabytes, free=math.inf):
        monkeypatch.setattr(memory, "free_megabytes", lambda: free)
        monkeypatch.setattr(memory, "total_megabytes", lambda: megabytes)
        monkeypatch.setattr(memory, "spare_megabytes", lambda: megabytes / 2)

    monkeypatch.setattr(memory, "default_threads", lambda: 16)
    give(16_000)
    return give


def advised(call, *arguments):
    with pytest.raises(KosumiError, match="give") as refusal:
        call(*arguments)
    return int(re.search(r"--memory (\d+)", str(refusal.value))[1])


def test_default_threads_give_way_to_other_programs_but_the_engine_still_starts(machine_with):
    machine_with(16_000, free=900)
    assert memory.share_out(None, None, [LARGE], 8) == memory.share_out(900, None, [LARGE], 8)
    assert memory.share_out(4000, None, [LARGE], 8).threads == 16  # The user's cap is obeyed.
    machine_with(16_000, free=10)
    assert memory.share_out(None, None, [LARGE], 8).threads == 1
    assert memory.share_out(None, 6, [LARGE], 8).megabytes >= 64


def test_default_threads_give_way_to_the_cap():
    assert memory.share_out(1024, None, [], 8).threads == 16
    assert 1 < memory.share_out(1024, None, [LARGE], 8).threads < 16


@pytest.mark.parametrize("threads", [None, 1, 16])
@pytest.mark.parametrize("board_sizes", [1, 4])
@pytest.mark.parametrize("precision", ["int16", "int8", "float32"])
def test_the_advice_is_the_least_that_is_accepted(threads, board_sizes, precision):
    terms = threads, [network_of(9, precision)], 8, board_sizes
    cap = advised(memory.share_out, 50, *terms)
    assert advised(memory.share_out, cap - 10, *terms) == cap
    assert memory.share_out(cap, *terms).threads == (threads or 1)


def test_advice_for_a_larger_batch_is_accepted_too():
    given = memory.share_out(1024, None, [LARGE], 8)
    params = [Params(threads=given.threads, batch_size=size) for size in (8, 1024)]
    cap = advised(memory.left, 0.8 * given.megabytes, LARGE, *params)
    enough = memory.share_out(cap, given.threads, [LARGE], 8)
    assert 6 <= memory.left(0.8 * enough.megabytes, LARGE, *params) < 16


@pytest.mark.parametrize("board_sizes", [1, 4])
def test_with_no_cap_the_largest_network_gets_every_core(board_sizes):
    assert memory.share_out(None, None, [network_of(280, "int16")], 8, board_sizes).threads == 16


def test_with_no_cap_a_small_machine_is_not_overrun(machine_with):
    assert memory.share_out(None, None, [], 8) == memory.share_out(1024, None, [], 8)
    machine_with(600)
    assert memory.share_out(None, None, [], 8) == memory.share_out(300, None, [], 8)
    assert memory.share_out(None, None, [LARGE], 8) == memory.share_out(540, None, [LARGE], 8)
    with pytest.raises(KosumiError, match="though this machine has 600 MB"):
        memory.share_out(None, None, [network_of(280, "int16")], 8)


def test_a_larger_batch_takes_from_the_search_or_is_refused():
    session = new_session(open_network())
    engine = session.engine()
    usual = engine.tree_megabytes
    [refusal] = talk(session, "kosumi-param batch_size 256")
    assert ("--memory" in refusal, engine.params.batch_size) == (True, 8)
    assert talk(session, "genmove b; kosumi-param batch_size 64")[1] == "="
    assert engine.last_search is None  # Its tree had the memory that the batches now take.
    assert 6 < engine.tree_megabytes < usual
    talk(session, "kosumi-param batch_size 8")
    assert engine.tree_megabytes == pytest.approx(usual)


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak from /proc")
def test_a_real_process_stays_under_the_least_cap_that_is_accepted():
    start = [*KOSUMI, "--threads", "2", "--visits", "40", "--memory"]
    refusal = subprocess.run([*start, "50", "--model", "bundled"], input=b"", capture_output=True)
    cap = re.search(r"--memory (\d+)", refusal.stderr.decode())[1]
    with subprocess.Popen([*start, cap], stdin=-1, stdout=-1, text=True) as engine:
        engine.stdin.write("boardsize 25\ngenmove b\nboardsize 9\ngenmove b\nprotocol_version\n")
        engine.stdin.flush()
        assert not any(line.startswith("?") for line in iter(engine.stdout.readline, "= 2\n"))
        peak = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{engine.pid}/status").read_text())[1]
    assert 50 < int(peak) / 1024 < int(cap)


def test_a_batch_that_runs_in_pieces_gives_each_row_its_own_answer():
    network = open_network()
    whole, one = (Batch(network, 25, 25, size, PLAIN_OUTPUTS) for size in (9, 1))
    whole.planes[:] = np.random.default_rng(0).integers(2, size=whole.planes.shape)
    whole.run(9)
    for row in (0, 4, 8):
        one.planes[0] = whole.planes[row]
        one.run(1)
        assert whole.outputs["policy"][row] == pytest.approx(one.outputs["policy"][0], abs=1e-3)
