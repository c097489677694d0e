"""What a search has found, from the view of the player to move at its root."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Branch(NamedTuple):
    move: int
    visits: int
    prior: float
    win: float  # from -1 to 1
    score: float
    utility: float
    utility_variance: float
    spread: float  # of the score, as the network saw it after the move
    variation: tuple[int, ...]  # starts with the move
    variation_visits: tuple[int, ...]
    visit_weight: float = 1  # the mean; above 1 where the network was sure of its estimates
    symmetry_of: int | None = None  # the equivalent move that was searched in its place

    @property
    def weight(self) -> float:
        return self.visits * self.visit_weight


class Statistics(NamedTuple):
    visits: int
    win: float
    score: float
    utility: float
    spread: float
    branches: list[Branch]  # by falling weight


def unvisited_branch(found: Statistics, move: int, prior: float) -> Branch:
    """With the root's values."""
    values = found.win, found.score, found.utility, 0, found.spread
    return Branch(move, 0, prior, *values, (move,), (0,))


class RootStatistics(NamedTuple):
    """The root alone, with one entry for each action. Far quicker to make than Statistics."""

    priors: NDArray[np.float32]
    visits: NDArray[np.float32]
    utilities: NDArray[np.float32]  # 0 where there is no visit
    win: float
    score: float
    own_utility: float  # by the root's own estimate, before any search
