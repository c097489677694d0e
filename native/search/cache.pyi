import numpy as np
from numpy.typing import NDArray

class Cache:
    """A network's outputs by position, in a fixed amount of memory. Threads may share it.

    Rows may differ in length, so one cache serves every board size. The oldest rows go first.
    """

    def __init__(self, megabytes: float) -> None: ...
    def get(self, key: int, history: int | None, length: int) -> NDArray[np.float32] | None:
        """Return a copy of the key's row. With a `history`, the row must have that one too."""
    def put(self, key: int, history: int, row: NDArray[np.float32]) -> None: ...
    def clear(self) -> None: ...
