import torch
from torch import nn

from kosumi.training.domain import go_layout
from kosumi.training.optimisation.learner import DeadUnitReset, Learner
from kosumi.training.pipeline import build
from kosumi.training.recipes.loading import load_recipe
from tests.training.tiny import TINY


def test_only_units_that_never_fire_get_new_weights():
    torch.manual_seed(0)
    hidden, head, unlabelled = nn.Linear(4, 3), nn.Linear(3, 1), nn.Linear(3, 1)
    model = nn.ModuleList([hidden, head, unlabelled])
    hidden.bias.data = torch.tensor([1.0, -100, 1])
    before = [layer.weight.clone() for layer in model]
    reset, counts, outputs = DeadUnitReset(model, patience=3), [], []
    inputs = torch.randn(32, 4)
    for step in range(8):
        model.zero_grad()
        units = hidden(inputs).relu()
        outputs.append(head(units))
        (outputs[-1].sum() + 0 * unlabelled(units).sum()).backward()
        counts.append(reset.step(seed=step))
    assert counts == [0, 0, 1, 0, 0, 0, 0, 0]
    assert hidden.weight.grad[1].any()
    unchanged = [
        (old == layer.weight).all(1).tolist() for old, layer in zip(before, model, strict=True)
    ]
    assert unchanged == [[True, False, True], [True], [True]]
    assert torch.allclose(outputs[0], outputs[-1], atol=0.1)


def test_a_resumed_learner_remembers_how_long_each_unit_has_been_idle():
    recipe = load_recipe("distill", TINY)
    layout = go_layout(recipe.model.feature_set(), 5)
    first, second = (Learner(build(recipe.model, layout), recipe, recipe.schedule) for _ in "12")
    first.state()["idle_steps"][0][3] = 70
    second.restore(first.state())
    assert second.state()["idle_steps"][0][2:5].tolist() == [0, 70, 0]
