import numpy as np
from numpy.typing import ArrayLike, NDArray

INSTRUCTION_SETS: tuple[str, ...]  # the sets that this processor runs, the slowest first
LARGEST_TEAM: int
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
        bits: int = 16,
    ) -> Layer: ...
    @staticmethod
    def attention(instruction_set: str, heads: int, key_width: int, value_width: int) -> Layer: ...
    @property
    def size(self) -> int:
        """Return the layer's size in bytes, once packed."""

class Team:
    """The counters by which threads share a layer. kernels/team.h says how to use them."""

    def lead(self, helpers: int) -> None:
        """Share the calling thread's layers. It must keep the team until it has no helpers."""

    def help(self, member: int) -> None:
        """Take tasks, without the GIL, until the leader has fewer helpers than `member`."""

def pack(layers: list[Layer]) -> NDArray[np.uint8]:
    """Pack the layers end to end. The list is emptied, which frees their float32 weights."""
