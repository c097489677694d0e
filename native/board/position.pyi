import numpy as np
from numpy.typing import ArrayLike, NDArray

from kosumi.native.board.rules import Colour, Rules

SMALLEST_SIDE: int
LARGEST_SIDE: int
MAX_PLIES: int

class Position:
    """A board with its history and rules.

    A move is `row * width + column` from the top left, or `pass_move`. Arrays of points are flat
    and in the same order; signed ones hold +1 for Black and -1 for White.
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
        """Also the number of points."""
    @property
    def area_komi(self) -> float:
        """What to take from Black's lead in area to get the score under these rules."""
    @property
    def passes(self) -> int:
        """How many passes in a row led here."""
    @property
    def plies(self) -> int:
        """How many moves and set-ups `undo` can take back."""
    @property
    def has_button(self) -> bool:
        """Whether the rules have a button that nobody has taken yet."""
    def prisoners(self, colour: Colour) -> int:
        """How many stones this colour has captured."""
    def moves_since(self, earlier: Position) -> list[int] | None:
        """The alternating moves that lead from `earlier` to here, or None if none do."""
    def play(self, move: int, colour: Colour | None = None, *, lenient: bool = False) -> None:
        """Play, or raise IllegalMoveError. `lenient` allows ko retakes and chain suicide."""
    def undo(self) -> None: ...
    def set_up(self, stones: ArrayLike, to_move: Colour) -> None:
        """Replace the whole board. Ko history starts afresh."""
    def stones(self) -> NDArray[np.int8]: ...
    def legal_moves(self) -> NDArray[np.bool_]:
        """One entry for each move, the pass last."""
    def moves_outside_eyes(self) -> NDArray[np.bool_]:
        """The legal moves that fill no eye of the mover's, or else the pass alone."""
    def self_ataris(self) -> NDArray[np.int16]:
        """For each point, the stones that the mover would leave in atari without capturing."""
    def parts(self, points: ArrayLike) -> list[NDArray[np.intp]]:
        """Split a mask of points into its connected parts."""
    def laddered(self) -> NDArray[np.bool_]:
        """Stones in atari that cannot escape, and those with two liberties that can be caught."""
    def pass_alive(self) -> NDArray[np.int8]:
        """Stones and territory that their owner keeps even by passing for ever."""
    def area(self, dead: ArrayLike | None = None) -> NDArray[np.int8]:
        """Each side's stones and surrounded points, once the `dead` are off the board."""
    def played_out(self, seed: int) -> NDArray[np.int8]:
        """The stones at the end of one careful random game."""
    def playout_ownership(self, playouts: int, seed: int) -> NDArray[np.float32]:
        """The mean of `area` at the end of careful random games."""
