from numpy.typing import ArrayLike

from kosumi.native.board.position import Position
from kosumi.native.features.planes import FeatureSet

WEIGHT_COUNT: int

class Patterns(FeatureSet):
    """Numbers from 1 up, or 0 for none: each legal move's code, its place in the diamond around
    the last move, and its tactic. The scalar is the last move's own code.

    A symmetry moves the points but leaves their numbers as they were.
    """

class RolloutPolicy:
    """A move's logit is the sum of its weights. They come end to end, in this order:

    [codes] for its code; [codes, places] for its code and place, if it is near the last move;
    [codes, places] for that move's code and the same place; [tactics] for its tactic.
    It never fills an eye, and passes only when nothing else is left.
    """

    def __init__(self, weights: ArrayLike) -> None: ...
    def sample(self, position: Position, seed: int, most_moves: int) -> list[int]:
        """The moves of one playout."""
