"""Life-and-death problems, as the two solvers take them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kosumi.native.board.rules import Colour


class Problem(NamedTuple):
    """A problem in which `colour` must capture all the `prey` or, if there is none, make `eyes`.

    Both sides play only `inside`, or pass. Stones outside are never captured.
    """

    stones: NDArray[np.int8]  # The board is signed and [height, width]; masks may also be flat.
    inside: NDArray[np.bool_]
    colour: Colour
    prey: NDArray[np.bool_] | None = None
    eyes: int = 0
    kept: NDArray[np.bool_] | None = None  # `colour` must never lose these stones.
    false_eyes: NDArray[np.bool_] | None = None  # These points do not count as part of an eye.
    ko_winner: Colour | None = None  # This side may retake a ko at once.
    suicide: bool = False


class GroupProblem(NamedTuple):
    """A problem in which the attacker must capture all of the `group`, playing only `inside`.

    If it `needs_eyes`, the goal is the defender's: to make some of it safe even if he then passes.
    """

    stones: NDArray[np.int8]
    inside: NDArray[np.bool_]
    group: NDArray[np.bool_]
    defender: Colour
    needs_eyes: bool = False
    # The `ko_winner` may retake a ko at once so many times. The defender loses his threats by a
    # pass, since the attacker then has time to remove them.
    ko_threats: int = 0
    ko_winner: Colour = Colour.BLACK
    suicide: bool = False
