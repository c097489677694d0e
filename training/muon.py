"""Muon: momentum whose update to each weight matrix is made orthogonal.

torch's own takes no convolution kernels and always works in bfloat16, which is slow on most CPUs.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor, nn

MOMENTUM = 0.95
NEWTON_SCHULZ = (3.4445, -4.7750, 2.0315)
ADAM_UPDATE_SIZE = 0.2  # matching it lets both optimisers share one learning rate


def orthogonalised(matrix: Tensor) -> Tensor:
    """Push every singular value of a matrix towards 1."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    linear, cubic, quintic = NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = linear * matrix + (cubic * gram + quintic * gram @ gram) @ matrix
    return matrix


class Muon(torch.optim.Optimizer):
    def __init__(self, parameters: Iterable[nn.Parameter], lr: float, weight_decay: float) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay})

    def step(self, closure: Any = None) -> Any:
        with torch.no_grad():
            for group in self.param_groups:
                for weights in group["params"]:
                    self._update(weights, group["lr"], group["weight_decay"])

    def _update(self, weights: Tensor, rate: float, decay: float) -> None:
        if weights.grad is None:
            return
        momentum = self.state[weights].setdefault("momentum", torch.zeros_like(weights))
        momentum.mul_(MOMENTUM).add_(weights.grad)
        update = orthogonalised(weights.grad.add(momentum, alpha=MOMENTUM).flatten(1))
        scale = ADAM_UPDATE_SIZE * max(update.shape) ** 0.5
        weights.mul_(1 - rate * decay).sub_(update.reshape(weights.shape), alpha=rate * scale)
