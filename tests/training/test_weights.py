"""A worker's choice among the precisions of a network."""

import pytest

from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.file import int8_path
from kosumi.engine.network.runtime import CPU
from kosumi.native.features.planes import KataGoV7
from kosumi.training.domain import go_layout
from kosumi.training.selfplay import worker
from kosumi.training.selfplay.worker import FastestPrecision, Weights

BOTH = Weights(BUNDLED.read_bytes(), int8_path(BUNDLED).read_bytes())
ONLY_FLOAT32 = Weights(BOTH.float32)


@pytest.mark.parametrize(
    ("fastest_first", "without_int8"),
    [
        ("int8 int16 float32", "int16"),
        ("int8 float32 int16", "float32"),
        ("int16 int8 float32", "int16"),
        ("float32 int16 int8", "float32"),
    ],
)
def test_the_fastest_precision_is_kept_and_int8_is_asked_for_only_if_it_won(
    fastest_first, without_int8, monkeypatch
):
    order, timings = fastest_first.split(), []

    def is_faster(rival, best, *_):
        timings.append(rival.precision)
        return order.index(rival.precision) < order.index(best.precision)

    monkeypatch.setattr(worker, "is_clearly_faster", is_faster)
    choice = FastestPrecision(CPU, go_layout(KataGoV7(), 5), rows=2)
    assert (choice.open(ONLY_FLOAT32).precision, choice.wants_int8) == (without_int8, True)
    assert [choice.open(BOTH).precision for _ in range(2)] == [order[0]] * 2
    assert choice.wants_int8 == (order[0] == "int8")
    assert choice.open(ONLY_FLOAT32).precision == without_int8
    assert timings == ["int16", "int8"]


def test_a_graph_that_the_kernels_refuse_runs_as_it_is(monkeypatch):
    def refuse(*_):
        raise ValueError("it has branches or loops")

    monkeypatch.setattr("kosumi.engine.network.int16.network.rewrite", refuse)
    choice = FastestPrecision(CPU, go_layout(KataGoV7(), 5), rows=2)
    assert choice.open(ONLY_FLOAT32).precision == "float32"
