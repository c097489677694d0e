"""A float32 network file that runs on the 16-bit kernels."""

import numpy as np
import onnx
from numpy.typing import NDArray

from kosumi.engine.machine import release_freed_memory
from kosumi.engine.network.description import NetworkError
from kosumi.engine.network.int16.rewrite import LAYERS, rewrite
from kosumi.engine.network.runtime import CPU, BoundSession, Interface, Network, open_session
from kosumi.native.kernels import layers

SMALL_FILE_BYTES = 1_500_000  # below this, a run's fixed cost matters more than the cache
_GRAPH_ERRORS = (
    LookupError,
    TypeError,
    ValueError,
    onnx.checker.ValidationError,
    onnx.shape_inference.InferenceError,
)


class Int16Network(Network):
    """`content` stays the standard file. The graph is rewritten for each board size."""

    def __init__(self, content: bytes, instruction_set: str) -> None:
        super().__init__(content, CPU)
        if self.description.precision != "float32":
            raise NetworkError("the file is not in float32")
        self.instruction_set = instruction_set
        if len(content) > SMALL_FILE_BYTES:
            # More would push a layer's work out of the L2 cache, which is small on AVX2 processors.
            self.points_per_run = (1 if instruction_set == "avx2" else 3) * 19 * 19
        self._packed: dict[tuple[int, ...], NDArray[np.uint8]] = {}  # by the layers' sizes

    @property
    def precision(self) -> str:
        return "int16"

    def with_content(self, content: bytes) -> Network:
        return Int16Network(content, self.instruction_set)

    def _read_interface(self) -> Interface:
        try:
            model = onnx.load_from_string(self.content)
        except Exception:  # protobuf's own
            raise NetworkError("not a usable ONNX model") from None
        constants = {tensor.name for tensor in model.graph.initializer}
        return Interface(
            {entry.key: entry.value for entry in model.metadata_props},
            {tensor.name for tensor in model.graph.input} - constants,
            {tensor.name for tensor in model.graph.output},
        )

    def _open_session(self, width: int, height: int) -> BoundSession:
        try:
            graph, unpacked = rewrite(self.content, width, height, self.instruction_set)
        except _GRAPH_ERRORS as error:
            raise NetworkError(f"the int16 kernels cannot run this network: {error}") from None
        sizes = tuple(layer.size for layer in unpacked)
        if sizes not in self._packed:  # as a rule, board sizes have the same layers
            release_freed_memory()
            self._packed = {sizes: layers.pack(unpacked)}
        return BoundSession(
            open_session(graph, operators=layers.__file__), {LAYERS: self._packed[sizes]}
        )
