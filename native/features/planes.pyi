import numpy as np
from numpy.typing import NDArray

from kosumi.native.board.position import Position

# These are indices into the `rich` scalars.
KOMI_SCALAR: int
SUPERKO_SCALAR: int
TERRITORY_SCALAR: int

POINTS_PER_KOMI_UNIT: int

class FeatureSet:
    @property
    def name(self) -> str: ...
    @property
    def planes(self) -> int: ...
    @property
    def scalars(self) -> int: ...
    def with_inputs(
        self, advantage: float = 0, profile: NDArray[np.float32] | None = None, first_ply: int = 0
    ) -> FeatureSet:
        """Return these features with inputs that are no part of a position, if they can show them.

        `advantage` is how many times Black's playouts double White's. `profile` is [colour to
        move, 192], the people to imitate. The first `first_ply` moves of a game are not shown.
        """
    def encode(
        self, position: Position, symmetry: int = 0
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Encode a position as arrays of [planes, height, width] and [scalars]."""

class KataGoV7(FeatureSet):
    """KataGo's inputs, version 7: liberties, ladders, area, recent moves, komi and rules."""

class Human(KataGoV7):
    """The inputs of KataGo's human-style network: version 7, with a profile after the scalars."""

class Zero(FeatureSet):
    """AlphaGo Zero's inputs: both sides' stones on the last few boards, and the colour to move."""

    def __init__(self, history: int = 8) -> None: ...

class Stones(FeatureSet):
    """The mover's stones, the opponent's, and the empty points."""

class Foreign(FeatureSet):
    """A stand-in for the planes of another game, which that game encodes itself."""

    def __init__(self, planes: int) -> None: ...
