"""Temporal-difference targets, which a network's view of a later position gives to an earlier one.

A game's result owes much to blunders made long after a position. A target that looks only a few
moves ahead is free of that noise, so the value learns what each move is worth from far fewer games.
"""

import torch

from kosumi.training.data.batch import TrainingBatch
from kosumi.training.models.parts import Prediction, expectation


def bootstrapped(batch: TrainingBatch, later: Prediction) -> TrainingBatch:
    """Mix the predictions for the batch's later positions into its targets."""
    assert batch.later_share is not None and later.win_logit is not None
    share, sign = batch.later_share.abs(), batch.later_share.sign()
    batch = batch._replace(outcome=batch.outcome.lerp(sign * expectation(later.win_logit), share))
    if batch.ownership is not None and later.ownership_logit is not None:
        ownership = sign[:, None] * expectation(later.ownership_logit)
        batch = batch._replace(ownership=batch.ownership.lerp(ownership, share[:, None]))
    if batch.score is not None and later.score is not None and later.score_spread is not None:
        # The mixed score has lost this much of the result's spread, which the loss puts back.
        spread = later.score_spread * torch.sqrt(1 - (1 - share) ** 2)
        score = batch.score.lerp(sign * later.score, share)
        batch = batch._replace(score=score, score_spread=spread)
    return batch
