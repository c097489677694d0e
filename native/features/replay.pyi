from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kosumi.native.board.position import Position
from kosumi.native.features.planes import FeatureSet

def encode_after(
    features: FeatureSet,
    start: Position,
    games: Sequence[NDArray[np.int16]],
    komis: ArrayLike,
    symmetries: ArrayLike,
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """Encode where each game ends, as [games, planes, height, width] and [games, scalars].

    Each game's moves are played from `start`, by turns, and are trusted to be legal.
    """
