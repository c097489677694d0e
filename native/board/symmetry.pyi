import numpy as np
from numpy.typing import NDArray

def symmetry_count(width: int, height: int) -> int:
    """Symmetries below this number keep the board's shape: 8 for a square, 4 for a rectangle."""

def oriented_moves(width: int, height: int, symmetry: int) -> NDArray[np.intp]:
    """Where each move, the pass included, lands under a symmetry."""
