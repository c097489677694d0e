"""A life-and-death problem, as the solver takes it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kosumi.native.board.rules import Colour


class Problem(NamedTuple):
    """The goal of `colour`: to capture all the `prey`, or with none, to make `eyes`.

    Both sides play only `inside`, or pass. Stones outside are never captured.
    """

    stones: NDArray[np.int8]  # [height, width], signed; the masks may have that shape or be flat
    inside: NDArray[np.bool_]
    colour: Colour
    prey: NDArray[np.bool_] | None = None
    eyes: int = 0
    kept: NDArray[np.bool_] | None = None  # its own, not to be lost even after the capture
    false_eyes: NDArray[np.bool_] | None = None  # not to count as part of an eye
    ko_winner: Colour | None = None  # may retake a ko at once, as if with endless threats
    suicide: bool = False
