"""A residual network with global pooling, for any board size.

It has no normalisation layers. Each residual branch starts at zero instead, so one set of weights
serves every board size and the exported trunk is convolutions, adds and ReLUs, all of which run in
int8.
"""

import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

from kosumi.native.features.planes import KOMI_SCALAR, POINTS_PER_KOMI_UNIT
from kosumi.training.models.layout import Layout
from kosumi.training.models.parts import Prediction, Trainable, convolution, expectation, zeroed
from kosumi.training.recipes.schema import Model

POINT_CORRECTION, BOARD_CORRECTION = 0.1, 4.0  # scales of the score's departure from the count
LOGIT_PER_DEVIATION = 1.6  # makes a logistic curve match the normal distribution's
POOLS = 3  # numbers that `_pool` makes of each channel


def _pool(planes: Tensor, side: Tensor) -> Tensor:
    """[batch, POOLS * channels]: the mean, the mean scaled by board size, and the maximum."""
    mean = planes.mean((2, 3))
    return torch.cat([mean, mean * (side - 14) / 10, planes.amax((2, 3))], 1)


class Block(nn.Module):
    def __init__(self, channels: int, pooling: bool) -> None:
        super().__init__()
        self.first = convolution(channels, channels, 3)
        self.second = zeroed(convolution(channels, channels, 3))
        self.from_pool = zeroed(nn.Linear(POOLS * channels, channels)) if pooling else None

    def forward(self, trunk: Tensor, side: Tensor) -> Tensor:
        hidden = self.first(trunk)
        if self.from_pool is not None:
            hidden += self.from_pool(_pool(trunk, side))[:, :, None, None]
        output: Tensor = self.second(hidden.relu_()).add_(trunk).relu_()
        return output


class NestedBlock(nn.Module):
    """Two plain blocks at a narrower width, inside a residual branch of their own."""

    def __init__(self, channels: int, inner_channels: int, pooling: bool) -> None:
        super().__init__()
        self.narrow = convolution(channels, inner_channels, 1)
        self.inner = nn.ModuleList([Block(inner_channels, pooling), Block(inner_channels, False)])
        self.widen = zeroed(convolution(inner_channels, channels, 1))

    def forward(self, trunk: Tensor, side: Tensor) -> Tensor:
        hidden = self.narrow(trunk).relu_()
        for block in self.inner:
            hidden = block(hidden, side)
        output: Tensor = self.widen(hidden).add_(trunk).relu_()
        return output


class ResidualNetwork(Trainable):
    outputs = ("policy", "value", "score", "score_spread", "ownership")
    is_size_free = True

    def __init__(self, shape: Model, layout: Layout) -> None:
        super().__init__(layout)
        features, channels, head_channels = layout.features, shape.channels, shape.head_channels
        self.stem = convolution(features.planes, channels, 3)
        self.from_scalars = nn.Linear(features.scalars, channels) if features.scalars else None
        self.blocks = nn.ModuleList(
            NestedBlock(channels, shape.inner_channels, pooling=index % 2 == 1)
            if shape.inner_channels
            else Block(channels, pooling=index % 3 == 1)
            for index in range(shape.blocks)
        )
        self.neck = convolution(channels, head_channels, 1)
        self.point_heads = zeroed(convolution(head_channels, 3, 1))
        self.summary = nn.Linear(POOLS * head_channels, 2 * head_channels)
        self.board_heads = zeroed(nn.Linear(2 * head_channels, 4))

    def forward(self, planes: Tensor, scalars: Tensor) -> Prediction:
        side = torch.ones_like(planes[:1, :1]).sum((2, 3)).sqrt()
        trunk = self.stem(planes)
        if self.from_scalars is not None:
            trunk += self.from_scalars(scalars)[:, :, None, None]
        layers = [trunk.relu_()]
        for block in self.blocks:
            layers.append(block(layers[-1], side))
        neck = self.neck(layers[-1]).relu_()
        moves, ownership, by_point = self.point_heads(neck).flatten(2).float().unbind(1)
        summary = self.summary(_pool(neck, side)).relu_()
        passing, win, by_board, spread = self.board_heads(summary).float().unbind(1)

        # The score counts the ownership, and the value follows the score. Ownership has a label at
        # every point, so both learn far sooner than from one result a game.
        score = (expectation(ownership) + POINT_CORRECTION * by_point).sum(1)
        score = score + BOARD_CORRECTION * by_board.tanh()
        if self.layout.features.name == "rich":
            score = score + POINTS_PER_KOMI_UNIT * scalars[:, KOMI_SCALAR]
        spread = 0.5 + side[0] * softplus(spread)
        win = win + LOGIT_PER_DEVIATION * score / spread
        policy = torch.cat([moves, passing[:, None]], 1)
        return Prediction(policy, win, score, spread, ownership, layers=layers[1:])
