"""Uncertainty weighting and the optimistic policy, for networks that have those outputs."""

from dataclasses import replace

import numpy as np
import onnx.parser
import pytest

from kosumi.engine.network.description import Description
from kosumi.engine.network.runtime import Network, softmax
from kosumi.engine.search.driver import Search
from kosumi.engine.search.settings import SearchSettings
from kosumi.engine.search.stopping import Limits
from kosumi.native.board.position import Position
from kosumi.native.features.planes import Zero
from kosumi.native.search.go_environment import GoEnvironment
from kosumi.native.search.searcher import Evaluations, Searcher
from kosumi.native.search.tree import Tree
from tests.helpers import played

OFF = SearchSettings(symmetries=False, uncertainty=0, optimism=0, root_optimism=0)
ON = replace(OFF, uncertainty=0.25, optimism=1, root_optimism=0.2)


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
    Description(name="hopeful", features="zero", planes=3, outputs=outputs, **sides).stamp(model)
    return Network(model.SerializeToString())


def search(network, settings):
    return Search(network, settings, threads=1, megabytes=8, random=np.random.default_rng(0))


def test_the_root_and_the_nodes_below_it_each_have_their_optimism():
    engine = search(hopeful_network(), replace(ON, symmetry_pruning=False))
    position, logits = Position(3, 3), np.array([*range(9), -9], float)
    best = engine.run(position, Limits(visits=6), np.arange(10) == 4).branches[0]
    assert best.variation[:4] == (4, 8, 7, 6)  # an even policy would spread these visits
    position.play(4)
    logits[4] = -np.inf
    for optimism in (0.2, 0.6):
        engine.settings = replace(engine.settings, root_optimism=optimism)
        engine.run(position, Limits(visits=2))
        priors = engine.root.tree.root_statistics().priors
        assert priors == pytest.approx(softmax(optimism * logits), abs=1e-6)


@pytest.mark.parametrize(("settings", "weight"), [(OFF, 1), (ON, 0.25 / (0.1 + 1 / 32))])
def test_a_visit_weighs_by_the_networks_own_error(settings, weight):
    found = search(hopeful_network(), settings).run(Position(3, 3), Limits(visits=4))
    assert [branch.visit_weight for branch in found.branches] == pytest.approx(
        [weight] * len(found.branches)
    )


def test_a_sure_estimate_outweighs_a_doubtful_one_and_score_error_counts():
    tree, zeros = Tree(26, 1, uncertainty=0.25, static_score=0.1), np.zeros((1, 26), np.float32)
    buffers = np.zeros((1, 3, 5, 5), np.float32), np.zeros((1, 0), np.float32)
    searcher = Searcher(
        tree, GoEnvironment(Position(5, 5), 0, Zero(1), *buffers), ON.selection(), 0
    )
    for visits, win, score_error in ((1, 0.5, 0), (2, 0.5, 10)):
        searcher.gather(1, visits)
        win, nothing, score_error = np.array([[win], [0], [score_error]], np.float32)
        searcher.deliver(Evaluations(zeros, win, nothing, nothing, None, nothing, score_error))
    doubtful = 0.25 / (10 * 0.1 / np.pi + 1 / 32)  # the utility's slope is 0.1 * (2 / pi) / 2
    for _ in ("before", "after compaction"):
        assert tree.statistics().win == pytest.approx(0.5 * (8 - doubtful) / (8 + doubtful))
        tree.compact()


def test_a_network_without_those_outputs_is_searched_as_ever(bundled):
    off, on = (search(bundled, each).run(played("E5 C4"), Limits(visits=60)) for each in (OFF, ON))
    assert off == on
