"""What a learner trains on."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor


class Batch(NamedTuple):
    """Positions of one board size. Targets take the mover's view; nan marks an unknown one."""

    planes: Tensor  # [batch, planes, height, width]
    scalars: Tensor  # [batch, scalars]
    policy: Tensor  # [batch, area + 1] probabilities
    outcome: Tensor  # [batch] from -1 to 1
    score: Tensor  # [batch] points
    score_spread: Tensor  # [batch] its standard deviation; 0 for a game that was counted
    ownership: Tensor  # [batch, area] from -1 to 1
    ownership_weight: Tensor  # [batch] how far to trust it
    hints: Sequence[Tensor] = ()  # a teacher's activations, each [batch, height, width, channels]

    def to(self, device: torch.device) -> "Batch":
        moved: list[Any] = [tensor.to(device) for tensor in self[:-1]]
        return Batch(*moved)._replace(hints=[hint.to(device) for hint in self.hints])


def concatenate(batches: Sequence[Batch]) -> Batch:
    *columns, hints = zip(*batches, strict=True)
    joined: list[Any] = [torch.cat(column) for column in columns]
    return Batch(*joined)._replace(hints=[torch.cat(parts) for parts in zip(*hints, strict=True)])


def stack(rows: Iterable[tuple[Any, ...]]) -> Batch:
    """Each row holds one position's fields, in Batch's order."""
    columns = zip(*rows, strict=True)
    tensors: list[Any] = [torch.from_numpy(np.array(column, np.float32)) for column in columns]
    return Batch(*tensors)
