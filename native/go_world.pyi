import numpy as np
from numpy.typing import NDArray

from native.features import FeatureSet
from native.position import Position
from native.world import World

class GoWorld(World):
    """Go from a position. Leaves are encoded into the buffers, each under a random symmetry.

    Rollouts need no features and no buffers. `bans[colour, move]` is for how many plies from the
    root that colour may not make that move; a side with nothing else left may always pass.
    """

    def __init__(
        self,
        position: Position,
        seed: int,
        features: FeatureSet | None = None,
        planes: NDArray[np.float32] | None = None,
        scalars: NDArray[np.float32] | None = None,
        bans: NDArray[np.intc] | None = None,
    ) -> None: ...
