"""A worker's choice among the precisions of a network."""

import pytest

from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.runtime import CPU
from kosumi.native.features.planes import KataGoV7
from kosumi.training.domain import go_layout
from kosumi.training.selfplay import worker
from kosumi.training.selfplay.worker import FastestPrecision

NETWORK = BUNDLED.read_bytes()


@pytest.mark.parametrize("fastest", ["int16", "float32"])
def test_the_precisions_are_timed_once_and_the_fastest_is_kept(fastest, monkeypatch):
    timings = []

    def is_faster(rival, best, *_):
        timings.append((rival.precision, best.precision))
        return rival.precision == fastest

    monkeypatch.setattr(worker, "is_clearly_faster", is_faster)
    choice = FastestPrecision(CPU, go_layout(KataGoV7(), 5), rows=2)
    assert [choice.open(NETWORK).precision for _ in range(2)] == [fastest] * 2
    assert timings == [("int16", "float32")]


def test_a_graph_that_the_kernels_refuse_runs_as_it_is(monkeypatch):
    def refuse(*_):
        raise ValueError("it has branches or loops")

    monkeypatch.setattr("kosumi.engine.network.int16.network.rewrite", refuse)
    choice = FastestPrecision(CPU, go_layout(KataGoV7(), 5), rows=2)
    assert choice.open(NETWORK).precision == "float32"
