"""Uncertainty weighting and the optimistic policy, for networks that have those outputs."""

import numpy as np
import onnx.parser
import pytest

from kosumi.engine.network.metadata import Metadata
from kosumi.engine.network.runtime import Network, softmax
from kosumi.engine.params import Params
from kosumi.engine.search.search import selection_rule
from kosumi.native.board.position import Position
from kosumi.native.features.planes import Zero
from kosumi.native.search.go_environment import GoEnvironment
from kosumi.native.search.searcher import Evaluations, Searcher
from kosumi.native.search.tree import Tree
from tests.helpers import engine_of, played, searched

ON = {"symmetries": False}
OFF = ON | {"uncertainty": 0, "optimism": 0, "root_optimism": 0}


def hopeful_network():
    """For 3x3: an even policy, the move's number as optimistic logit, and an error of 0.1."""
    model = onnx.parser.parse_model("""
        <ir_version: 9, opset_import: ["" : 18]>
        hopeful (float[batch, 3, height, width] planes) => (
            float[batch, n] policy, float[batch, n] optimistic_policy,
            float[batch] value, float[batch] value_error, float[batch] score_error
        )
        <
            int64[1] one = {1}, int64[4] pad = {0, 0, 0, 1}, float zero = {0}, float error = {0.1},
            float[10] numbers = {0, 1, 2, 3, 4, 5, 6, 7, 8, -9}
        >
        {
            summed = ReduceSum(planes, one)
            flat = Flatten(summed)
            nothing = Mul(flat, zero)
            policy = Pad(nothing, pad)
            optimistic_policy = Add(policy, numbers)
            value = ReduceSum<keepdims = 0>(nothing, one)
            value_error = Add(value, error)
            score_error = Mul(value, zero)
        }
    """)
    outputs = tuple(output.name for output in model.graph.output)
    sides = {"smallest_side": 3, "largest_side": 3}
    Metadata(name="hopeful", features="zero", planes=3, outputs=outputs, **sides).embed_in(model)
    return Network(model.SerializeToString())


def test_the_root_and_the_nodes_below_it_each_have_their_optimism():
    engine = engine_of(hopeful_network(), **ON)
    position, logits = Position(3, 3), np.array([*range(9), -9], float)
    best = searched(engine, position, 6, [4]).moves[0]
    assert best.variation[:4] == (4, 8, 7, 6)  # an even policy would spread these visits
    position.play(4)
    logits[4] = -np.inf
    for optimism in (0.2, 0.6):
        engine.params = engine.params.updated({"root_optimism": optimism})
        searched(engine, position, 2)
        priors = engine.last_search.tree.root_statistics().priors
        assert priors == pytest.approx(softmax(optimism * logits), abs=1e-6)
        assert engine.last_search.evaluations == 0  # The cache holds both policies.


@pytest.mark.parametrize(
    ("settings", "weight"),
    [(OFF, 1), (ON | {"use_uncertainty": False}, 1), (ON, 0.25 / (0.1 + 1 / 32))],
)
def test_a_visit_weighs_by_the_networks_own_error(settings, weight):
    moves = searched(engine_of(hopeful_network(), **settings), Position(3, 3), 4).moves
    assert [info.visit_weight for info in moves] == pytest.approx([weight] * len(moves))


def test_a_sure_estimate_outweighs_a_doubtful_one_and_score_error_counts():
    tree, values = Tree(26, 1, uncertainty=0.25, static_score=0.1), np.zeros((5, 1), np.float32)
    buffers = np.zeros((1, 3, 5, 5), np.float32), np.zeros((1, 0), np.float32)
    environment = GoEnvironment(Position(5, 5), 0, Zero(1), *buffers)
    evaluations = Evaluations(values, np.zeros((1, 26), np.float32))
    searcher = Searcher(tree, environment, selection_rule(Params()), 0, evaluations)
    for visits, score_error in (1, 0), (2, 10):
        searcher.gather(1, visits)
        values[:, 0] = 0.5, 0, 0, 0, score_error
        searcher.deliver()
    doubtful = 0.25 / (10 * 0.1 / np.pi + 1 / 32)  # the utility's slope is 0.1 * (2 / pi) / 2
    for _ in ("before", "after compaction"):
        assert tree.move_infos()[0].win == pytest.approx(0.5 * (8 - doubtful) / (8 + doubtful))
        tree.compact()


def test_a_network_without_those_outputs_is_searched_as_ever(bundled):
    off, on = (searched(engine_of(bundled, **each), played("E5 C4"), 60) for each in (OFF, ON))
    assert off.moves == on.moves
