import numpy as np
from numpy.typing import ArrayLike, NDArray

from kosumi.native.search.selection import Selection
from kosumi.native.search.statistics import RootStatistics

def value_weight(most_visits: float, scale: float) -> float:
    """Return how many logits a unit of utility is worth, given the leading action's visits."""

def improved_logits(root: RootStatistics, scale: float) -> NDArray[np.float32]:
    """Return each action's logit plus its weighted utility.

    An unvisited action is worth a mix of the root's own estimate and the visited actions' values.
    """

class Gumbel(Selection):
    """Sequential halving among the `considered` best actions by logit + noise.

    Each round keeps the better half by logit + noise + weighted utility. Any visits beyond
    `simulations` go to the last two actions.

    The root must start with no visited action. `below` chooses at every other node.
    """

    def __init__(
        self, below: Selection, noise: ArrayLike, *, simulations: int, considered: int, scale: float
    ) -> None: ...
