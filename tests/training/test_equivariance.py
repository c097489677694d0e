import numpy as np
import pytest
import torch

from kosumi.training.data.batch import batch_of
from kosumi.training.domain import go_layout
from kosumi.training.optimisation.learner import Learner
from kosumi.training.pipeline import build
from kosumi.training.recipes.loading import load_recipe

SIDE, ROWS = 5, 4


def trained_on_noise(*settings):
    quick = "model.blocks=2", "schedule.warm_up=0.0", "schedule.learning_rate=0.01"
    recipe = load_recipe("fast", [*quick, *settings])
    features, random = recipe.model.feature_set(), np.random.default_rng(0)
    torch.manual_seed(0)
    torch.set_num_threads(1)  # more would spin, waiting for the cores of other tests
    learner = Learner(build(recipe.model, go_layout(features, SIDE)), recipe, recipe.schedule)
    batch = batch_of(
        planes=random.integers(2, size=(ROWS, features.planes, SIDE, SIDE)),
        scalars=random.normal(size=(ROWS, features.scalars)),
        policy=random.dirichlet([0.1] * (SIDE**2 + 1), ROWS),
        outcome=random.choice([-1, 1], ROWS),
    )
    losses = [learner.train_on(batch).metrics["policy"] for _ in range(20)]
    assert losses[-1] < 0.8 * losses[0]
    return learner.average.cpu(), batch


def asymmetry(model, batch):
    """The most that a logit changes. A quarter turn and a mirror make every other symmetry."""

    def logits(planes):
        prediction = model(planes, batch.scalars)
        return prediction.policy[:, :-1].view(ROWS, 1, SIDE, SIDE), prediction.win_logit

    moves, win = logits(batch.planes)
    changes = []
    for turn in (lambda planes: planes.rot90(1, (2, 3)), lambda planes: planes.flip(3)):
        turned_moves, turned_win = logits(turn(batch.planes))
        changes += [(turned_moves - turn(moves)).abs().max(), (turned_win - win).abs().max()]
    return max(changes)


@pytest.mark.parametrize(
    "shape", ["model.channels=48", "model.channels=13", "model.inner_channels=24"]
)
def test_a_trained_network_s_outputs_turn_with_the_board(shape):
    assert asymmetry(*trained_on_noise(shape)) < 1e-3


def test_without_tying_they_do_not():
    assert asymmetry(*trained_on_noise("model.equivariant=false")) > 0.1


def test_a_tied_kernel_can_still_tell_one_direction_from_another():
    kernel = trained_on_noise()[0].stem.weight[0]
    assert not torch.allclose(kernel, kernel.rot90(1, (1, 2)), atol=0.01)
