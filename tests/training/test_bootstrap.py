"""Temporal-difference targets."""

import math

import numpy as np
import pytest
import torch

from kosumi.engine.errors import KosumiError
from kosumi.training.data.batch import batch_of
from kosumi.training.models.parts import Prediction
from kosumi.training.optimisation.bootstrap import bootstrapped
from kosumi.training.optimisation.learner import Learner
from kosumi.training.pipeline import build
from kosumi.training.recipes.loading import load_recipe
from kosumi.training.selfplay.replay import make_batch
from kosumi.training.selfplay.worker import domain_of
from tests.training.test_selfplay import FAST, self_play

HALF = math.log(3)  # the logit of an outcome whose mean is a half


@pytest.fixture(scope="module")
def game():
    return max(self_play(FAST, 4), key=lambda game: len(game.actions))


def batch_at(game, plies, **changes):
    """Make a batch of the positions before these plies, under the same symmetries every time."""
    game = game._replace(target_plies=np.array(plies), policy_ends=1 + np.arange(len(plies)))
    drawn = [(game, target) for target in range(len(plies))]
    config = FAST.replay.model_copy(update=changes)
    return make_batch(domain_of(FAST), drawn, config, 0, np.random.default_rng(0))


@pytest.mark.parametrize("territory_share", [0, 1])
@pytest.mark.parametrize("steps", [3, 4])
def test_the_later_position_is_turned_and_scored_as_its_earlier_one(game, steps, territory_share):
    plies, common = np.arange(len(game.actions) - steps), {"territory_share": territory_share}
    batch = batch_at(game, plies, td_steps=steps, td_share=0.75, **common)
    later = batch_at(game, plies + steps, td_steps=0, **common)
    assert torch.equal(batch.later_planes, later.planes)
    assert torch.equal(batch.later_scalars, later.scalars)
    assert set(batch.later_share.tolist()) == {0.75 * (-1) ** steps}


def test_near_the_end_the_result_is_the_whole_target(game):
    plies = len(game.actions) - np.array([5, 4, 1])
    assert batch_at(game, plies, td_steps=4, td_share=1).later_share.tolist() == [1, 0, 0]


def test_the_targets_mix_in_the_later_prediction_from_the_earlier_mover_s_view():
    ones = np.ones(3)
    batch = batch_of(
        **dict.fromkeys(("planes", "scalars", "policy", "outcome"), ones),
        score=10 * ones,
        ownership=np.ones((3, 2)),
        later_share=[0.5, -0.5, 0],
    )
    later = Prediction(
        win_logit=torch.full([3], HALF),
        score=torch.full([3], 4.0),
        score_spread=torch.full([3], 2.0),
        ownership_logit=torch.tensor([[HALF, 0]] * 3),
    )
    mixed = bootstrapped(batch, later)
    assert mixed.outcome.tolist() == pytest.approx([0.75, 0.25, 1])
    assert mixed.score.tolist() == [7, 3, 10]
    assert mixed.ownership.numpy() == pytest.approx(np.array([[0.75, 0.5], [0.25, 0.5], [1, 1]]))
    # Half of the result's deviation stays in the target, and so a quarter of its variance of 4.
    assert mixed.score_spread.square().tolist() == pytest.approx([3, 3, 0])
    assert bootstrapped(batch, Prediction(win_logit=later.win_logit)).score.tolist() == [10] * 3


def test_with_the_whole_share_the_learner_sees_nothing_of_a_distant_result(game):
    def losses(result, **changes):
        torch.manual_seed(0)
        learner = Learner(build(FAST.model, domain_of(FAST).layout), FAST, FAST.schedule)
        owners = np.full(25, result, np.int8)
        ended = game._replace(outcome=result, score=20 * result, ownership=owners)
        return learner.train_on(batch_at(ended, [1, 2, 4], **changes)).metrics

    assert losses(1, td_steps=2, td_share=1) == losses(-1, td_steps=2, td_share=1)
    assert losses(1, td_steps=0) != losses(-1, td_steps=0)


def test_muzero_refuses_them():
    with pytest.raises(KosumiError, match=r"leave replay\.td_steps at 0"):
        load_recipe("muzero", ["replay.td_steps=4"])
