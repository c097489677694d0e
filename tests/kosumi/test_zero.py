"""The network that learned from the rules alone."""

import numpy as np
import pytest

from kosumi.engine.network.bundled import BUNDLED, ZERO
from kosumi.engine.network.loading import open_network
from kosumi.reviewing.report import warning_for
from tests.helpers import evaluate, played, run_kosumi


def test_its_weights_are_tied_so_it_sees_every_symmetry_alike():
    position = played("E5 C4 D3 G7", 9)
    for path, is_tied in (ZERO, True), (BUNDLED, False):
        policies = [evaluate(open_network(path), position, each)["policy"] for each in range(8)]
        assert (np.ptp(policies, axis=0).max() < 1e-4) == is_tied


@pytest.mark.parametrize("size", [9, 13, 19])
def test_it_takes_the_cutting_stones_that_could_escape(size):
    black, white = "C4 C5 D6 E5 E4 F6", "D4 D5 C3 E3 F4 F5"
    stones = [f"play b {point}" for point in black.split()]
    stones += [f"play w {point}" for point in white.split()]
    commands = "\n".join([f"boardsize {size}", *stones, "genmove b\n"]).encode()
    options = "--model", "kosumi-zero", "--visits", 50, "--threads", 1, "--seed", 1
    assert run_kosumi(*options, commands=commands).stdout.split()[-1] == b"D3"


def test_a_review_warns_of_either_built_in_network():
    assert "small kosumi-zero network" in warning_for(open_network(ZERO))
    assert "small bundled network" in warning_for(open_network(BUNDLED))


@pytest.mark.slow
def test_training_goes_on_from_it_with_its_weights_tied(tmp_path):
    from tests.training.tiny import SELF_PLAY, train  # The other tests need no torch.

    quick = ["schedule.samples=16", "schedule.learning_rate=1e-6"]
    run = train("refine", tmp_path, *SELF_PLAY, *quick)
    assert run.stored_recipe().model.equivariant
    position = played("E5 C4 D3", 9)
    before, after = (evaluate(open_network(path), position) for path in (ZERO, run.latest_network))
    np.testing.assert_allclose(after["policy"], before["policy"], atol=0.01)
