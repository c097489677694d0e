import numpy as np
from numpy.typing import ArrayLike, NDArray

INSTRUCTION_SETS: tuple[str, ...]  # the sets that this processor runs, the slowest first
ACTIVATIONS: tuple[str, ...]

class Layer:
    """A layer for the C kernels. kernels/kernels.h says what each kind computes."""

    @staticmethod
    def convolution(
        instruction_set: str,
        filters: ArrayLike,
        bias: ArrayLike,
        scale: ArrayLike,
        shift: ArrayLike,
        *,
        activation: str,
        epsilon: float = 0,
    ) -> Layer: ...
    @staticmethod
    def attention(instruction_set: str, heads: int, key_width: int, value_width: int) -> Layer: ...
    @property
    def size(self) -> int:
        """Return the layer's size in bytes, once packed."""

def pack(layers: list[Layer]) -> NDArray[np.uint8]:
    """Pack the layers end to end. The list is emptied, which frees their float32 weights."""
