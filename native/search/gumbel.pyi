import numpy as np
from numpy.typing import ArrayLike, NDArray

from kosumi.native.search.selection import Selection
from kosumi.native.search.statistics import RootStatistics

def value_weight(most_visits: float, scale: float) -> float:
    """How many logits a unit of utility is worth, once the leading action has so many visits."""

def improved_logits(root: RootStatistics, scale: float) -> NDArray[np.float32]:
    """Each action's logit plus its weighed utility.

    An unvisited action is worth a mix of the root's own estimate and the visited ones.
    """

class Gumbel(Selection):
    """Share the simulations among the `considered` best actions by logit + noise, halving them
    round by round by logit + noise + weighed utility. Any further visits go to the last two.

    The root must start with no visited action. `below` chooses everywhere else.
    """

    def __init__(
        self, below: Selection, noise: ArrayLike, *, simulations: int, considered: int, scale: float
    ) -> None: ...
