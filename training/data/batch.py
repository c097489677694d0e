"""What a learner trains on, and the turning of inputs and targets by a symmetry."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray
from torch import Tensor

from kosumi.engine.network.runtime import Floats
from kosumi.native.board.position import Position
from kosumi.native.board.symmetry import oriented_moves
from kosumi.native.features.planes import FeatureSet


class TrainingBatch(NamedTuple):
    """Positions of one board size. Targets take the mover's view; nan marks an unknown one.

    With `actions` to unroll, the targets have a block of rows for the positions and one more for
    each step.
    """

    planes: Tensor  # [batch, planes, height, width]
    scalars: Tensor  # [batch, scalars]
    policy: Tensor  # [batch, actions] probabilities
    outcome: Tensor  # [batch] from -1 to 1
    score: Tensor | None = None  # [batch] points
    score_spread: Tensor | None = None  # [batch] its standard deviation; 0 for a counted game
    ownership: Tensor | None = None  # [batch, area] from -1 to 1
    ownership_weight: Tensor | None = None  # [batch] how far to trust it
    policy_weight: Tensor | None = None  # [batch] below zero, it makes the moves less likely
    value_weight: Tensor | None = None  # [batch]
    allowed: Tensor | None = None  # [batch, actions] 1 for the moves that could have been drawn
    actions: Tensor | None = None  # [batch, steps] those that were played next
    next_board: Tensor | None = None  # [batch, area] after the move: 0 mover's, 1 other's, 2 empty
    # These show each game some moves on, for temporal-difference targets.
    later_planes: Tensor | None = None
    later_scalars: Tensor | None = None
    later_share: Tensor | None = None  # [batch] of the target; below 0 if the other side is to move
    hints: Sequence[Tensor] = ()  # a teacher's activations, each [batch, height, width, channels]

    def to(self, device: torch.device) -> "TrainingBatch":
        return _combined([self], lambda tensors: tensors[0].to(device))


def concatenate(batches: Sequence[TrainingBatch]) -> TrainingBatch:
    return _combined(batches, torch.cat)


def _combined(
    batches: Sequence[TrainingBatch], join: Callable[[tuple[Tensor, ...]], Tensor]
) -> TrainingBatch:
    *columns, hints = zip(*batches, strict=True)
    joined: list[Any] = [None if column[0] is None else join(column) for column in columns]
    return TrainingBatch(*joined)._replace(
        hints=[join(parts) for parts in zip(*hints, strict=True)]
    )


def batch_of(**columns: ArrayLike) -> TrainingBatch:
    """Make a batch of float32 tensors from arrays, each named for its field."""
    tensors: dict[str, Any] = {
        name: torch.from_numpy(np.asarray(column, np.float32)) for name, column in columns.items()
    }
    return TrainingBatch(**tensors)


def encode(
    features: FeatureSet, positions: Sequence[Position], symmetries: Sequence[int]
) -> tuple[Floats, Floats]:
    """Return the planes and scalars of positions of one size, each under its own symmetry."""
    planes, scalars = zip(*map(features.encode, positions, symmetries), strict=True)
    return np.stack(planes), np.stack(scalars)


def permutations_of(width: int, height: int, symmetries: Sequence[int]) -> NDArray[np.intp]:
    """Return [batch, moves]: where each row's symmetry takes each move."""
    return np.array([oriented_moves(width, height, symmetry) for symmetry in symmetries])


def turned(rows: ArrayLike, permutations: NDArray[np.intp]) -> Floats:
    """Turn [batch, points] or [batch, moves] as each row's planes are turned."""
    values = np.asarray(rows, np.float32)
    result = np.empty_like(values)
    np.put_along_axis(result, permutations[:, : values.shape[1]], values, 1)
    return result


def one_hot(moves: Sequence[int], count: int) -> NDArray[np.bool_]:
    """Return [batch, count], true at each row's move."""
    return np.equal.outer(moves, np.arange(count))
