"""What a tree has found, from the view of the player to move at its root."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class MoveInfo(NamedTuple):
    """The statistics of one move at the root. In the root's own MoveInfo, `move` means nothing."""

    move: int
    visits: int
    prior: float  # the network's prior, over all legal moves
    search_prior: float  # the prior after bans, noise and the root's temperature
    win: float  # from -1 to 1
    score: float
    utility: float
    utility_variance: float
    score_stdev: float  # the network's estimate after the move
    visit_weight: float  # the mean weight of a visit; above 1 where the network was sure
    variation: tuple[int, ...]  # The variation starts with the move.
    variation_visits: tuple[int, ...]

    @property
    def weight(self) -> float:
        return self.visits * self.visit_weight

    @property
    def win_rate(self) -> float:
        return win_rate(self.win)


class RootStatistics(NamedTuple):
    """The root's statistics as arrays by action, which are far quicker to make than MoveInfos."""

    priors: NDArray[np.float32]
    visits: NDArray[np.float32]
    utilities: NDArray[np.float32]  # 0 where there is no visit
    win: float
    score: float
    own_utility: float  # the utility of the root's own estimate, before any search


def win_rate(win: float) -> float:
    """Turn a value from -1 to 1 into a rate from 0 to 1."""
    return min(max((1 + win) / 2, 0.0), 1.0)
