import numpy as np
from numpy.typing import NDArray

from native.cache import Cache
from native.selection import Selection
from native.tree import Tree
from native.world import World

class Searcher:
    """Grows a tree from one thread, without the GIL. A `budget` caps the root's visits."""

    def __init__(
        self, tree: Tree, world: World, rule: Selection, seed: int, cache: Cache | None = None
    ) -> None: ...
    def gather(self, batch_size: int, budget: int) -> int:
        """Choose leaves under virtual loss, encode them into the world's buffers and count them."""
    def deliver(
        self,
        policy: NDArray[np.float32],
        win: NDArray[np.float32],
        score: NDArray[np.float32],
        spread: NDArray[np.float32],
    ) -> None:
        """Back up the network's view of those leaves: logits, and values for each one's mover."""
    def roll_out(self, count: int, budget: int) -> None:
        """Make up to `count` visits, estimating each leaf by a rollout."""
