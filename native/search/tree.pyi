from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kosumi.native.search.statistics import MoveInfo, RootStatistics

MAX_VISITS: int
MAX_ACTIONS: int

class Tree:
    """A tree that Searchers grow. A new root or a compaction voids their descents in flight.

    A state's utility is its win value plus two arctangents of its score: one around zero weighed
    by `static_score`, one around the expected score weighed by `dynamic_score`. `score_scale` is a
    typical difference of score. `subtree_bias` is how much of the error found at similar nodes
    corrects an estimate. `noise_pruning` is the loss of utility at which a child's exploratory
    visits stop counting in its parent's mean. `transpositions` lets paths to one state share it.
    With `uncertainty` = c, a visit whose estimate has the expected error u weighs c / (u + c / 8).
    `state_size` is how many numbers each node keeps for a learned model of the game.
    """

    action_count: int
    forced_action: int  # Unless it is -1, every descent from the root takes this action.

    def __init__(
        self,
        action_count: int,
        megabytes: float,
        *,
        static_score: float = 0,
        dynamic_score: float = 0,
        score_scale: float = 1,
        subtree_bias: float = 0,
        noise_pruning: float = 0,
        uncertainty: float = 0,
        value_weight_exponent: float = 0,
        transpositions: bool = False,
        state_size: int = 0,
    ) -> None: ...
    @property
    def visits(self) -> int: ...
    @property
    def is_full(self) -> bool:
        """Return whether the tree has stopped growing until it is compacted."""
    def advance(self, action: int) -> None:
        """Make the action's subtree the whole tree."""
    def clear(self) -> None: ...
    def reopen_root(self) -> None:
        """Take back the root's own visit, so that the next visit renews its estimate and priors."""
    def compact(self, centring: float = 0, should_stop: Callable[[], bool] | None = None) -> None:
        """Free at least half the memory, and set the expected score to `centring` times the root's.

        `should_stop` is asked every few milliseconds, and may read the tree. If it says to stop,
        the tree stays as it was.
        """
    def root_statistics(self) -> RootStatistics:
        """Return the root's statistics, which are all zero until the root is expanded."""
    def set_root_priors(self, priors: ArrayLike) -> None:
        """Replace the root's priors. A prior of zero removes the action, with its subtree."""
    def move_infos(
        self, variation_length: int = 0, policy: NDArray[np.float32] | None = None
    ) -> tuple[MoveInfo, list[MoveInfo]]:
        """Describe the root, and its visited moves by falling weight. `policy` is the network's."""
