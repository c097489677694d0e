import numpy as np
from numpy.typing import NDArray

from kosumi.native.search.cache import Cache
from kosumi.native.search.environment import Environment
from kosumi.native.search.selection import Selection
from kosumi.native.search.tree import Tree

Floats = NDArray[np.float32]

class Evaluations:
    """Views of the buffers into which a network writes, from the view of each leaf's mover.

    `values` is [output, leaf], and begins with the win value, the score, its standard deviation,
    and the expected errors of the first two. The others are [leaf, action or point]. A cached row
    holds a leaf's part of each, in the order of these arguments.
    """

    def __init__(
        self,
        values: Floats,
        policy: Floats,
        optimistic_policy: Floats | None = None,
        ownership: Floats | None = None,
    ) -> None: ...

class Searcher:
    """Grows a tree from one thread, without the GIL. A `budget` caps the root's visits.

    `rollout_weight` is a rollout's share in each estimate, beside the network's. A leaf is expanded
    once it has had `expansion_visits`. For a tree with states, `gather` puts each leaf's parent's
    into its row of `states`, and `deliver` expects the leaf's own there. `optimism` is the
    optimistic policy's share in the logits.
    """

    def __init__(
        self,
        tree: Tree,
        env: Environment,
        rule: Selection,
        seed: int,
        evaluations: Evaluations | None = None,
        cache: Cache | None = None,
        *,
        rollout_weight: float = 0,
        expansion_visits: int = 0,
        states: NDArray[np.float32] | None = None,
        optimism: float = 0,
        root_optimism: float = 0,
    ) -> None: ...
    def gather(self, batch_size: int, budget: int) -> int:
        """Choose leaves under virtual loss, encode them for the network and count them."""
    def waiting_lines(self) -> list[list[int]]:
        """The actions from the root to each of those leaves."""
    def deliver(self) -> None:
        """Back up what the network has written into `evaluations` for those leaves."""
    def roll_out(self, count: int, budget: int) -> None:
        """Make up to `count` visits, estimating each leaf by a rollout."""
