import numpy as np
from numpy.typing import ArrayLike, NDArray

INSTRUCTION_SETS: tuple[str, ...]  # that this processor runs, the slowest first
ACTIVATIONS: tuple[str, ...]

class Layer:
    """kernels/kernels.h says what each kind computes."""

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
        """In bytes, once packed."""

def pack(layers: list[Layer]) -> NDArray[np.uint8]:
    """One after another. The list is emptied on the way, which frees their float32 weights."""
