"""What every model has in common."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import torch
from torch import Tensor, nn

from kosumi.engine.errors import KosumiError
from kosumi.training.data.batch import TrainingBatch
from kosumi.training.domain import Layout

EXCLUDED = -1e4  # This logit is finite, so that a target of zero times it is still zero.

Layer = TypeVar("Layer", bound=nn.Module)


class Prediction(NamedTuple):
    """A model's outputs, from the mover's view. Those for which it has no head are None."""

    policy: Tensor | None = None  # [batch, actions] logits; in Go the pass is last
    win_logit: Tensor | None = None  # [batch]
    score: Tensor | None = None  # [batch] points
    score_spread: Tensor | None = None  # [batch] the score's standard deviation
    ownership_logit: Tensor | None = None  # [batch, area]
    next_board: Tensor | None = None  # [batch, 3, area] logits
    layers: Sequence[Tensor] = ()  # the trunk after each block


class Trainable(nn.Module):
    """A model whose `forward` maps [batch, planes, height, width] and scalars to a Prediction."""

    outputs: tuple[str, ...] = ("policy", "value")  # of its network file
    is_size_free = False
    state_channels = 0

    def __init__(self, layout: Layout) -> None:
        super().__init__()
        # A feature set cannot be copied with the model, but a function can.
        self._layout: Callable[[], Layout] = lambda: layout

    @property
    def layout(self) -> Layout:
        return self._layout()

    def predict(self, batch: TrainingBatch) -> Prediction:
        prediction: Prediction = self(batch.planes, batch.scalars)
        return prediction

    def as_played(self, inputs: dict[str, Tensor]) -> dict[str, Tensor]:
        """Compute the outputs of the model's network file from that file's inputs."""
        return named_outputs(self(inputs["planes"], inputs.get("scalars")), self.outputs)


def load_state(model: nn.Module, state: dict[str, Tensor]) -> None:
    """Give a model the weights that a checkpoint holds for it."""
    try:
        model.load_state_dict(state)
    except RuntimeError:
        raise KosumiError(
            "the checkpoint is not of the recipe's shape; undo any edit to the run's recipe"
        ) from None


def named_outputs(prediction: Prediction, names: Sequence[str]) -> dict[str, Tensor]:
    logits = {"value": prediction.win_logit, "ownership": prediction.ownership_logit}
    chances = {name: expectation(logit) for name, logit in logits.items() if logit is not None}
    return {name: chances[name] if name in chances else getattr(prediction, name) for name in names}


def expectation(logit: Tensor) -> Tensor:
    """Return the mean of an outcome of +1 or -1, given the logit of +1."""
    return torch.tanh(logit / 2)


def convolution(inputs: int, outputs: int, kernel: int, *, bias: bool = True) -> nn.Conv2d:
    layer = nn.Conv2d(inputs, outputs, kernel, padding=kernel // 2, bias=bias)
    nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")
    return layer


def zeroed(layer: Layer) -> Layer:
    for parameter in layer.parameters():
        nn.init.zeros_(parameter)
    return layer


def with_scalars(planes: Tensor, scalars: Tensor | None) -> Tensor:
    """Append each scalar to the planes, as one more plane."""
    if scalars is None or not scalars.shape[1]:
        return planes
    return torch.cat([planes, scalars[:, :, None, None].expand(-1, -1, *planes.shape[2:])], 1)
