import re
from types import SimpleNamespace

import numpy as np
import pytest

from kosumi.engine import memory
from kosumi.engine.errors import KosumiError
from kosumi.engine.network.loading import open_network
from kosumi.engine.network.runtime import CPU, SEARCH_OUTPUTS, Batch
from tests.gtp.conversation import new_session, talk


def network_of(megabytes, precision="float32"):
    return SimpleNamespace(
        content=range(megabytes * 2**20) if precision == "int16" else bytes(megabytes * 2**20),
        precision=precision,
        provider=CPU,
        is_latent=False,
        features=SimpleNamespace(planes=22),
        description=SimpleNamespace(state_channels=0, has_attention=False),
    )


LARGE = network_of(40, "int16")


@pytest.fixture(autouse=True)
def machine_with(monkeypatch):
    def give(megabytes):
        monkeypatch.setattr(memory, "total_megabytes", lambda: megabytes)
        monkeypatch.setattr(memory, "spare_megabytes", lambda: megabytes / 2)

    monkeypatch.setattr(memory, "default_threads", lambda: 16)
    give(16_000)
    return give


def advised(call, *arguments):
    with pytest.raises(KosumiError, match="give") as refusal:
        call(*arguments)
    return int(re.search(r"--memory (\d+)", str(refusal.value))[1])


def test_default_threads_give_way_to_the_cap():
    assert memory.share_out(1024, None, None, 8).threads == 16
    assert 1 < memory.share_out(1024, None, LARGE, 8).threads < 16


@pytest.mark.parametrize("threads", [None, 1, 16])
@pytest.mark.parametrize("searches", [1, 4])
@pytest.mark.parametrize("precision", ["int16", "int8", "float32"])
def test_the_advice_is_the_least_that_is_accepted(threads, searches, precision):
    terms = threads, network_of(9, precision), 8, searches
    cap = advised(memory.share_out, 50, *terms)
    assert advised(memory.share_out, cap - 10, *terms) == cap
    assert memory.share_out(cap, *terms).threads == (threads or 1)


def test_advice_for_a_larger_batch_is_accepted_too():
    given = memory.share_out(1024, None, LARGE, 8)
    cap = advised(memory.megabytes_left, given, LARGE, (8, 1024))
    enough = memory.share_out(cap, given.threads, LARGE, 8)
    assert 8 <= memory.megabytes_left(enough, LARGE, (8, 1024)) < 18


@pytest.mark.parametrize("searches", [1, 4])
def test_with_no_cap_the_largest_network_gets_every_core(searches):
    assert memory.share_out(None, None, network_of(280, "int16"), 8, searches).threads == 16


def test_with_no_cap_a_small_machine_is_not_overrun(machine_with):
    assert memory.share_out(None, None, None, 8) == memory.share_out(1024, None, None, 8)
    machine_with(600)
    assert memory.share_out(None, None, None, 8) == memory.share_out(300, None, None, 8)
    assert memory.share_out(None, None, LARGE, 8) == memory.share_out(540, None, LARGE, 8)
    with pytest.raises(KosumiError, match="though this machine has 600 MB"):
        memory.share_out(None, None, network_of(280, "int16"), 8)


def test_a_larger_batch_takes_from_the_search_or_is_refused():
    session = new_session(open_network())
    search = session.player().search
    [refusal] = talk(session, "kosumi-param batch_size 256")
    assert ("--memory" in refusal, search.settings.batch_size) == (True, 8)
    assert talk(session, "kosumi-param batch_size 64") == ["="]
    assert 8 < search.megabytes < 16
    talk(session, "kosumi-param batch_size 8")
    assert search.megabytes == pytest.approx(16)


def test_a_batch_that_runs_in_pieces_gives_each_row_its_own_answer():
    network = open_network()
    whole, one = (Batch(network, 25, 25, size, SEARCH_OUTPUTS) for size in (9, 1))
    whole.planes[:] = np.random.default_rng(0).integers(2, size=whole.planes.shape)
    whole.run(9)
    for row in (0, 4, 8):
        one.planes[0] = whole.planes[row]
        one.run(1)
        assert whole.outputs["policy"][row] == pytest.approx(one.outputs["policy"][0], abs=1e-3)
