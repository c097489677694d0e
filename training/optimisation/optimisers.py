"""The optimisers that a schedule can name, and the precision that they work in."""

from collections.abc import Iterable
from functools import cache
from typing import Any

import torch
from torch import Tensor, nn
from torch.optim import Optimizer

from kosumi.engine import timing
from kosumi.training.recipes.schema import Schedule

CLEAR_GAIN = 1.3  # bfloat16 must be this much faster to be worth its rounding.
MOMENTUM, SQUARE_MOMENTUM = 0.95, 0.99  # SOAP's, for the gradient and for its square
STEPS_PER_BASIS = 40
_EARLY_STEPS = (2, 4, 8, 16)  # SOAP's first bases are poor, so they are renewed sooner.
_TINY = 1e-10


def optimisers_for(
    parameters: Iterable[nn.Parameter], schedule: Schedule, bfloat16: bool
) -> list[Optimizer]:
    trained = [weights for weights in parameters if weights.requires_grad]
    rate, decay = schedule.learning_rate, schedule.weight_decay
    if schedule.optimiser == "sgd":
        return [torch.optim.SGD(trained, rate, schedule.momentum, weight_decay=decay)]
    if schedule.optimiser == "adagrad":  # It suits sparse features, of which some are rare.
        return [torch.optim.Adagrad(trained, rate, initial_accumulator_value=1e-5)]
    matrices = [weights for weights in trained if weights.dim() > 1]
    biases = [weights for weights in trained if weights.dim() == 1]
    adam = torch.optim.AdamW(biases, rate, (0.9, 0.98), weight_decay=0, fused=True)
    products = torch.bfloat16 if bfloat16 else torch.float32
    return [Soap(matrices, rate, decay, products), adam] if matrices else [adam]


@cache
def bfloat16_is_faster(device: torch.device) -> bool:
    """Time bfloat16 against float32, as torch does not say whether a CPU only emulates it."""
    if device.type != "cpu":
        return device.type == "cuda" and torch.cuda.is_bf16_supported(including_emulation=False)

    def seconds(dtype: torch.dtype) -> float:
        planes = torch.ones(8, 64, 9, 9, dtype=dtype).to(memory_format=torch.channels_last)
        kernel = torch.ones(64, 64, 3, 3, dtype=dtype).to(memory_format=torch.channels_last)
        times = []
        for _ in range(10):
            start = timing.now()
            torch.conv2d(planes, kernel, padding=1)
            times.append(timing.now() - start)
        return min(times)

    return seconds(torch.float32) > CLEAR_GAIN * seconds(torch.bfloat16)


class Soap(Optimizer):
    """SOAP (Vyas et al., 2024): Adam, in the eigenbasis of each weight matrix's gradients.

    A convolution is one matrix, from all the inputs under its kernel to its outputs. `products` is
    the precision of each step's matrix products; sums stay in float32.
    """

    def __init__(
        self,
        parameters: Iterable[nn.Parameter],
        lr: float,
        weight_decay: float,
        products: torch.dtype = torch.float32,
    ) -> None:
        super().__init__(parameters, {"lr": lr, "weight_decay": weight_decay})
        self._products = products

    def step(self, closure: Any = None) -> Any:
        with torch.no_grad():
            for group in self.param_groups:
                for weights in group["params"]:
                    if weights.grad is not None:
                        gradient = weights.grad.flatten(1).to(self._products)
                        change = _direction(gradient, self.state[weights])
                        weights.mul_(1 - group["lr"] * group["weight_decay"])
                        weights.sub_(change.view(weights.shape), alpha=group["lr"])


def _direction(gradient: Tensor, state: dict[str, Any]) -> Tensor:
    if not state:
        zeros = torch.zeros_like(gradient, dtype=torch.float32)
        state.update(step=0, mean=zeros, square=zeros.clone())
        for side, size in zip(("rows", "columns"), gradient.shape, strict=True):
            state[side] = torch.eye(size, device=gradient.device)
            state[f"{side}_covariance"] = torch.zeros_like(state[side])
    state["step"] = step = state["step"] + 1
    rows, columns = state["rows"].to(gradient.dtype), state["columns"].to(gradient.dtype)
    rotated = (rows.T @ gradient @ columns).float()
    mean = state["mean"].lerp_(rotated, 1 - MOMENTUM) / (1 - MOMENTUM**step)
    square = state["square"].lerp_(rotated**2, 1 - SQUARE_MOMENTUM) / (1 - SQUARE_MOMENTUM**step)
    direction: Tensor = rows @ (mean / (square.sqrt() + _TINY)).to(gradient.dtype) @ columns.T
    state["rows_covariance"].lerp_((gradient @ gradient.T).float(), 1 - SQUARE_MOMENTUM)
    state["columns_covariance"].lerp_((gradient.T @ gradient).float(), 1 - SQUARE_MOMENTUM)
    if step % STEPS_PER_BASIS == 0 or step in _EARLY_STEPS:
        _renew_bases(state)
    return direction


def _renew_bases(state: dict[str, Any]) -> None:
    """Update the eigenbases by one step of power iteration, and carry the moments over."""
    mean = state["rows"] @ state["mean"] @ state["columns"].T
    for axis, side in enumerate(("rows", "columns")):
        stretched = state[f"{side}_covariance"] @ state[side] + _TINY**3 * state[side]
        order = (state[side] * stretched).sum(0).argsort(descending=True)
        state["square"] = state["square"].index_select(axis, order)
        state[side] = torch.linalg.qr(stretched[:, order]).Q.contiguous()
    state["mean"] = state["rows"].T @ mean @ state["columns"]
