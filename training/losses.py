"""How far a prediction is from its targets."""

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, kl_div

from training.batch import Batch
from training.model import Prediction

SHARPEST_SCORE = 0.1  # points; rounds off the corner of the score's loss


def _divergence(logit: Tensor, target: Tensor) -> Tensor:
    """From a target between -1 and 1."""
    chance = ((target + 1) / 2).clamp(0, 1)
    entropy = torch.special.entr(chance) + torch.special.entr(1 - chance)
    surprise: Tensor = binary_cross_entropy_with_logits(logit, chance, reduction="none") - entropy
    return surprise


def _mean_of_known(losses: Tensor, target: Tensor) -> Tensor:
    known = ~target.isnan()
    return (losses * known).sum() / known.sum().clamp(min=1)


def measure(prediction: Prediction, batch: Batch) -> dict[str, Tensor]:
    """Each head's loss in nats, the score's error in points, and the share of moves predicted."""
    error = prediction.score - batch.score.nan_to_num()
    # A Laplace distribution, so that one collapsed group does not swamp the gradient.
    distance = (error**2 + batch.score_spread**2 / 2 + SHARPEST_SCORE**2).sqrt()
    scale = prediction.score_spread / 2**0.5
    ownership = _divergence(prediction.ownership_logit, batch.ownership).mean(1)
    value = _divergence(prediction.win_logit, batch.outcome.nan_to_num())
    return {
        "policy": kl_div(prediction.policy.log_softmax(1), batch.policy, reduction="batchmean"),
        "value": _mean_of_known(value, batch.outcome),
        "score": _mean_of_known(distance / scale + torch.log(2 * scale), batch.score),
        "ownership": (ownership * batch.ownership_weight).sum()
        / batch.ownership_weight.sum().clamp(min=1e-9),
        "score_error": _mean_of_known(error.abs(), batch.score),
        "accuracy": (prediction.policy.argmax(1) == batch.policy.argmax(1)).float().mean(),
    }
