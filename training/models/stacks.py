"""Plain stacks of convolutions: the networks of AlphaGo and ZetaGo."""

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from kosumi.training.data.batch import TrainingBatch
from kosumi.training.domain import Layout
from kosumi.training.models.parts import (
    EXCLUDED,
    Prediction,
    Trainable,
    convolution,
    with_scalars,
    zeroed,
)
from kosumi.training.recipes.schema import Model, Transfer

FIRST_PASS_LOGIT = -3.0
BASELINE_CHANNELS = 16
EMPTY_PLANE = 2  # of the `stones` features


def stack(inputs: int, channels: int, layers: int, first_kernel: int = 5) -> nn.Sequential:
    first = convolution(inputs, channels, first_kernel)
    convolutions = [first, *(convolution(channels, channels, 3) for _ in range(layers - 1))]
    return nn.Sequential(*(part for layer in convolutions for part in (layer, nn.ReLU(True))))


class Baseline(nn.Module):
    """Sums each point's worth into the mover's win logit. The colour tells it who has komi."""

    def __init__(self, inputs: int) -> None:
        super().__init__()
        self.points = nn.Sequential(
            stack(inputs + 1, BASELINE_CHANNELS, 1, 3), zeroed(convolution(BASELINE_CHANNELS, 1, 1))
        )

    def forward(self, planes: Tensor, colours: Tensor) -> Tensor:
        worth: Tensor = self.points(with_scalars(planes, colours))
        return worth.float().sum((1, 2, 3))


class PolicyNetwork(Trainable):
    """A trunk and one filter. Its `helpers` serve REINFORCE alone, and are not exported."""

    outputs = ("policy",)

    def __init__(self, trunk: nn.Module, channels: int, layout: Layout, point_bias: bool) -> None:
        super().__init__(layout)
        self.trunk, self.channels = trunk, channels
        self.moves = zeroed(convolution(channels, 1, 1))
        self.point_bias = nn.Parameter(torch.zeros(layout.points)) if point_bias else None
        self.passing = nn.Parameter(torch.full([1], FIRST_PASS_LOGIT))
        self.helpers = nn.ModuleDict()

    def add_baseline(self) -> None:
        self.helpers["baseline"] = Baseline(self.channels + self.layout.features.planes)

    def add_next_board(self) -> None:
        self.helpers["next_board"] = nn.Sequential(
            stack(self.channels + 1, self.channels, 1, 3), zeroed(convolution(self.channels, 3, 1))
        )

    def forward(self, planes: Tensor, scalars: Tensor | None = None) -> Prediction:
        trunk = self.trunk(planes)
        moves = self.moves(trunk).flatten(1).float()
        if self.point_bias is not None:
            moves = moves + self.point_bias
        passing = self.passing.expand(moves.shape[0], 1)
        return Prediction(torch.cat([moves, passing], 1), layers=[trunk])

    def predict(self, batch: TrainingBatch) -> Prediction:
        prediction: Prediction = self(batch.planes)
        (trunk,) = prediction.layers
        if "baseline" in self.helpers:
            # The trunk is detached, as REINFORCE could not undo the value's effect on a policy.
            seen = torch.cat([trunk.detach(), batch.planes], 1)
            win = self.helpers["baseline"](seen, batch.scalars)
            prediction = prediction._replace(win_logit=win)
        if "next_board" in self.helpers and batch.next_board is not None:
            move = batch.policy[:, :-1].view_as(trunk[:, :1])
            boards = self.helpers["next_board"](torch.cat([trunk, move], 1)).flatten(2).float()
            prediction = prediction._replace(next_board=boards)
        return prediction


def plain_policy(shape: Model, layout: Layout, point_bias: bool) -> PolicyNetwork:
    trunk = stack(layout.features.planes, shape.channels, shape.blocks)
    return PolicyNetwork(trunk, shape.channels, layout, point_bias)


class ValueNetwork(Trainable):
    outputs = ("value",)

    def __init__(self, shape: Model, layout: Layout) -> None:
        super().__init__(layout)
        self.trunk = stack(layout.features.planes, shape.channels, shape.blocks)
        self.head = nn.Sequential(
            stack(shape.channels + layout.features.scalars, shape.channels, 1, 3),
            convolution(shape.channels, 1, 1),
            nn.Flatten(),
            nn.Linear(layout.points, shape.value_units),
            nn.ReLU(),
            zeroed(nn.Linear(shape.value_units, 1)),
        )

    def forward(self, planes: Tensor, scalars: Tensor | None) -> Prediction:
        unit = self.head(with_scalars(self.trunk(planes), scalars))[:, 0]
        return Prediction(win_logit=2 * unit.float())


class AlphaGoNetworks(Trainable):
    """The policy and value networks that AlphaGo's search uses, side by side."""

    def __init__(self, shape: Model, layout: Layout) -> None:
        super().__init__(layout)
        self.policy = plain_policy(shape, layout, point_bias=True)
        self.value = ValueNetwork(shape, layout)

    def forward(self, planes: Tensor, scalars: Tensor | None) -> Prediction:
        return Prediction(self.policy(planes).policy, self.value(planes, scalars).win_logit)


class TransferTrunk(nn.Module):
    """ZetaGo's trunk for a large board, built around a frozen policy network for a small one."""

    def __init__(
        self, small: PolicyNetwork, shape: Model, transfer: Transfer, layout: Layout
    ) -> None:
        super().__init__()
        self.small = small.requires_grad_(False)
        self._side, self._reductions = small.layout.width, transfer.reductions
        self._spare = spare = layout.width - self._side
        planes, channels = layout.features.planes, shape.channels
        self.down = nn.Conv2d(planes, transfer.reductions * planes, spare + 1)
        # The last layers read the small network's features through a narrow layer, and only then
        # are they spread over the large board: the reverse order would cost many times as much.
        self.narrow = convolution(transfer.reductions * small.channels, channels, 1)
        self.up = nn.Conv2d(channels, channels, spare + 1, padding=spare)
        self.fresh = stack(planes, channels, shape.blocks)
        self.final = stack((spare + 1) ** 2 + 2 * channels, channels, transfer.final_layers, 3)

    def forward(self, planes: Tensor) -> Tensor:
        branches = [self._local(planes), self._global(planes), self.fresh(planes)]
        output: Tensor = self.final(torch.cat(branches, 1))
        return output

    def _local(self, planes: Tensor) -> Tensor:
        """Return [batch, windows, height, width]: each window's small policy, zero outside it."""
        side, spare = self._side, self._spare
        corners = [(top, left) for top in range(spare + 1) for left in range(spare + 1)]
        windows = [planes[:, :, top : top + side, left : left + side] for top, left in corners]
        boards = torch.stack(windows, 1).flatten(0, 1)
        # REINFORCE never drew an occupied point, so nothing taught the small policy to shun one.
        is_taken = boards[:, EMPTY_PLANE].flatten(1) == 0
        logits = self.small(boards).policy[:, :-1].masked_fill(is_taken, EXCLUDED)
        policies = logits.softmax(1).view(-1, len(corners), side, side).unbind(1)
        margins = [(left, spare - left, top, spare - top) for top, left in corners]
        return torch.stack(list(map(pad, policies, margins)), 1)

    def _global(self, planes: Tensor) -> Tensor:
        """Return the small network's features for several learned reductions of the whole board."""
        side = self._side
        reductions = self.down(planes).sigmoid().reshape(-1, planes.shape[1], side, side)
        features = self.small.trunk(reductions).reshape(-1, self.narrow.in_channels, side, side)
        spread: Tensor = self.up(self.narrow(features).relu())
        return spread.relu()
