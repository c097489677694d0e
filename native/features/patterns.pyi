from numpy.typing import ArrayLike

from kosumi.native.board.position import Position
from kosumi.native.features.planes import FeatureSet

WEIGHT_COUNT: int

class Patterns(FeatureSet):
    """The features that a rollout policy is learned from.

    Three planes give each legal move's code, its place in the diamond around the last move, and
    its tactic, as numbers from 1 up, or 0 for none. The scalar is the last move's own code.

    A symmetry moves the points but leaves their numbers as they were.
    """

class RolloutPolicy:
    """A playout policy in which a move's logit is the sum of its weights.

    The weights come in this order: [codes] for the move's code; [codes, places] for its code and
    place, if it is near the last move; [codes, places] for the last move's code and the same
    place; [tactics] for its tactic. The policy never fills an eye, and passes only when it must.
    """

    def __init__(self, weights: ArrayLike) -> None: ...
    def sample(self, position: Position, seed: int, most_moves: int) -> list[int]:
        """Return the moves of one playout."""
