import numpy as np
import pytest
import torch

from kosumi.engine.network.evaluator import PLAIN_OUTPUTS, Batch
from kosumi.engine.network.runtime import CPU, Network, softmax
from kosumi.native.board.symmetry import oriented_moves
from kosumi.native.features.patterns import Patterns, RolloutPolicy
from kosumi.native.search.latent_environment import FROM_OBSERVATION
from kosumi.training.data.batch import batch_of
from kosumi.training.domain import go_layout
from kosumi.training.models.export import Exporter
from kosumi.training.models.parts import expectation
from kosumi.training.models.rollout import RolloutModel
from kosumi.training.models.stacks import TransferTrunk, plain_policy
from kosumi.training.optimisation.losses import policy_loss
from kosumi.training.pipeline import build
from kosumi.training.recipes.loading import load_recipe
from tests import stand_in_provider
from tests.helpers import played

ATARI = "C3 D3 D2 B4 E3 A5"  # on 5x5, with Black to move


def scrambled(model, spread):
    torch.manual_seed(0)
    for weights in model.parameters():
        torch.nn.init.normal_(weights, std=spread)
    return model.eval().requires_grad_(False)


def rollout_logits(model, position, symmetry=0):
    inputs = (torch.tensor(array[None]) for array in Patterns().encode(position, symmetry))
    return model(*inputs).policy[0].numpy()


def test_native_rollouts_draw_moves_as_the_trained_model_does():
    model, position = scrambled(RolloutModel(go_layout(Patterns(), 5)), 0.6), played("C3 D3", 5)
    for move in (18, 6, 14, 0, 8, 2):  # D3 is captured, and then White approaches
        position.play(move)
    policy = RolloutPolicy(model.native_weights())
    draws = [policy.sample(position, seed, 1)[0] for seed in range(20_000)]
    shares = np.bincount(draws, minlength=26) / len(draws)
    logits = np.where(position.moves_outside_eyes(), rollout_logits(model, position), -np.inf)
    assert shares == pytest.approx(softmax(logits), abs=0.012)


@pytest.mark.parametrize("symmetry", range(1, 8))
def test_the_rollout_model_is_the_same_in_every_orientation(symmetry):
    model, position = scrambled(RolloutModel(go_layout(Patterns(), 5)), 1), played(ATARI, 5)
    turned, permutation = played("", 5), oriented_moves(5, 5, symmetry)
    for move in position.moves_since(turned):
        turned.play(int(permutation[move]))
    assert rollout_logits(model, turned)[permutation] == pytest.approx(
        rollout_logits(model, position)
    )


@pytest.mark.parametrize("provider", [CPU, stand_in_provider.STAND_IN])
def test_muzero_s_file_unrolls_as_its_model_does(provider, monkeypatch):
    stand_in_provider.install(monkeypatch)
    recipe = load_recipe("muzero", ["model.blocks=1", "model.channels=8"])
    features, actions = recipe.model.feature_set(), [7, 25, 3]
    model = scrambled(build(recipe.model, go_layout(features, 5)), 0.5)
    planes, scalars = features.encode(played(ATARI, 5))
    expected = model.predict(
        batch_of(planes=[planes], scalars=[scalars], policy=(), outcome=(), actions=[actions])
    )
    batch = Batch(Network(Exporter(recipe).export(model, 0), provider), 5, 5, 2, PLAIN_OUTPUTS)
    for step, action in enumerate([FROM_OBSERVATION, *actions]):
        batch.planes[:], batch.last_actions[0] = planes, action  # the other row observes each time
        batch.run(2)
        assert batch.outputs["policy"] == pytest.approx(expected.policy[[step, 0]], abs=1e-4)
        values = expectation(expected.win_logit)[[step, 0]]
        assert batch.outputs["value"] == pytest.approx(values, abs=1e-4)
    assert not torch.allclose(expected.policy[0], expected.policy[1])


@pytest.mark.parametrize("advantage", [1.0, -1.0])
def test_reinforce_moves_the_chosen_move_with_its_advantage(advantage):
    logits = torch.zeros(1, 3, requires_grad=True)
    turn = {"policy": [[1, 0, 0]], "allowed": [[1, 1, 0]], "policy_weight": [advantage]}
    policy_loss(logits, batch_of(planes=(), scalars=(), outcome=(), **turn)).backward()
    assert (-logits.grad[0]).tolist() == [advantage / 2, -advantage / 2, 0]


def test_the_baseline_learns_without_disturbing_the_policy():
    shape = load_recipe("zetago").model
    model = plain_policy(shape, go_layout(shape.feature_set(), 5), point_bias=False)
    model.add_baseline()
    batch = batch_of(planes=np.ones((2, 3, 5, 5)), scalars=[[1], [-1]], policy=(), outcome=())
    model.predict(batch).win_logit.sum().backward()
    learning = {name.split(".")[0] for name, p in model.named_parameters() if p.grad is not None}
    assert learning == {"helpers"}


def test_each_window_shares_its_policy_among_its_empty_points():
    recipe, position = load_recipe("zetago"), played("E5 C3 D3 A1 G7")
    features = recipe.model.feature_set()
    small = scrambled(plain_policy(recipe.model, go_layout(features, 5), point_bias=False), 0.1)
    trunk = TransferTrunk(small, recipe.model, recipe.transfer, go_layout(features, 9))
    windows = trunk._local(torch.tensor(features.encode(position)[0][None]))[0].flatten(1).numpy()
    assert windows.sum(1) == pytest.approx(np.ones(25))
    assert (windows.any(0) == (position.stones() == 0)).all()
