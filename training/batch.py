"""What a learner trains on."""

from typing import NamedTuple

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
