"""Gradient steps on batches, whatever their source."""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor, nn

from engine.errors import KosumiError
from training.batch import Batch
from training.losses import measure
from training.model import ResidualNetwork
from training.muon import Muon
from training.recipe import Recipe

MAX_GRADIENT_NORM = 10.0


class Learner:
    def __init__(self, recipe: Recipe) -> None:
        torch.manual_seed(recipe.seed)
        shape, schedule = recipe.model, recipe.schedule
        self.model = ResidualNetwork(
            shape.feature_set(), shape.blocks, shape.channels, shape.head_channels
        )
        self.samples = 0
        self._schedule = schedule
        self._loss_weights = recipe.loss.model_dump()
        self._device = torch.accelerator.current_accelerator(check_available=True) or "cpu"
        self.model.to(self._device, memory_format=torch.channels_last)  # type: ignore[call-overload]
        trunk = [weights for weights in self.model.blocks.parameters() if weights.dim() == 4]
        others = [weights for weights in self.model.parameters() if weights not in set(trunk)]
        self._optimisers: list[torch.optim.Optimizer] = [
            Muon(trunk, schedule.learning_rate, schedule.weight_decay),
            torch.optim.AdamW(others, schedule.learning_rate, (0.9, 0.98), weight_decay=0),
        ]

    def train_on(self, batch: Batch) -> dict[str, float]:
        measures = self._measure(batch)
        losses = [weight * measures[head] for head, weight in self._loss_weights.items()]
        self.model.zero_grad()
        torch.autograd.backward(losses)
        if not nn.utils.clip_grad_norm_(self.model.parameters(), MAX_GRADIENT_NORM).isfinite():
            raise KosumiError(
                f"the loss is no longer finite after {self.samples} samples; the last checkpoint "
                "is intact, so resume with a lower schedule.learning_rate"
            )
        for optimiser in self._optimisers:
            for group in optimiser.param_groups:
                group["lr"] = self._schedule.rate_after(self.samples)
            optimiser.step()
        self.samples += len(batch.planes)
        return {name: value.item() for name, value in measures.items()}

    def evaluate(self, batches: Iterable[Batch]) -> dict[str, float]:
        with torch.no_grad():
            rows = [self._measure(batch) for batch in batches]
        return {name: sum(row[name].item() for row in rows) / len(rows) for name in rows[0]}

    def state(self) -> dict[str, Any]:
        return {
            "samples": self.samples,
            "model": self.model.state_dict(),
            "optimisers": [optimiser.state_dict()["state"] for optimiser in self._optimisers],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.samples = state["samples"]
        self.model.load_state_dict(state["model"])
        for optimiser, moments in zip(self._optimisers, state["optimisers"], strict=True):
            # The settings stay those of the recipe, which may have changed.
            optimiser.load_state_dict({**optimiser.state_dict(), "state": moments})

    def _measure(self, batch: Batch) -> dict[str, Tensor]:
        batch = Batch(*(tensor.to(self._device) for tensor in batch))
        planes = batch.planes.contiguous(memory_format=torch.channels_last)
        return measure(self.model(planes, batch.scalars), batch)
