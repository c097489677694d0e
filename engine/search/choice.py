"""From what a search found to the move that it recommends."""

import math

import numpy as np

from engine.search.settings import SearchSettings
from native.statistics import Branch

CONTENDER_SHARE = 0.15  # of the leader's visits
WIDEST_VARIANCE = 1.4**2  # of a utility, assumed for a move that has hardly been seen


def lower_bound(branch: Branch, confidence: float) -> float:
    variance = branch.utility_variance + WIDEST_VARIANCE / branch.visits**3
    return branch.utility - confidence * math.sqrt(variance / branch.visits)


def rank(branches: list[Branch], settings: SearchSettings) -> list[Branch]:
    """From the most visited first, to the best first and then the most visited."""
    if not (settings.confidence and branches):
        return list(branches)
    fewest = CONTENDER_SHARE * branches[0].visits
    contenders = [branch for branch in branches if branch.visits >= fewest]
    best = max(contenders, key=lambda branch: lower_bound(branch, settings.confidence))
    return sorted(branches, key=lambda branch: branch is not best)


def choose(branches: list[Branch], settings: SearchSettings, random: np.random.Generator) -> Branch:
    """`branches` come most visited first."""
    if not settings.temperature:
        return rank(branches, settings)[0]
    shares = np.array([branch.visits / branches[0].visits for branch in branches])
    weights = shares ** (1 / settings.temperature)
    return branches[random.choice(len(branches), p=weights / weights.sum())]
