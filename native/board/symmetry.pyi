import numpy as np
from numpy.typing import NDArray

def symmetry_count(width: int, height: int) -> int:
    """Count the symmetries that keep a board's shape: all 8, or the first 4 for a rectangle."""

def oriented_moves(width: int, height: int, symmetry: int) -> NDArray[np.intp]:
    """Return where each move, the pass included, lands under a symmetry."""
