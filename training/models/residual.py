"""A residual network with global pooling, for any board size, and the tying of its weights.

It has no normalisation layers. Each residual branch starts at zero instead, so one set of weights
serves every board size and the exported trunk is only convolutions, adds and ReLUs.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn.functional import avg_pool2d, max_pool2d, softplus

from kosumi.native.board.symmetry import oriented_moves, symmetry_count
from kosumi.native.features.planes import KOMI_SCALAR, POINTS_PER_KOMI_UNIT
from kosumi.training.domain import Layout
from kosumi.training.models.parts import Prediction, Trainable, convolution, expectation, zeroed
from kosumi.training.recipes.schema import Model

POINT_CORRECTION, BOARD_CORRECTION = 0.1, 4.0  # scales of the score's departure from the count
LOGIT_PER_DEVIATION = 1.6  # This makes a logistic curve match the normal distribution's.
POOLS = 3  # `_pool` makes this many numbers of each channel.


def _pool(planes: Tensor, side: Tensor) -> Tensor:
    """Return [batch, POOLS * channels]: the mean, the mean scaled by size, and the maximum."""
    if torch.compiler.is_exporting():
        mean, maximum = planes.mean((2, 3)), planes.amax((2, 3))
    else:  # These keep the gradients channels-last, which saves a tenth of a step's time.
        board = planes.shape[2:]
        mean, maximum = avg_pool2d(planes, board).flatten(1), max_pool2d(planes, board).flatten(1)
    return torch.cat([mean, mean * (side - 14) / 10, maximum], 1)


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


Permutations = NDArray[np.intp]  # [symmetries, items]: where each item goes

# Each symmetry permutes a 3x3 kernel's points.
_POINTS = np.array([oriented_moves(3, 3, each)[:9] for each in range(symmetry_count(3, 3))])
_STRAIGHT, _DIAGONAL = [1, 3, 5, 7], [0, 2, 6, 8]
STRAIGHT_SHARE, DIAGONAL_SHARE = 1 / 3, 1 / 6  # of the channels; the others have no direction


def _fixed(count: int) -> Permutations:
    return np.tile(np.arange(count), (len(_POINTS), 1))


def _joined(parts: list[Permutations]) -> Permutations:
    starts = np.cumsum([0, *(part.shape[1] for part in parts[:-1])])
    return np.hstack([part + start for part, start in zip(parts, starts, strict=True)])


def _directed(channels: int) -> Permutations:
    """Return how channels permute. Some come in fours, one for each direction, and turn."""
    fours = [
        np.searchsorted(directions, _POINTS[:, directions])
        for directions, share in ((_STRAIGHT, STRAIGHT_SHARE), (_DIAGONAL, DIAGONAL_SHARE))
        for _ in range(round(share * channels / 4))
    ]
    return _joined([*fours, _fixed(channels - 4 * len(fours))])


def _layers(model: ResidualNetwork) -> Iterator[tuple[nn.Module, Permutations, Permutations]]:
    """Yield each layer from the stem to the neck, with its outputs' and inputs' permutations."""
    trunk = _directed(model.stem.out_channels)
    yield model.stem, trunk, _fixed(model.stem.in_channels)
    if model.from_scalars is not None:
        yield model.from_scalars, trunk, _fixed(model.from_scalars.in_features)
    for layer in model.blocks.modules():
        if isinstance(layer, nn.Conv2d):
            yield layer, _directed(layer.out_channels), _directed(layer.in_channels)
        elif isinstance(layer, nn.Linear):
            channels = _directed(layer.out_features)
            yield layer, channels, _joined([channels] * POOLS)
    yield model.neck, _fixed(model.neck.out_channels), trunk


class _Orbits(NamedTuple):
    """An orbit is a set of weights that the symmetries move among, and that must be equal."""

    weights: Tensor
    first: Tensor  # for each weight, the flat index of the first in its orbit
    sizes: Tensor  # for each weight, that of its orbit


def _orbits(weights: Tensor, *axes: Permutations) -> _Orbits:
    indices = np.arange(weights.numel()).reshape([axis.shape[1] for axis in axes])
    moved = [indices[np.ix_(*symmetry)] for symmetry in zip(*axes, strict=True)]
    first = torch.tensor(np.min(moved, 0).ravel(), device=weights.device)
    return _Orbits(weights, first, first.bincount()[first])


class Equivariance:
    """Ties weights so that the outputs turn with the board (Cohen and Welling, 2016).

    One sample then teaches what all eight of its orientations would, and the network is still
    plain convolutions.
    """

    def __init__(self, model: ResidualNetwork) -> None:
        """Tie the weights at once, by copying, as a mean would shrink random ones."""
        self._orbits = []
        for layer, outputs, inputs in _layers(model):
            kernels, biases = layer.parameters()
            points = _POINTS if kernels.shape[2:] == (3, 3) else _fixed(1)
            self._orbits += [_orbits(kernels, outputs, inputs, points), _orbits(biases, outputs)]
        for weights, first, _ in self._orbits:
            weights.data.copy_(weights.data.flatten()[first].view(weights.shape))

    def restore(self) -> None:
        """Tie the weights again after a step. With SOAP, this beats averaging the gradients."""
        for weights, first, sizes in self._orbits:
            values = weights.data.flatten()
            sums = torch.zeros_like(values).index_add_(0, first, values)
            weights.data.copy_((sums[first] / sizes).view(weights.shape))
