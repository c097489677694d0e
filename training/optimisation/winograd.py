"""3x3 convolution by Winograd's minimal filtering (Lavin and Gray, 2016), for training on a CPU.

A tile and a kernel are multiplied as polynomials are: by their values at a few points. That takes
49 products for 25 outputs, where the direct way takes 225.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.overrides import TorchFunctionMode

TILE = 5  # outputs along a side; it wastes little of 9 or 19, and a larger one rounds badly
POINTS = (0, 1, -1, 2, -2, 0.5)  # and infinity
VALUES = len(POINTS) + 1
_POINTS_FIRST = 2, 3, 0, 1  # [height, width, batch, channels]
_USUAL = (1, 1), (1, 1), (1, 1), 1  # stride, padding, dilation and groups


def _evaluation(terms: int) -> NDArray[np.float64]:
    """Return the matrix [values, terms] that takes a polynomial's coefficients to its values."""
    return np.vstack([np.vander(POINTS, terms, increasing=True), np.eye(terms)[-1]])


_KERNEL = torch.from_numpy(np.kron(_evaluation(3), _evaluation(3))).float()


class _Tiling:
    """Maps a board's points to its tiles' values and back, a strip at a time for the cache.

    A strip is one row of tiles, as [values**2, tiles * batch, channels].
    """

    def __init__(self, height: int, width: int, padding: int) -> None:
        """Lay out tiles that overlap by `padding`, which is 1 for inputs and 0 for outputs."""
        block = np.linalg.inv(_evaluation(VALUES)).T if padding else _evaluation(TILE)

        def tiles_along(side: int) -> list[tuple[slice, Tensor]]:
            """Return the lines that each tile covers, and its matrix [values, lines]."""
            tiles = []
            for start in range(-padding, side - padding, TILE):
                lines = slice(max(start, 0), min(start + block.shape[1], side))
                on_board = block[:, lines.start - start : lines.stop - start]
                tiles.append((lines, torch.tensor(on_board, dtype=torch.float32)))
            return tiles

        self._strips, columns = tiles_along(height), tiles_along(width)
        across = torch.zeros(VALUES, len(columns), width)
        for tile, (lines, matrix) in enumerate(columns):
            across[:, tile, lines] = matrix
        self._across = across.flatten(0, 1).expand(VALUES, -1, -1)

    def spread(self, planes: Tensor) -> Iterator[Tensor]:
        points = planes.permute(_POINTS_FIRST)
        _, width, _, channels = points.shape
        for lines, down in self._strips:
            half = (down @ points[lines].flatten(1)).view(VALUES, width, -1)
            yield self._across.bmm(half).view(VALUES**2, -1, channels)

    def gather(self, strips: Iterable[Tensor], planes: Tensor) -> Tensor:
        """Apply the transpose of `spread` to the strips, and add the result to the planes."""
        for (lines, down), strip in zip(self._strips, strips, strict=True):
            half = self._across.mT.bmm(strip.view(*self._across.shape[:2], -1))
            points = planes.permute(_POINTS_FIRST)[lines]
            points += (down.T @ half.flatten(1)).view_as(points)
        return planes


_tiling = cache(_Tiling)


def _blank(like: Tensor, channels: int) -> Tensor:
    batch, _, height, width = like.shape
    return torch.empty(batch, channels, height, width, memory_format=torch.channels_last)


class _Convolution(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, planes: Tensor, weight: Tensor, bias: Tensor) -> Tensor:
        sides = planes.shape[2:]
        kernels = _KERNEL @ weight.permute(2, 3, 1, 0).reshape(9, -1)
        kernels = kernels.view(VALUES**2, -1, len(weight))  # [values**2, inputs, outputs]
        strips = list(_tiling(*sides, 1).spread(planes))
        context.save_for_backward(kernels, *strips)
        biases = _blank(planes, len(weight)).copy_(bias[:, None, None])
        return _tiling(*sides, 0).gather((strip.bmm(kernels) for strip in strips), biases)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        kernels, *strips = context.saved_tensors
        sides, by_kernel = gradient.shape[2:], torch.zeros_like(kernels)

        def by_strip() -> Iterator[Tensor]:
            for strip, by_product in zip(strips, _tiling(*sides, 0).spread(gradient), strict=True):
                by_kernel.baddbmm_(strip.mT, by_product)
                yield by_product.bmm(kernels.mT)

        by_plane = _tiling(*sides, 1).gather(by_strip(), _blank(gradient, kernels.shape[1]).zero_())
        by_weight = (_KERNEL.T @ by_kernel.flatten(1)).view(3, 3, *kernels.shape[1:])
        return by_plane, by_weight.permute(3, 2, 0, 1), gradient.sum((0, 2, 3))


def winograd_is_faster(device: torch.device) -> bool:
    """Whether Winograd pays. With AVX-512, its trips to memory cost as much as it saves."""
    return device.type == "cpu" and torch.backends.cpu.get_cpu_capability() != "AVX512"


class Winograd(TorchFunctionMode):
    """A context that takes over the 3x3 convolutions that a gradient will pass through."""

    def __torch_function__(
        self, function: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        if function is torch.conv2d and args[3:] == _USUAL:
            planes, weight, bias = args[:3]
            if planes.requires_grad and weight.shape[2:] == (3, 3) and bias is not None:
                return _Convolution.apply(planes, weight, bias)  # type: ignore[no-untyped-call]
        return function(*args, **kwargs or {})
