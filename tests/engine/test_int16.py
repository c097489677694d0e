from collections import Counter
from pathlib import Path

import numpy as np
import onnx
import onnx.parser
import pytest
from onnx import numpy_helper

from kosumi.engine.network.comparison import disagreement, evaluate_each, sample_game
from kosumi.engine.network.int16.network import LAYERS, Int16Network, rewrite
from kosumi.engine.network.katago.convert import convert
from kosumi.engine.network.precision import Precision
from kosumi.engine.network.runtime import Network, open_session
from kosumi.native.board.position import Position
from kosumi.native.features.planes import KataGoV7
from kosumi.native.kernels import layers
from tests.engine.tiny_katago import TinyKataGo
from tests.helpers import evaluate

BEST = layers.INSTRUCTION_SETS[-1]
WEIGHTS = {
    "three": (6, 6, 3, 3),
    "one": (6, 6, 1, 1),
    "seven": (6, 6, 7, 7),
    "halves": (6, 3, 3, 3),
    "vector": (6,),
    "channels": (6, 1, 1),
    "rows": (1, 6, 5, 1),
    "points": (1, 6, 5, 7),
}
CONV = "Conv<pads = [1, 1, 1, 1]>"


def kinds_of_node(graph):
    return Counter(node.op_type for node in onnx.load_from_string(graph).graph.node)


@pytest.mark.parametrize(
    ("body", "fused", "left"),
    [
        (
            f"""a = {CONV}(x, three, vector)
            b = BatchNormalization(a, vector, vector, vector, vector)
            c = Add(x, b)
            y = Relu(c)""",
            1,
            "",
        ),
        (f"a = {CONV}(x, three) b = Conv(x, one) c = Add(a, b) y = Mish(c)", 2, ""),
        (f"a = {CONV}(x, three) b = Sigmoid(a) y = Mul(a, b)", 1, ""),
        (f"a = {CONV}(x, three) b = Sigmoid(a) y = Mul(x, b)", 1, "Sigmoid Mul"),
        ("a = Conv(x, one) b = Mul(channels, a) c = Relu(b) d = Conv(c, one) y = Add(d, a)", 2, ""),
        ("a = Conv(x, one) b = Add(a, points) y = Relu(b)", 1, ""),
        ("a = Conv(x, one) b = Add(a, rows) y = Relu(b)", 1, "Add Relu"),
        ("a = Conv(x, one) y = Add(a, a)", 1, "Add"),
        ("a = Conv(x, one) b = Mul(a, channels) y = Tanh(b)", 1, "Tanh"),
        ("a = Conv(x, one) b = Relu(a) c = Mish(a) y = Sub(b, c)", 1, "Relu Sub"),
        ("y = Conv(x, one) unused = Relu(y)", 1, ""),
        ("a = Conv(x, one) y = Conv<pads = [3, 3, 3, 3]>(a, seven)", 1, "Conv"),
        ("a = Conv(x, one) y = Conv<pads = [1, 1, 1, 1], group = 2>(a, halves)", 1, "Conv"),
        ("a = Conv(x, three) y = Conv(a, one)", 1, "Conv"),
        ("a = Conv<strides = [2, 2]>(x, one) y = Conv(a, one)", 1, "Conv"),
    ],
)
def test_any_graph_keeps_its_meaning(body, fused, left):
    model = onnx.parser.parse_model(f"""
        <ir_version: 9, opset_import: ["" : 18]>
        odd (float[batch, 6, height, width] x) => (float[?, ?, ?, ?] y) {{ {body} }}
    """)
    random = np.random.default_rng(0)
    for name, shape in WEIGHTS.items():
        values = random.uniform(0.5, 1, shape) if name == "vector" else random.normal(0, 0.3, shape)
        model.graph.initializer.append(numpy_helper.from_array(values.astype(np.float32), name))
    feed = {"x": random.normal(size=(2, 6, 5, 7)).astype(np.float32)}
    [expected] = open_session(model.SerializeToString()).run(None, feed)
    graph, unpacked = rewrite(model.SerializeToString(), 7, 5, BEST)
    session = open_session(graph, operators=layers.__file__)
    assert session.run(None, feed | {LAYERS: layers.pack(unpacked)})[0] == pytest.approx(
        expected, abs=0.01
    )
    kinds = kinds_of_node(graph)
    del kinds["Transpose"]
    assert kinds == Counter(Layer=fused) + Counter(left.split())


