import numpy as np
from numpy.typing import NDArray

from kosumi.native.search.environment import Environment

FROM_OBSERVATION: int

class LatentEnvironment(Environment):
    """For a tree with states and no transpositions. `root` must not turn its leaves.

    A leaf is encoded as the action that led to it, in `last_actions`. The root itself is encoded
    by `root`, and marked FROM_OBSERVATION there.
    """

    def __init__(self, root: Environment, last_actions: NDArray[np.intc]) -> None: ...
