"""What a learner trains on."""

from collections.abc import Iterable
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
    ownership: Tensor  # [batch, area] from -1 to 1
    ownership_weight: Tensor  # [batch] how far to trust it


def stack(rows: Iterable[tuple[Any, ...]]) -> Batch:
    """Each row holds one position's fields, in Batch's order."""
    columns = zip(*rows, strict=True)
    return Batch(*(torch.from_numpy(np.array(column, np.float32)) for column in columns))
