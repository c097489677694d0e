import numpy as np
from numpy.typing import ArrayLike, NDArray

from kosumi.native.board.rules import Colour, Rules

SMALLEST_SIDE: int
LARGEST_SIDE: int
MAX_PLIES: int

class Position:
    """A board with its history and rules.

    A move is `row * width + column` from the top left, or `pass_move`. Arrays of points are flat
    and in the same order. Signed arrays hold +1 for Black and -1 for White.
    """

    rules: Rules
    komi: float  # all that White receives, the handicap bonus included
    to_move: Colour

    def __init__(
        self, width: int, height: int, rules: Rules | None = None, komi: float = 7.5
    ) -> None: ...
    def copy(self) -> Position: ...
    @property
    def width(self) -> int: ...
    @property
    def height(self) -> int: ...
    @property
    def pass_move(self) -> int:
        """Return the pass's move number, which is also the number of points."""
    @property
    def area_komi(self) -> float:
        """Return what to take from Black's lead in area to get the score under these rules."""
    @property
    def passes(self) -> int:
        """Count the consecutive passes that led to this position."""
    @property
    def plies(self) -> int:
        """Count the moves and set-ups that `undo` can take back."""
    @property
    def has_button(self) -> bool:
        """Return whether the rules have a button that nobody has taken yet."""
    def prisoners(self, colour: Colour) -> int:
        """Count the stones that this colour has captured."""
    def moves_since(self, earlier: Position) -> list[int] | None:
        """Return the alternating moves that lead from `earlier` to here, or None if none do."""
    def play(self, move: int, colour: Colour | None = None, *, lenient: bool = False) -> None:
        """Play a move, or raise IllegalMoveError. `lenient` allows ko retakes and chain suicide."""
    def undo(self) -> None: ...
    def set_up(self, stones: ArrayLike, to_move: Colour) -> None:
        """Replace the whole board. Ko history starts afresh."""
    def stones(self) -> NDArray[np.int8]: ...
    def legal_moves(self) -> NDArray[np.bool_]:
        """Return a mask of the legal moves, with the pass last."""
    def moves_outside_eyes(self) -> NDArray[np.bool_]:
        """Mark the legal moves that fill no eye of the mover's, or only the pass if none does."""
    def self_ataris(self) -> NDArray[np.int16]:
        """Count, for each point, the mover's stones that a move there leaves in atari.

        A move that captures counts as 0.
        """
    def parts(self, points: ArrayLike) -> list[NDArray[np.intp]]:
        """Split a mask of points into its connected parts."""
    def laddered(self) -> NDArray[np.bool_]:
        """Mark the chains of one or two liberties that a ladder captures."""
    def pass_alive(self) -> NDArray[np.int8]:
        """Return the stones and territory that each side keeps even by passing for ever."""
    def area(self, dead: ArrayLike | None = None) -> NDArray[np.int8]:
        """Return each side's stones and surrounded points, with the `dead` stones taken off."""
    def played_out(self, seed: int) -> NDArray[np.int8]:
        """Return the stones at the end of one careful playout."""
    def playout_ownership(self, playouts: int, seed: int) -> NDArray[np.float32]:
        """Return the mean of `area` at the end of careful playouts."""
