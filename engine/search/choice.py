"""From what a search found to the move that it plays, in a game and in self-play alike."""

import math

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.search.settings import SearchKind, SearchSettings
from kosumi.native.search.gumbel import value_weight
from kosumi.native.search.statistics import Branch

CONTENDER_SHARE = 0.15  # of the leader's weight
PROMOTION = 1.25  # of the best move's weight over the next's, when a move is drawn
WIDEST_VARIANCE = 1.4**2  # of a utility, assumed for a move that has hardly been seen


def lower_bound(branch: Branch, confidence: float) -> float:
    variance = branch.utility_variance + WIDEST_VARIANCE / branch.visits**3
    return branch.utility - confidence * math.sqrt(variance / branch.visits)


def rank(branches: list[Branch], settings: SearchSettings) -> list[Branch]:
    """The best first, and the others as they were: by falling weight."""
    best = _best(branches, settings) if branches else None
    return sorted(branches, key=lambda branch: branch is not best)


def selection_values(ranked: list[Branch]) -> list[float]:
    """Their weights, with the best's raised, if need be, to lead the others'."""
    weights = [branch.weight for branch in ranked]
    return [max(weights[0], PROMOTION * max(weights[1:], default=0)), *weights[1:]]


def choose(branches: list[Branch], settings: SearchSettings, random: np.random.Generator) -> Branch:
    """`branches` come by falling weight, which is their visits unless errors are estimated."""
    if settings.temperature and branches[0].visits:
        return drawn(branches, settings.temperature, random)
    return _best(branches, settings)


def drawn(branches: list[Branch], temperature: float, random: np.random.Generator) -> Branch:
    shares = np.array([branch.weight / branches[0].weight for branch in branches])
    weights = shares ** (1 / temperature)
    return branches[random.choice(len(branches), p=weights / weights.sum())]


def _best(branches: list[Branch], settings: SearchSettings) -> Branch:
    leader = branches[0]
    if leader.visits and settings.kind is SearchKind.GUMBEL:
        return last_survivor(branches, settings)
    if leader.visits and settings.confidence:
        contenders = (each for each in branches if each.weight >= CONTENDER_SHARE * leader.weight)
        return max(contenders, key=lambda branch: lower_bound(branch, settings.confidence))
    return leader


def last_survivor(
    branches: list[Branch], settings: SearchSettings, noise: NDArray[np.float64] | None = None
) -> Branch:
    """Of a Gumbel search. `noise` is for each action, as the search was given it."""
    most = max(branch.visits for branch in branches)
    weight = value_weight(most, settings.gumbel_scale)

    def improved_logit(branch: Branch) -> float:
        logit = math.log(branch.prior) + weight * branch.utility
        return logit if noise is None else logit + float(noise[branch.move])

    fewest = max(most - 1, 1)  # the last round may have been cut short
    return max((branch for branch in branches if branch.visits >= fewest), key=improved_logit)
