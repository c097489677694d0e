import numpy as np
from numpy.typing import NDArray

from kosumi.native.search.environment import Environment

FROM_OBSERVATION: int

class LatentEnvironment(Environment):
    """A learned model's game, for a tree with states and no transpositions.

    A leaf is encoded as the action that led to it, in `last_actions`. The root itself is encoded
    by `root`, which must apply no symmetry, and is marked FROM_OBSERVATION in `last_actions`.
    """

    def __init__(self, root: Environment, last_actions: NDArray[np.intc]) -> None: ...
