"""How far a prediction is from its targets."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, leaky_relu

from kosumi.training.data.batch import TrainingBatch
from kosumi.training.models.parts import EXCLUDED, Prediction, expectation

SHARPEST_SCORE = 0.1  # The corner of the score's loss is rounded off over this many points.
LEAK = 0.1  # Hints are rectified, but a guess below zero must still be able to recover.


def measure(
    prediction: Prediction, batch: TrainingBatch, squared_value: bool = False
) -> dict[str, Tensor]:
    """Return each head's loss, the value's and score's errors, and the policy's accuracy."""
    measures = {}
    if prediction.policy is not None:
        measures["policy"] = policy_loss(prediction.policy, batch)
        is_hit = prediction.policy.argmax(1) == batch.policy.argmax(1)
        measures["accuracy"] = _mean(is_hit, batch.policy.any(1))
    if prediction.win_logit is not None:
        logit, outcome = prediction.win_logit, batch.outcome.nan_to_num()
        squares = (expectation(logit) - outcome) ** 2
        errors = squares if squared_value else _kl(logit, outcome)
        if batch.value_weight is not None:
            errors = errors * batch.value_weight
        measures["value"] = _mean(errors, ~batch.outcome.isnan())
        measures["value_error"] = _mean(squares, ~batch.outcome.isnan())
    if prediction.score is not None and batch.score is not None:
        assert prediction.score_spread is not None
        error, is_known = prediction.score - batch.score.nan_to_num(), ~batch.score.isnan()
        spread = 0 if batch.score_spread is None else batch.score_spread
        # Under a Laplace distribution, one collapsed group does not swamp the gradient.
        distance = (error**2 + spread**2 / 2 + SHARPEST_SCORE**2).sqrt()
        scale = prediction.score_spread / 2**0.5
        measures["score"] = _mean(distance / scale + torch.log(2 * scale), is_known)
        measures["score_error"] = _mean(error.abs(), is_known)
    if prediction.ownership_logit is not None and batch.ownership is not None:
        assert batch.ownership_weight is not None
        errors = _kl(prediction.ownership_logit, batch.ownership).mean(1)
        measures["ownership"] = _mean(errors, batch.ownership_weight)
    if prediction.next_board is not None and batch.next_board is not None:
        measures["next_board"] = cross_entropy(prediction.next_board, batch.next_board.long())
    return measures


def policy_loss(logits: Tensor, batch: TrainingBatch) -> Tensor:
    """Return the Kullback-Leibler divergence. Weighed by advantage, it is REINFORCE's loss."""
    if batch.allowed is not None:
        logits = logits.masked_fill(batch.allowed == 0, EXCLUDED)
    losses: Tensor = -(batch.policy * logits.log_softmax(1) + torch.special.entr(batch.policy))
    rows = losses.sum(1)
    return (rows if batch.policy_weight is None else rows * batch.policy_weight).mean()


def _kl(logit: Tensor, target: Tensor) -> Tensor:
    """Return the Kullback-Leibler divergence of a logit from a target between -1 and 1."""
    chance = ((target + 1) / 2).clamp(0, 1)
    entropy = torch.special.entr(chance) + torch.special.entr(1 - chance)
    surprise: Tensor = binary_cross_entropy_with_logits(logit, chance, reduction="none") - entropy
    return surprise


def _mean(losses: Tensor, weights: Tensor) -> Tensor:
    return (losses * weights).sum() / weights.sum().clamp(min=1e-9)


class HintRegressor(nn.Module):
    """Predicts each of the teacher's layers from the student's at the same relative depth."""

    def __init__(self, channels: int, hint_channels: Sequence[int]) -> None:
        super().__init__()
        self.guesses = nn.ModuleList(nn.Linear(channels, width) for width in hint_channels)
        for weights in self.parameters():  # At zero, a new regressor cannot harm a trained student.
            nn.init.zeros_(weights)

    def forward(self, layers: Sequence[Tensor], hints: Sequence[Tensor]) -> Tensor:
        """Return the mean squared error. `layers` are the student's, one after each block."""
        errors = []
        for number, (guess, hint) in enumerate(zip(self.guesses, hints, strict=True), 1):
            layer = layers[max(0, round(len(layers) * number / len(hints)) - 1)]
            guessed = leaky_relu(guess(layer.permute(0, 2, 3, 1)), LEAK)
            error = guessed - hint.to(guessed.dtype)  # mse_loss would widen both to float32
            errors.append(error.square().mean().float())
        return torch.stack(errors).mean()