@pytest.mark.parametrize(
    ("blocks", "activation"),
    [
        (["ordinary", "pooling"], "RELU"),
        ([["ordinary", "pooling"], ["ordinary"]], "MISH"),
        ([["learned_attention", "feed_forward"], ["attention", "feed_forward"]], "SILU"),
    ],
)
@pytest.mark.parametrize("scaled", [False, True])
def test_a_trunk_stays_in_the_kernels_from_end_to_end(blocks, activation, scaled):
    inputs = KataGoV7().encode(Position(5, 5))
    content = convert(TinyKataGo(*inputs, 15, blocks, activation=activation, scaled=scaled).content)
    model = onnx.load_from_string(rewrite(content, 9, 9, BEST)[0])
    from_layers = {
        name for node in model.graph.node if node.op_type == "Layer" for name in node.output
    }
    readers = [node.op_type for node in model.graph.node if from_layers.intersection(node.input)]
    assert set(readers) == {"Layer", "AveragePool", "MaxPool", "Transpose"}
    assert readers.count("Transpose") == 2  # the policy and the ownership
    # With the sides fixed, ONNX Runtime works out the position codes once.
    assert not {"Conv", "Shape"} & {node.op_type for node in model.graph.node}


def test_each_size_of_batch_has_a_plan_of_memory_to_itself(bundled):
    network, keys = Int16Network(bundled.content, BEST), set()
    for rows in range(1, 1025):
        [plan] = network.inputs_for_run(rows).values()
        keys |= {plan.shape[0] ^ rows, plan.shape[0]}  # for a network without scalars, and with
    assert len(keys) == 2048


def test_mixed_precision_takes_eight_bits_only_where_it_is_safe(monkeypatch):
    blocks, position = ["learned_attention", "feed_forward", "ordinary"], Position(5, 5)
    content = convert(TinyKataGo(*KataGoV7().encode(position), 15, blocks).content)

    def coarse_layers():
        both = (rewrite(content, 5, 5, "plain", is_mixed=each)[1] for each in (False, True))
        return [
            not np.array_equal(*map(layers.pack, ([a], [b]))) for a, b in zip(*both, strict=True)
        ]

    monkeypatch.setattr(np, "empty", np.zeros)  # so that a packed layer's padding is equal too
    assert not any(coarse_layers())
    monkeypatch.setattr("kosumi.engine.network.int16.network.WIDE", 1)
    # They are the stem, attention's three layers, the feed-forward's two, and two 3x3 layers.
    assert coarse_layers()[:8] == [False, False, False, True, True, True, False, False]
    exact, mixed = Network(content), Int16Network(content, BEST, Precision.MIXED)
    assert mixed.precision == "mixed"
    assert evaluate(mixed, position)["policy"] == pytest.approx(
        evaluate(exact, position)["policy"], abs=0.02
    )


def test_a_file_that_the_first_release_converted_runs_in_the_kernels_as_a_new_one_does():
    """That release's `kosumi convert` made the file from this design."""
    blocks, position = [["learned_attention", "feed_forward"], "ordinary"], Position(5, 5)
    tiny = TinyKataGo(*KataGoV7().encode(position), 15, blocks, activation="MISH")
    old = (Path(__file__).parents[1] / "released/converted.onnx").read_bytes()
    new = convert(tiny.content)
    assert kinds_of_node(old)["Softmax"] == 2
    assert kinds_of_node(rewrite(old, 9, 9, BEST)[0]) == kinds_of_node(rewrite(new, 9, 9, BEST)[0])
    for network in (Network(old), Int16Network(old, BEST)):
        assert evaluate(network, position)["score"] == pytest.approx(tiny.lead, abs=0.1)
        assert network.metadata.has_attention


@pytest.mark.parametrize(("width", "height"), [(2, 2), (3, 8), (9, 9), (19, 19), (25, 7), (25, 25)])
def test_the_bundled_network_is_as_good_as_float32_on_any_board(bundled, width, height):
    int16 = Int16Network(bundled.content, BEST)
    positions = list(sample_game(bundled, width, 6, seed=0, start=Position(width, height)))
    error = disagreement(evaluate_each(bundled, positions), evaluate_each(int16, positions))
    assert error.policy_divergence < 1e-4
    assert error.win_rate_error < 2e-3
    assert int16.content == bundled.content


def test_board_sizes_share_the_packed_weights(bundled):
    int16 = Int16Network(bundled.content, BEST)
    small, large = (int16.session_for(side, side).fixed_inputs[LAYERS] for side in (5, 19))
    assert small is large
