from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import numpy as np
import pytest
from hypothesis import given, settings
from onnx import helper

from kosumi.engine.network.runtime import open_session
from kosumi.engine.network.team import team
from kosumi.native.kernels import layers
from kosumi.native.kernels.layers import INSTRUCTION_SETS, Layer, pack
from tests.native.layer_cases import CASES, attention, convolution

every_instruction_set = pytest.mark.parametrize("instruction_set", INSTRUCTION_SETS)


def operator_on(case, instruction_set, **replaced):
    """A function that runs the case through the custom operator."""
    feed = {"input": case.input, "layers": pack([case.layer(instruction_set)])}
    feed |= {"offset": np.zeros(1, np.int64), "residual": case.residual}
    feed |= dict(zip(["cosines", "sines"], case.tables, strict=False)) | replaced
    names = ["" if array is None else name for name, array in feed.items()]
    feed = {name: feed[name] for name in names if name}
    outputs = list(case.expected)
    node = helper.make_node("Layer", names, outputs, domain="kosumi")
    types = {name: helper.np_dtype_to_tensor_dtype(array.dtype) for name, array in feed.items()}
    graph = helper.make_graph(
        [node],
        "one layer",
        [helper.make_tensor_value_info(name, kind, None) for name, kind in types.items()],
        [helper.make_tensor_value_info(name, types["input"], None) for name in outputs],
    )
    opsets = [helper.make_opsetid("", 18), helper.make_opsetid("kosumi", 1)]
    model = helper.make_model(graph, opset_imports=opsets, ir_version=9)
    session = open_session(model.SerializeToString(), operators=layers.__file__)
    return lambda: dict(zip(outputs, session.run(outputs, feed), strict=True))


@settings(max_examples=150)
@given(CASES)
def test_every_path_agrees_with_onnx_runtimes_operators(case):
    for instruction_set in INSTRUCTION_SETS:
        case.check(operator_on(case, instruction_set)())


@every_instruction_set
@pytest.mark.parametrize(
    ("channels", "kernel", "bits"),
    [(65536, 1, 16), (65536, 1, 8), (5, 1, 16), (1, 1, 16), (1, 1, 8), (3000, 3, 16), (700, 5, 16)],
)
def test_the_largest_sums_do_not_overflow(instruction_set, channels, kernel, bits):
    case = convolution((1, 2, 3, channels), 3, kernel, fill="ones", bits=bits)
    case.tolerance = 0.01 * abs(case.expected["sum"]).max()  # an overflow would be far more
    case.check(operator_on(case, instruction_set)())


@every_instruction_set
@pytest.mark.parametrize("poison", [np.nan, np.inf, -3e38])
def test_a_value_out_of_range_spoils_its_own_board_and_no_other(instruction_set, poison):
    for case in (convolution((2, 4, 4, 9), 5, 3, "relu"), attention((2, 3, 3), 1, 4, 4)):
        case.input[0, 1, 1, 0] = poison
        found, expected = operator_on(case, instruction_set)()["output"], case.expected["output"]
        assert np.isnan(found[0]).any()
        assert found[1].ravel() == pytest.approx(expected[1].ravel(), abs=case.tolerance)


@every_instruction_set
def test_threads_may_share_a_layer(instruction_set):
    run = operator_on(convolution((3, 9, 9, 40), 40, 3, "mish"), instruction_set)
    alone = run()["output"]
    with ThreadPoolExecutor(4) as pool:
        for together in pool.map(lambda _: run(), range(24)):
            assert (together["output"] == alone).all()


@settings(max_examples=40)
@given(CASES)
def test_a_team_gives_the_same_bits_as_one_thread(case):
    run = operator_on(case, INSTRUCTION_SETS[-1])
    alone = run()
    with mock.patch.object(team, "_most", 5), team.allowed(5):
        for size in (2, 5):
            team.grow_to(size)
            assert team.size == size
            assert all((output == alone[name]).all() for name, output in run().items())


@every_instruction_set
def test_eight_bits_survive_an_input_far_larger_than_the_rest(instruction_set):
    random = np.random.default_rng(0)
    case = convolution((1, 9, 9, 256), 32, 1, bits=8)
    case.input[..., 7] = 30 * random.choice([-1, 1], (9, 9))
    exact = case.input @ case.weights[0][:, :, 0, 0].T + case.weights[1]
    error = operator_on(case, instruction_set)()["sum"] - exact
    assert error.std() < 0.025 * exact.std()


def test_an_empty_batch_gives_an_empty_output():
    case = convolution((1, 5, 5, 3), 4, 3)
    assert operator_on(case, "plain", input=case.input[:0])()["output"].shape == (0, 5, 5, 4)


CONVOLUTION, ATTENTION = convolution((2, 4, 5, 3), 6, 3), attention((1, 2, 3), 2, 4, 4)
PACKED = pack([CONVOLUTION.layer("plain")])


@pytest.mark.parametrize(
    ("case", "replaced", "cause"),
    [
        (CONVOLUTION, {"input": CONVOLUTION.input[..., :2]}, "input does not fit"),
        (CONVOLUTION, {"input": CONVOLUTION.input[None]}, "input does not fit"),
        (CONVOLUTION, {"input": CONVOLUTION.input[:, :0]}, "board is empty"),
        (CONVOLUTION, {"residual": np.zeros((2, 4, 1, 6), np.float32)}, "residual does not fit"),
        (CONVOLUTION, {"residual": np.zeros((3, 1, 1, 6), np.float32)}, "residual does not fit"),
        (CONVOLUTION, {"offset": np.array([-64])}, "out of range"),
        (CONVOLUTION, {"offset": np.array([len(PACKED)])}, "out of range"),
        (CONVOLUTION, {"offset": np.array([4])}, "not aligned"),
        (CONVOLUTION, {"offset": np.array([64])}, "damaged"),
        (CONVOLUTION, {"layers": PACKED[:-64]}, "cut short"),
        (ATTENTION, {"sines": ATTENTION.tables[1][:1]}, "position codes"),
        (ATTENTION, {"sines": None}, "position codes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_the_operator_checks_its_arguments(case, replaced, cause):
    with pytest.raises(Exception, match=cause):
        operator_on(case, "plain", **replaced)()


@pytest.mark.parametrize(
    ("shape", "activation"),
    [
        ((2, 2, 7, 7), "relu"),
        ((2, 2, 1, 3), "relu"),
        ((2, 0, 1, 1), "relu"),
        ((3, 2, 1, 1), "swiglu"),
        ((2, 2, 3, 3), "swiglu"),
    ],
)
def test_a_layer_that_the_kernels_lack_is_refused(shape, activation):
    with pytest.raises(ValueError, match="no "):
        Layer.convolution("plain", np.zeros(shape), 0, 1, 0, activation=activation)


@pytest.mark.parametrize("thing", [Layer(), None, "layer"])
def test_only_a_whole_layer_can_be_packed(thing):
    with pytest.raises((ValueError, TypeError, AttributeError)):
        pack([thing])
