"""Gradient steps on batches, whatever their source."""

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import torch
from torch import nn

from engine.errors import KosumiError
from engine.network.runtime import Floats
from training.batch import Batch
from training.export import load_weights
from training.hints import HintReader
from training.losses import measure
from training.model import Prediction, ResidualNetwork
from training.recipe import Recipe
from training.soap import Soap

MAX_GRADIENT_NORM = 10.0
YOUNG_AVERAGE = 0.1  # the share of the samples so far that the average reaches back over, at most


class Step(NamedTuple):
    policy_loss: float
    policy: Floats  # [batch, area + 1] the probabilities that it gave before learning


class Learner:
    def __init__(self, recipe: Recipe, hint_channels: Sequence[int] = ()) -> None:
        torch.manual_seed(recipe.seed)
        self.samples = 0
        self._schedule, self._loss_weights = recipe.schedule, recipe.loss.model_dump()
        self._device = torch.accelerator.current_accelerator(True) or torch.device("cpu")
        self.model = ResidualNetwork(recipe.model)
        self._hints = HintReader(recipe.model.channels, hint_channels)
        self._trained = nn.ModuleList([self.model, self._hints])
        self._trained.to(self._device, memory_format=torch.channels_last)  # type: ignore[call-overload]
        self.average = copy.deepcopy(self.model).requires_grad_(False)
        matrices = [weights for weights in self._trained.parameters() if weights.dim() > 1]
        biases = [weights for weights in self._trained.parameters() if weights.dim() == 1]
        rate = self._schedule.learning_rate
        products = torch.bfloat16 if self._schedule.bfloat16 else torch.float32
        self._optimisers: list[torch.optim.Optimizer] = [
            Soap(matrices, rate, self._schedule.weight_decay, products),
            torch.optim.AdamW(biases, rate, (0.9, 0.98), weight_decay=0, fused=True),
        ]

    def start_from(self, network: str) -> None:
        load_weights(self.model, Path(network).expanduser())
        self.average.load_state_dict(self.model.state_dict())

    def train_on(self, batch: Batch) -> Step:
        batch = batch.to(self._device)
        with torch.autocast(self._device.type, torch.bfloat16, self._schedule.bfloat16):
            prediction = _predict(self.model, batch)
            measures = measure(prediction, batch)
            if batch.hints:
                measures["hints"] = self._hints(prediction.layers, batch.hints)
        self._trained.zero_grad()
        weighted = self._loss_weights.keys() & measures.keys()
        torch.autograd.backward([self._loss_weights[n] * measures[n] for n in sorted(weighted)])
        if not nn.utils.clip_grad_norm_(self._trained.parameters(), MAX_GRADIENT_NORM).isfinite():
            raise KosumiError(
                f"the loss is no longer finite after {self.samples} samples; the last checkpoint "
                "is intact, so resume with a lower schedule.learning_rate"
            )
        for optimiser in self._optimisers:
            for group in optimiser.param_groups:
                group["lr"] = self._schedule.rate_after(self.samples)
            optimiser.step()
        self.samples += len(batch.planes)
        self._update_average(len(batch.planes))
        return Step(measures["policy"].item(), prediction.policy.detach().softmax(1).cpu().numpy())

    def evaluate(self, batches: Sequence[Batch]) -> dict[str, float]:
        """The average's losses, as means over the positions."""
        totals: dict[str, float] = {}
        for batch in (batch.to(self._device) for batch in batches):
            for name, value in measure(_predict(self.average, batch), batch).items():
                totals[name] = totals.get(name, 0) + value.item() * len(batch.planes)
        positions = sum(len(batch.planes) for batch in batches)
        return {name: total / positions for name, total in totals.items()}

    def state(self) -> dict[str, Any]:
        return {
            "samples": self.samples,
            "model": self.model.state_dict(),
            "average": self.average.state_dict(),
            "hints": self._hints.state_dict(),
            "optimisers": [optimiser.state_dict()["state"] for optimiser in self._optimisers],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.samples = state["samples"]
        self.model.load_state_dict(state["model"])
        self.average.load_state_dict(state["average"])
        self._hints.load_state_dict(state["hints"])
        for optimiser, moments in zip(self._optimisers, state["optimisers"], strict=True):
            # The settings stay those of the recipe, which may have changed.
            optimiser.load_state_dict({**optimiser.state_dict(), "state": moments})

    def _update_average(self, new_samples: int) -> None:
        reach = min(self._schedule.average_samples, YOUNG_AVERAGE * self.samples)
        for mean, weights in zip(self.average.parameters(), self.model.parameters(), strict=True):
            mean.lerp_(weights.detach(), new_samples / max(reach, new_samples))


def _predict(model: ResidualNetwork, batch: Batch) -> Prediction:
    planes = batch.planes.contiguous(memory_format=torch.channels_last)
    prediction: Prediction = model(planes, batch.scalars)
    return prediction
