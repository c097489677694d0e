"""The residual towers of AlphaGo Zero and AlphaZero, and MuZero's three functions on them."""

import torch
from torch import Tensor, nn

from kosumi.training.data.batch import TrainingBatch
from kosumi.training.domain import Layout
from kosumi.training.models.parts import (
    Prediction,
    Trainable,
    convolution,
    named_outputs,
    with_scalars,
)
from kosumi.training.recipes.schema import Model

NARROWEST_RANGE = 1e-5


def _normalised(inputs: int, outputs: int, kernel: int) -> nn.Sequential:
    return nn.Sequential(convolution(inputs, outputs, kernel, bias=False), nn.BatchNorm2d(outputs))


class BatchNormBlock(nn.Module):
    def __init__(self, channels: int, is_plain: bool) -> None:
        super().__init__()
        self.first, self.second = (_normalised(channels, channels, 3) for _ in range(2))
        self._is_plain = is_plain

    def forward(self, trunk: Tensor) -> Tensor:
        output: Tensor = self.second(self.first(trunk).relu_())
        return (output if self._is_plain else output + trunk).relu_()

    def extra_repr(self) -> str:
        return "plain" if self._is_plain else "residual"


def tower(inputs: int, shape: Model) -> nn.Sequential:
    stem = _normalised(inputs, shape.channels, 3)
    blocks = (BatchNormBlock(shape.channels, shape.plain) for _ in range(shape.blocks))
    return nn.Sequential(stem, nn.ReLU(inplace=True), *blocks)


class Heads(nn.Module):
    def __init__(self, shape: Model, layout: Layout) -> None:
        super().__init__()
        self.policy = nn.Sequential(
            _normalised(shape.channels, shape.head_channels, 1),
            nn.ReLU(),
            nn.Flatten(),
            nn.Linear(shape.head_channels * layout.points, layout.actions),
        )
        value_channels = max(1, shape.head_channels // 2)
        self.value = nn.Sequential(
            _normalised(shape.channels, value_channels, 1),
            nn.ReLU(),
            nn.Flatten(),
            nn.Linear(value_channels * layout.points, shape.value_units),
            nn.ReLU(),
            nn.Linear(shape.value_units, 1),
        )

    def forward(self, trunk: Tensor, value_trunk: Tensor | None = None) -> Prediction:
        policy = self.policy(trunk)
        unit = self.value(trunk if value_trunk is None else value_trunk)[:, 0]
        # The papers' value is the tanh of this unit, which is that of half a logit.
        return Prediction(policy.float(), 2 * unit.float())


class DualNetwork(Trainable):
    """One tower with two dense heads, as in AlphaGo Zero, or a separate tower for each head."""

    def __init__(self, shape: Model, layout: Layout) -> None:
        super().__init__(layout)
        inputs = layout.features.planes + layout.features.scalars
        self.tower = tower(inputs, shape)
        self.value_tower = tower(inputs, shape) if shape.separate else None
        self.heads = Heads(shape, layout)

    def forward(self, planes: Tensor, scalars: Tensor | None) -> Prediction:
        inputs = with_scalars(planes, scalars)
        value_trunk = self.value_tower(inputs) if self.value_tower else None
        prediction: Prediction = self.heads(self.tower(inputs), value_trunk)
        return prediction


def _scaled(states: Tensor) -> Tensor:
    """Scale each state to run from 0 to 1, which is the range of the action's plane beside it."""
    low, high = states.amin((1, 2, 3), keepdim=True), states.amax((1, 2, 3), keepdim=True)
    return (states - low) / (high - low + NARROWEST_RANGE)


class LatentNetwork(Trainable):
    """MuZero's three functions: representation, dynamics and prediction."""

    def __init__(self, shape: Model, layout: Layout) -> None:
        super().__init__(layout)
        self.state_channels = channels = shape.channels
        inputs = layout.features.planes + layout.features.scalars
        self.representation = tower(inputs, shape)
        self.dynamics = tower(channels + 1, shape)
        self.prediction = Heads(shape, layout)

    def predict(self, batch: TrainingBatch) -> Prediction:
        """Predict for the positions, and then for each step along their actions."""
        states = [_scaled(self.representation(with_scalars(batch.planes, batch.scalars)))]
        layout = self.layout
        points = torch.arange(layout.points, device=batch.planes.device)
        for step, actions in enumerate(() if batch.actions is None else batch.actions.T):
            # The pass lights no point.
            move = (actions[:, None] == points).view(-1, 1, layout.height, layout.width)
            # Half the gradient flows back, so that a state's total does not grow with the unroll.
            state = (states[-1] + states[-1].detach()) / 2 if step else states[-1]
            states.append(_scaled(self.dynamics(torch.cat([state, move], 1))))
        prediction: Prediction = self.prediction(torch.cat(states))
        return prediction

    def as_played(self, inputs: dict[str, Tensor]) -> dict[str, Tensor]:
        """Evaluate some observations and then some steps in one run. Either may be empty."""
        observed = self.representation(with_scalars(inputs["planes"], inputs.get("scalars")))
        stepped = self.dynamics(torch.cat([inputs["last_state"], inputs["last_move"]], 1))
        states = _scaled(torch.cat([observed, stepped]))
        return {**named_outputs(self.prediction(states), self.outputs), "state": states}
