import logging
import shutil

import numpy as np
import onnx
import pytest

from kosumi.engine.errors import KosumiError
from kosumi.engine.network import comparison, loading
from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.evaluator import Batch, Evaluator
from kosumi.engine.network.file import int8_path
from kosumi.engine.network.loading import is_prepared, load_network
from kosumi.engine.network.metadata import Disagreement, NetworkError
from kosumi.engine.network.precision import Precision
from kosumi.native.kernels import layers
from tests.engine.tiny_katago import TinyKataGo


@pytest.fixture
def seconds(monkeypatch, private_cache):
    """What a run takes in each precision, by a clock that nothing else moves."""
    costs, now = {"int16": 1.0, "mixed": 0.8, "int8": 1.0, "float32": 3.0}, [0.0]

    class Timed(Batch):
        def run(self, count):
            now[0] += costs[self.network.precision]

    monkeypatch.setattr(comparison, "Batch", Timed)
    monkeypatch.setattr("kosumi.engine.timing.now", lambda: now[0])
    return costs


@pytest.mark.parametrize(
    ("costs", "expected"),
    [({"int8": 0.95}, "int16"), ({"int8": 0.5}, "int8"), ({"float32": 0.5}, "float32")],
)
def test_int16_is_taken_unless_another_precision_is_clearly_faster(seconds, costs, expected):
    seconds |= costs
    assert load_network().precision == expected
    seconds.clear()  # any timing would now fail
    assert load_network().precision == expected


@pytest.mark.parametrize(
    ("broken", "output", "spoil", "expected"),
    [
        ("int16", "policy", lambda policy: policy[::-1], "int8"),
        ("int16 int8", "value", lambda value: value + 0.2, "float32"),
        ("int16 int8", "score", lambda score: score + 4, "float32"),
        ("int16 int8", "value", lambda value: value * np.nan, "float32"),
    ],
)
def test_a_precision_that_disagrees_with_float32_is_never_chosen(
    monkeypatch, seconds, broken, output, spoil, expected
):
    evaluate = Evaluator.evaluate

    def wrong_once_there_are_stones(evaluator, position):
        outputs = evaluate(evaluator, position)
        if evaluator.network.precision in broken.split() and position.stones().any():
            outputs[output] = spoil(outputs[output])
        return outputs

    monkeypatch.setattr(Evaluator, "evaluate", wrong_once_there_are_stones)
    assert load_network().precision == expected
    seconds.clear()  # any timing would now fail
    assert load_network().precision == expected


def test_another_int8_file_is_checked_again(tmp_path, seconds):
    seconds["int8"], path = 0.1, tmp_path / shutil.copy(BUNDLED, tmp_path)
    shutil.copy(int8_path(BUNDLED), tmp_path)
    int8 = load_network(path)
    assert int8.precision == "int8"
    model = onnx.load_from_string(int8.content)
    int8.metadata.model_copy(update={"int8_error": Disagreement(1, 1)}).embed_in(model)
    onnx.save(model, int8_path(path))
    assert load_network(path).precision == "int16"


def test_another_processor_chooses_again(monkeypatch, seconds):
    assert load_network().precision == "int16"
    seconds["float32"] = 0.1
    monkeypatch.setattr(loading, "processor_name", lambda: "another")
    assert load_network().precision == "float32"


@pytest.mark.parametrize("fastest", ["int16", "float32"])
def test_int8_without_its_file_is_auto_and_says_so(tmp_path, caplog, seconds, fastest):
    seconds[fastest], path = 0.1, tmp_path / shutil.copy(BUNDLED, tmp_path)
    assert load_network(path, Precision.INT8).precision == fastest
    assert caplog.messages == [f"kosumi: {path} has no int8 file, so it plays in {fastest}"]


@pytest.mark.parametrize("name", [BUNDLED, int8_path(BUNDLED)], ids=["float32", "int8"])
def test_a_large_network_asked_for_in_int8_is_prepared_once(tmp_path, monkeypatch, seconds, name):
    monkeypatch.setattr(loading, "CHEAP_CHOICE_BYTES", 0)
    path = tmp_path / shutil.copy(name, tmp_path)
    assert is_prepared(BUNDLED, Precision.INT8)
    assert not is_prepared(path, Precision.INT8)
    load_network(path, Precision.INT8)
    assert is_prepared(path, Precision.INT8)


@pytest.mark.parametrize(("precision", "expected"), [("int16", "float32"), ("auto", "int8")])
def test_operators_that_cannot_be_registered_fall_back(
    monkeypatch, caplog, seconds, precision, expected
):
    with monkeypatch.context() as broken, caplog.at_level(logging.INFO):
        broken.setattr(layers, "__file__", __file__)
        assert load_network(precision=Precision(precision)).precision == expected
    assert "not using int16: ONNX Runtime refuses Kosumi's operators" in caplog.text
    assert load_network(precision=Precision(precision)).precision == "int16"


@pytest.mark.parametrize("name", layers.INSTRUCTION_SETS)
def test_the_environment_forces_an_instruction_set(monkeypatch, name):
    monkeypatch.setenv("KOSUMI_KERNELS", name)
    assert load_network(precision=Precision.INT16).instruction_set == name


def test_an_absent_instruction_set_lists_those_present(monkeypatch):
    monkeypatch.setenv("KOSUMI_KERNELS", "abacus")
    with pytest.raises(KosumiError, match="'abacus'; this processor runs plain"):
        load_network()


@pytest.mark.parametrize(("error", "expected"), [(0.5, "mixed"), (2, "int16")])
def test_a_transformer_plays_in_mixed_if_that_is_accurate(
    tmp_path, monkeypatch, seconds, error, expected
):
    path, evaluate = tmp_path / "transformer.bin", Evaluator.evaluate
    blocks = ["learned_attention", "feed_forward"]
    path.write_bytes(TinyKataGo(np.zeros((22, 3, 3)), np.zeros(19), 15, blocks).content)

    def coarse(evaluator, position):
        outputs = evaluate(evaluator, position)
        outputs["score"] = outputs["score"] + error * (evaluator.network.precision == "mixed")
        return outputs

    monkeypatch.setattr(Evaluator, "evaluate", coarse)
    assert load_network(path).precision == expected
    seconds.clear()  # any timing would now fail
    assert load_network(path).precision == expected


def test_any_network_may_be_asked_to_play_in_mixed_but_only_on_a_cpu():
    assert load_network(BUNDLED, Precision.MIXED).precision == "mixed"
    with pytest.raises(NetworkError, match="mixed runs only on the CPU"):
        load_network(BUNDLED, Precision.MIXED, "CUDAExecutionProvider")
