"""Gradient steps on batches, whatever their source."""

import copy
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn

from kosumi.engine.errors import KosumiError
from kosumi.training.data.batch import TrainingBatch
from kosumi.training.models.parts import Prediction, Trainable, load_state
from kosumi.training.models.residual import Equivariance, ResidualNetwork
from kosumi.training.optimisation.bootstrap import bootstrapped
from kosumi.training.optimisation.losses import HintRegressor, measure
from kosumi.training.optimisation.optimisers import bfloat16_is_faster, optimisers_for
from kosumi.training.optimisation.winograd import Winograd, winograd_is_faster
from kosumi.training.recipes.schema import Recipe, Schedule

MAX_GRADIENT_NORM = 10.0
LONGEST_AVERAGE = 0.1  # The average reaches back over at most this share of the samples so far.
RESET_GAIN = 0.05  # A reset unit's weights are this small, so as not to disturb what reads it.


class Step(NamedTuple):
    metrics: dict[str, float]
    policy: Tensor | None  # [batch, actions] the logits that it gave before learning


class Learner:
    """Trains a model, and keeps a moving average of its weights."""

    def __init__(
        self,
        model: Trainable,
        recipe: Recipe,
        schedule: Schedule,
        hint_channels: Sequence[int] = (),
    ) -> None:
        self.samples, self.model = 0, model
        self.seconds = 0.0  # The trainer sets this to how long the run has lasted.
        self._schedule, self._loss = schedule, recipe.loss
        self.device = torch.accelerator.current_accelerator(True) or torch.device("cpu")
        wanted = self._schedule.bfloat16
        self._bfloat16 = bfloat16_is_faster(self.device) if wanted == "auto" else bool(wanted)
        self._hints = HintRegressor(recipe.model.channels, hint_channels)
        self._trained = nn.ModuleList([model, self._hints])
        self._trained.to(self.device, memory_format=torch.channels_last)  # type: ignore[call-overload]
        self._equivariance = None
        if recipe.model.equivariant and isinstance(model, ResidualNetwork):
            self._equivariance = Equivariance(model)
        self.average = copy.deepcopy(model).requires_grad_(False).eval()
        self._optimisers = optimisers_for(
            self._trained.parameters(), self._schedule, self._bfloat16
        )
        patience = self._schedule.revival_steps
        self._dead_units = DeadUnitReset(model, patience) if patience else None

    @property
    def progress(self) -> float:
        return self._schedule.progress(self.samples, self.seconds)

    @property
    def rate(self) -> float:
        return self._schedule.rate_after(self.samples, self.seconds)

    def predict(self, model: Trainable, batch: TrainingBatch) -> Prediction:
        """Run any model on a batch, on the learner's device and in its precision."""
        batch = batch.to(self.device)
        planes = batch.planes.contiguous(memory_format=torch.channels_last)
        with self._arithmetic():
            return model.predict(batch._replace(planes=planes))

    def train_on(self, batch: TrainingBatch) -> Step:
        batch = batch.to(self.device)
        if batch.later_planes is not None and batch.later_scalars is not None:
            later = batch._replace(planes=batch.later_planes, scalars=batch.later_scalars)
            batch = bootstrapped(batch, self.predict(self.average, later))
        prediction = self.predict(self.model, batch)
        measures = measure(prediction, batch, self._loss.squared_value)
        if batch.hints:
            with self._arithmetic():
                measures["hints"] = self._hints(prediction.layers, batch.hints)
        self._trained.zero_grad()
        weights = self._loss.model_dump()
        torch.autograd.backward([weights[n] * measures[n] for n in measures if n in weights])
        if not nn.utils.clip_grad_norm_(self._trained.parameters(), MAX_GRADIENT_NORM).isfinite():
            raise self._divergence()
        for optimiser in self._optimisers:
            for group in optimiser.param_groups:
                group["lr"] = self.rate
            optimiser.step()
        metrics = {name: value.item() for name, value in measures.items()}
        if self._dead_units:
            metrics["revived"] = self._dead_units.step(seed=self.samples)
        if self._equivariance:
            self._equivariance.restore()
        self.samples += len(batch.planes)
        self._update_average(len(batch.planes))
        policy = None if prediction.policy is None else prediction.policy.detach()
        return Step(metrics, policy)

    def evaluate(self, batches: Sequence[TrainingBatch]) -> dict[str, float]:
        """Return the averaged model's losses, as means over the positions."""
        totals: dict[str, float] = {}
        for batch in (batch.to(self.device) for batch in batches):
            prediction = self.predict(self.average, batch)
            for name, value in measure(prediction, batch, self._loss.squared_value).items():
                totals[name] = totals.get(name, 0) + value.item() * len(batch.planes)
        positions = sum(len(batch.planes) for batch in batches)
        return {name: total / positions for name, total in totals.items()}

    def check(self, batch: TrainingBatch) -> None:
        """Raise an error if the last step ruined the weights, before they are stored or played."""
        with torch.no_grad():
            prediction = self.predict(self.average, batch)
        if not all(part.isfinite().all() for part in prediction if isinstance(part, Tensor)):
            raise self._divergence()

    def state(self) -> dict[str, Any]:
        return {
            "samples": self.samples,
            "model": self.model.state_dict(),
            "average": self.average.state_dict(),
            "hints": self._hints.state_dict(),
            "optimisers": [optimiser.state_dict()["state"] for optimiser in self._optimisers],
            "idle_steps": self._dead_units.idle_steps if self._dead_units else [],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.samples = state["samples"]
        load_state(self.model, state["model"])
        load_state(self.average, state["average"])
        load_state(self._hints, state["hints"])
        if self._dead_units:
            stored = state.get("idle_steps", ())
            for counts, before in zip(self._dead_units.idle_steps, stored, strict=False):
                counts.copy_(before)
        if len(state["optimisers"]) != len(self._optimisers):
            raise KosumiError("the checkpoint has another optimiser; undo any edit to the recipe")
        for optimiser, moments in zip(self._optimisers, state["optimisers"], strict=True):
            # The settings stay those of the recipe, which may have changed.
            optimiser.load_state_dict({**optimiser.state_dict(), "state": moments})

    def _arithmetic(self) -> AbstractContextManager[object]:
        if self._schedule.winograd and winograd_is_faster(self.device) and not self._bfloat16:
            return Winograd()
        return torch.autocast(self.device.type, torch.bfloat16, self._bfloat16)

    def _divergence(self) -> KosumiError:
        return KosumiError(
            f"the loss is no longer finite after {self.samples} samples; the last checkpoint "
            "is intact, so resume with a lower learning_rate"
        )

    def _update_average(self, new_samples: int) -> None:
        reach = min(self._schedule.average_samples, LONGEST_AVERAGE * self.samples)
        pairs = (model.state_dict().values() for model in (self.average, self.model))
        for mean, weights in zip(*pairs, strict=True):
            if mean.is_floating_point():
                mean.lerp_(weights, new_samples / max(reach, new_samples))


class DeadUnitReset:
    """Reinitialises each ReLU unit whose bias has had no gradient for `patience` steps."""

    def __init__(self, model: nn.Module, patience: int) -> None:
        self._patience = patience
        self._layers = [
            (layer.weight, layer.bias)
            for layer in model.modules()
            if isinstance(layer, nn.Conv2d | nn.Linear) and layer.bias is not None
        ]
        self.idle_steps = [torch.zeros_like(bias, dtype=torch.int32) for _, bias in self._layers]

    def step(self, seed: int) -> int:
        """Reset the dead units after a backward pass, and return how many there were."""
        reset = 0
        for (weights, bias), idle_steps in zip(self._layers, self.idle_steps, strict=True):
            # A layer that learns nothing at all is a head without labels, or is not yet in use.
            if bias.grad is None or not bias.grad.any():
                continue
            idle_steps.add_(1).mul_(bias.grad == 0)
            is_dead = idle_steps >= self._patience
            if count := int(is_dead.sum()):
                random = torch.Generator().manual_seed(seed + reset)
                fresh = torch.randn(count, *weights.shape[1:], generator=random)
                weights.data[is_dead] = fresh.to(weights) * RESET_GAIN / fresh[0].numel() ** 0.5
                bias.data[is_dead] = idle_steps[is_dead] = 0
                reset += count
        return reset
