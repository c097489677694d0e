"""The residual stream that blocks read from and add to."""

import numpy as np

from kosumi.engine.network.katago.graph import Graph, per_channel
from kosumi.engine.network.katago.layers import Affine
from kosumi.engine.network.runtime import Floats


class Stream:
    """Holds back each block's last convolution until the next reader is known.

    Many networks' norms only shift the stream. That shift then goes into the convolution's bias,
    and the next one takes it out again, which saves two passes over the stream in every block.
    """

    def __init__(self, graph: Graph, tensor: str | None, channels: int) -> None:
        self.channels = channels
        self._graph, self._tensor = graph, tensor
        self._offset: Floats = np.zeros(channels, np.float32)  # by which the tensor is too high
        self._held: tuple[str, Floats] | None = None

    def add_convolution(self, planes: str, weights: Floats) -> None:
        self._held = (planes, weights)

    def read(self, shift: Floats | None = None) -> str:
        """The stream, plus a shift."""
        graph = self._graph
        shift = np.zeros_like(self._offset) if shift is None else shift
        change, self._offset = shift - self._offset, shift
        if self._held:
            branch = graph.convolve(*self._held, Affine(np.ones_like(change), change))
            self._tensor = graph.op("Add", self._tensor, branch) if self._tensor else branch
            self._held = None
        elif self._tensor and change.any():
            self._tensor = graph.op("Add", self._tensor, per_channel(change))
        assert self._tensor
        return self._tensor

    def normalised(self, norm: Affine) -> str:
        if np.allclose(norm.scale, 1, rtol=1e-6):
            return self.read(norm.shift)
        scaled = self._graph.op("Mul", self.read(), per_channel(norm.scale))
        return self._graph.op("Add", scaled, per_channel(norm.shift))
