"""How far a prediction is from its targets."""

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy

from training.batch import Batch
from training.model import Prediction


def _surprise(logit: Tensor, target: Tensor) -> Tensor:
    """Cross-entropy against a target from -1 to 1."""
    return binary_cross_entropy_with_logits(logit, (target + 1) / 2, reduction="none")


def _mean_of_known(losses: Tensor, target: Tensor) -> Tensor:
    known = ~target.isnan()
    return (losses * known).sum() / known.sum().clamp(min=1)


def measure(prediction: Prediction, batch: Batch) -> dict[str, Tensor]:
    """Each head's loss in nats, and the share of moves predicted."""
    score_error = (prediction.score - batch.score.nan_to_num()).abs()
    # A Laplace distribution, so that one collapsed group does not swamp the gradient.
    scale = prediction.score_spread / 2**0.5
    ownership = _surprise(prediction.ownership_logit, batch.ownership).mean(1)
    value = _surprise(prediction.win_logit, batch.outcome.nan_to_num())
    return {
        "policy": cross_entropy(prediction.policy, batch.policy),
        "value": _mean_of_known(value, batch.outcome),
        "score": _mean_of_known(score_error / scale + torch.log(2 * scale), batch.score),
        "ownership": (ownership * batch.ownership_weight).sum()
        / batch.ownership_weight.sum().clamp(min=1e-9),
        "accuracy": (prediction.policy.argmax(1) == batch.policy.argmax(1)).float().mean(),
    }
