"""Weight tying that makes a network equivariant (Cohen and Welling, 2016).

Turn or mirror the board, and its outputs turn with it. So one sample teaches what all eight of its
orientations would, and the network is still plain convolutions.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from kosumi.native.board.symmetry import oriented_moves, symmetry_count
from kosumi.training.models.residual import POOLS, ResidualNetwork

Permutations = NDArray[np.intp]  # [symmetries, items]: where each item goes

# Of a 3x3 kernel's points.
_POINTS = np.array([oriented_moves(3, 3, each)[:9] for each in range(symmetry_count(3, 3))])
_STRAIGHT, _DIAGONAL = [1, 3, 5, 7], [0, 2, 6, 8]
STRAIGHT_SHARE, DIAGONAL_SHARE = 1 / 3, 1 / 6  # of the channels; the others have no direction


def _fixed(count: int) -> Permutations:
    return np.tile(np.arange(count), (len(_POINTS), 1))


def _joined(parts: list[Permutations]) -> Permutations:
    starts = np.cumsum([0, *(part.shape[1] for part in parts[:-1])])
    return np.hstack([part + start for part, start in zip(parts, starts, strict=True)])


def _directed(channels: int) -> Permutations:
    """Some come in fours, one for each direction, and change places as the board turns."""
    fours = [
        np.searchsorted(directions, _POINTS[:, directions])
        for directions, share in ((_STRAIGHT, STRAIGHT_SHARE), (_DIAGONAL, DIAGONAL_SHARE))
        for _ in range(round(share * channels / 4))
    ]
    return _joined([*fours, _fixed(channels - 4 * len(fours))])


def _layers(model: ResidualNetwork) -> Iterator[tuple[nn.Module, Permutations, Permutations]]:
    """With their outputs and inputs. Nothing has a direction before the stem or after the neck."""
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
    def __init__(self, model: ResidualNetwork) -> None:
        """It ties the weights at once: by copying, as a mean would shrink random ones."""
        self._orbits = []
        for layer, outputs, inputs in _layers(model):
            kernels, biases = layer.parameters()
            points = _POINTS if kernels.shape[2:] == (3, 3) else _fixed(1)
            self._orbits += [_orbits(kernels, outputs, inputs, points), _orbits(biases, outputs)]
        for weights, first, _ in self._orbits:
            weights.data.copy_(weights.data.flatten()[first].view(weights.shape))

    def restore(self) -> None:
        """After a step. With SOAP, a mean of the steps learns faster than one of the gradients."""
        for weights, first, sizes in self._orbits:
            values = weights.data.flatten()
            sums = torch.zeros_like(values).index_add_(0, first, values)
            weights.data.copy_((sums[first] / sizes).view(weights.shape))
