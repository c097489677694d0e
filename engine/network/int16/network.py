"""A float32 network that runs on the 16-bit kernels, by a graph rewritten for each board size."""

from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import NodeProto, TensorProto, helper

from kosumi.engine.machine import release_freed_memory
from kosumi.engine.network.int16.fusion import (
    KERNELS_DOMAIN,
    FusedConvolution,
    Fuser,
    restate_transformer_blocks,
)
from kosumi.engine.network.int16.graph import EditableGraph, Shape, attribute
from kosumi.engine.network.metadata import NetworkError
from kosumi.engine.network.precision import Precision
from kosumi.engine.network.runtime import CPU, BoundSession, Interface, Network, open_session
from kosumi.native.kernels import layers
from kosumi.native.kernels.layers import Layer

LAYERS = "kosumi/layers"  # the name of the input that holds the packed layers
PLAN = "kosumi/plan"  # the name of an optional, empty input, whose shape picks a plan of memory
SMALL_FILE_BYTES = 5_000_000  # Below this, a run's fixed cost matters more than the cache.
# The file's bytes times the points in a run that keep one core busy for about half a millisecond.
WORK_FOR_A_CORE = 500_000_000
WIDE = 128  # channels, which the trunks of large networks have, and no head
POOLS = {"ReduceMean": "AveragePool", "ReduceMax": "MaxPool"}
_GRAPH_ERRORS = (
    LookupError,
    TypeError,
    ValueError,
    onnx.checker.ValidationError,
    onnx.shape_inference.InferenceError,
)


