import numpy as np
from numpy.typing import NDArray

from kosumi.native.board.position import Position
from kosumi.native.features.patterns import RolloutPolicy
from kosumi.native.features.planes import FeatureSet
from kosumi.native.search.environment import Environment

class GoEnvironment(Environment):
    """Go from a position, with its leaves encoded into the buffers.

    `randomises` gives each leaf a random symmetry, and `randomises_root` gives the root one too.
    Rollouts need no features and no buffers, and are light unless there is a `rollout_policy`.
    `avoid_until[colour, move]` is for how many plies from the root that colour may not make that
    move; a side with nothing else left may always pass.
    """

    def __init__(
        self,
        position: Position,
        seed: int,
        features: FeatureSet | None = None,
        planes: NDArray[np.float32] | None = None,
        scalars: NDArray[np.float32] | None = None,
        avoid_until: NDArray[np.intc] | None = None,
        *,
        randomises: bool = True,
        randomises_root: bool = True,
        rollout_policy: RolloutPolicy | None = None,
    ) -> None: ...

def cache_key(position: Position, features: FeatureSet) -> tuple[int, int]:
    """Return the key under which a search caches the position, and a hash of the moves shown."""