class Int16Network(Network):
    """A network whose heavy layers are Kosumi's operator. `content` stays the standard file."""

    def __init__(
        self, content: bytes, instruction_set: str, precision: Precision = Precision.INT16
    ) -> None:
        """`auto` is mixed for a transformer, which gains most by it, and int16 for the rest."""
        super().__init__(content, CPU)
        if self.metadata.precision != "float32":
            raise NetworkError("the file is not in float32")
        if precision is Precision.AUTO:
            precision = Precision.MIXED if self.metadata.has_attention else Precision.INT16
        self.instruction_set, self._precision = instruction_set, precision
        if len(content) > SMALL_FILE_BYTES:
            # More boards would read the weights less often, and push a layer out of the cache.
            self.points_per_run = (2 if instruction_set in ("sse2", "avx2") else 3) * 19 * 19
        self._packed: dict[tuple[int, ...], NDArray[np.uint8]] = {}  # by the layers' sizes

    @property
    def precision(self) -> str:
        return self._precision

    def cores_for(self, points: int) -> int:
        return 1 if self.is_latent else max(1, len(self.content) * points // WORK_FOR_A_CORE)

    def inputs_for_run(self, rows: int) -> dict[str, NDArray[Any]]:
        """ONNX Runtime finds its plan of memory by the XOR of all the inputs' dimensions.

        The rows of planes and of scalars cancel, so one plan would stand for every batch, and fit
        few. Tensors would then come one by one from the arena, often out of another core's cache.
        """
        key = rows << 12  # Its bits lie above those of any other dimension that varies.
        return {PLAN: np.zeros((key, 0), np.uint8)}

    def with_content(self, content: bytes) -> Network:
        return Int16Network(content, self.instruction_set, self._precision)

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
        is_mixed = self._precision is Precision.MIXED
        try:
            graph, unpacked = rewrite(
                self.content, width, height, self.instruction_set, is_mixed=is_mixed
            )
        except _GRAPH_ERRORS as error:
            raise NetworkError(f"the int16 kernels cannot run this network: {error}") from None
        sizes = tuple(layer.size for layer in unpacked)
        if sizes not in self._packed:  # as a rule, board sizes have the same layers
            release_freed_memory()
            self._packed = {sizes: layers.pack(unpacked)}
        return BoundSession(
            open_session(graph, operators=layers.__file__), {LAYERS: self._packed[sizes]}
        )


def rewrite(
    content: bytes, width: int, height: int, instruction_set: str, *, is_mixed: bool = False
) -> tuple[bytes, list[Layer]]:
    """Return the rewritten graph, and the layers that it expects packed in its input LAYERS."""
    return _Rewriter(content, width, height, instruction_set, is_mixed).run()


class _Rewriter:
    """One rewrite. Layers read and write channels-last twins of the graph's tensors.

    Each original becomes a transpose of its twin, which is left out if only layers read it.
    """

    def __init__(
        self, content: bytes, width: int, height: int, instruction_set: str, is_mixed: bool
    ) -> None:
        self._instruction_set, self._is_mixed = instruction_set, is_mixed
        model = onnx.load_from_string(content)
        if any(each.HasField("g") for node in model.graph.node for each in node.attribute):
            raise ValueError("it has branches or loops")
        self._graph = EditableGraph(model, {"width": width, "height": height})
        self._twins: dict[str, str] = {}
        self._twin_shapes: dict[str, Shape] = {}
        self._layers: list[Layer] = []
        self._offset = 0

    def run(self) -> tuple[bytes, list[Layer]]:
        graph = self._graph
        restate_transformer_blocks(graph)
        fuser, readers = Fuser(graph), graph.readers()
        for node in list(graph.nodes()):
            if fused := fuser.fuse(node):
                is_coarse = self._is_mixed and _suits_bytes(fused, readers[fused.output])
                self._add_convolution(fused, 8 if is_coarse else 16)
            elif (node.domain, node.op_type) == (KERNELS_DOMAIN, "Attention"):
                self._add_attention(node)
        if not self._layers:
            raise ValueError("it has no layer that they cover")
        for node in list(graph.nodes()):
            self._pool_the_twin(node)
            self._fix_shape(node)
        readers = graph.readers()
        for node in graph.nodes():
            if node.domain == KERNELS_DOMAIN and node.output[1:] and not readers[node.output[1]]:
                del node.output[1]  # a sum that nothing reads need not be stored
        graph.inputs.append(helper.make_tensor_value_info(LAYERS, TensorProto.UINT8, [None]))
        model = graph.to_model(self._twin_shapes)
        model.graph.input.append(helper.make_tensor_value_info(PLAN, TensorProto.UINT8, [None, 0]))
        model.graph.initializer.append(helper.make_tensor(PLAN, TensorProto.UINT8, [0, 0], []))
        model.opset_import.append(helper.make_opsetid(KERNELS_DOMAIN, 1))
        return model.SerializeToString(), self._layers

    def _add_convolution(self, fused: FusedConvolution, bits: int) -> None:
        layer = Layer.convolution(
            self._instruction_set,
            fused.filters,
            fused.bias,
            fused.norm.scale,
            fused.norm.shift,
            activation=fused.activation,
            epsilon=fused.epsilon,
            bits=bits,
        )
        names = [name for name in dict.fromkeys([fused.output, fused.sum]) if name]
        residual = fused.residual and self._twin(fused.residual)
        self._add_layer(layer, fused.input, [residual], names)

    def _add_attention(self, node: NodeProto) -> None:
        layer = Layer.attention(self._instruction_set, *attribute(node, "sizes"))
        self._add_layer(layer, node.input[0], ["", *node.input[1:]], list(node.output))

    def _add_layer(self, layer: Layer, source: str, others: list[str], outputs: list[str]) -> None:
        graph = self._graph
        offset = graph.add_constant(np.array([self._offset], np.int64))
        inputs = [self._twin(source), LAYERS, offset, *others]
        twins = [self._twin(name) for name in outputs]
        graph.add("Layer", inputs, twins, domain=KERNELS_DOMAIN)
        for name, twin in zip(outputs, twins, strict=True):
            graph.add("Transpose", [twin], [name], perm=[0, 3, 1, 2])
            _, channels, height, width = graph.shapes.get(name) or (None,) * 4
            self._twin_shapes[twin] = (None, height, width, channels)
        self._layers.append(layer)
        self._offset += layer.size

    def _twin(self, tensor: str) -> str:
        """Return a tensor's twin, which is a transpose of it until a layer comes to produce it."""
        if tensor not in self._twins:
            self._twins[tensor] = self._graph.add("Transpose", [tensor], perm=[0, 2, 3, 1])
        return self._twins[tensor]

    def _fix_shape(self, node: NodeProto) -> None:
        """State the board's sides, so that ONNX Runtime computes what follows from them once."""
        graph = self._graph
        if node.op_type == "Shape":
            part = slice(attribute(node, "start"), attribute(node, "end"))
            if (sizes := graph.shapes.get(node.input[0], ())[part]) and None not in sizes:
                graph.add("Identity", [graph.add_constant(np.array(sizes, np.int64))], node.output)

    def _pool_the_twin(self, node: NodeProto) -> None:
        graph = self._graph
        if node.op_type in POOLS and attribute(node, "keepdims") == 0:
            axes = graph.constant(node.input[-1])
            if node.input[0] in self._twins and axes is not None and axes.tolist() == [2, 3]:
                twin = self._twins[node.input[0]]
                if width := graph.shapes.get(node.input[0], (None,))[-1]:
                    # ONNX Runtime's pooling has vector code, and its reduction has none.
                    twin = graph.add(POOLS[node.op_type], [twin], kernel_shape=[width, 1])
                node.input[:] = twin, graph.add_constant(axes - 1)


def _suits_bytes(fused: FusedConvolution, readers: list[NodeProto]) -> bool:
    """Attention's queries and keys keep 16 bits, as its softmax magnifies their errors."""
    outputs, inputs, side, _ = fused.filters.shape
    is_attended = any(reader.op_type == "Attention" for reader in readers)
    return side == 1 and min(outputs, inputs) >= WIDE and not is_attended
