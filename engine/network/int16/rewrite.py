"""From a standard graph to one whose heavy layers are Kosumi's operator, for one board size."""

import numpy as np
import onnx
from onnx import NodeProto, TensorProto, helper

from kosumi.engine.network.int16.fusion import FusedConvolution, Fuser
from kosumi.engine.network.int16.graph import EditableGraph, Shape, attribute
from kosumi.engine.network.int16.transformer import restate_transformer_blocks
from kosumi.native.kernels.layers import Layer

DOMAIN = "kosumi"
LAYERS = "kosumi/layers"  # the name of the input that holds them


def rewrite(
    content: bytes, width: int, height: int, instruction_set: str
) -> tuple[bytes, list[Layer]]:
    """The new graph, and the layers that it expects to find packed in its input LAYERS."""
    return _Rewriter(content, width, height, instruction_set).run()


class _Rewriter:
    """Layers read and write channels-last twins of the graph's tensors.

    Each original becomes a transpose of its twin, which is left out if only layers read it.
    """

    def __init__(self, content: bytes, width: int, height: int, instruction_set: str) -> None:
        self._instruction_set = instruction_set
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
        fuser = Fuser(graph)
        for node in list(graph.nodes()):
            if fused := fuser.fuse(node):
                self._add_convolution(fused)
            elif (node.domain, node.op_type) == (DOMAIN, "Attention"):
                self._add_attention(node)
        if not self._layers:
            raise ValueError("it has no layer that they cover")
        for node in list(graph.nodes()):
            self._pool_the_twin(node)
        readers = graph.readers()
        for node in graph.nodes():
            if node.domain == DOMAIN and node.output[2:] and not readers[node.output[2]]:
                del node.output[2]  # a sum that nothing reads need not be stored
        graph.inputs.append(helper.make_tensor_value_info(LAYERS, TensorProto.UINT8, [None]))
        model = graph.to_model(self._twin_shapes)
        model.opset_import.append(helper.make_opsetid(DOMAIN, 1))
        return model.SerializeToString(), self._layers

    def _add_convolution(self, fused: FusedConvolution) -> None:
        layer = Layer.convolution(
            self._instruction_set,
            fused.filters,
            fused.bias,
            fused.norm.scale,
            fused.norm.shift,
            activation=fused.activation,
            epsilon=fused.epsilon,
        )
        outputs = [name for name in dict.fromkeys([fused.output, fused.sum]) if name]
        residual = fused.residual and self._twin(fused.residual)
        self._add_layer(layer, fused.input, [residual], outputs)

    def _add_attention(self, node: NodeProto) -> None:
        sizes = (attribute(node, name) for name in ("heads", "key_width", "value_width"))
        layer = Layer.attention(self._instruction_set, *sizes)
        self._add_layer(layer, node.input[0], ["", *node.input[1:]], list(node.output))

    def _add_layer(self, layer: Layer, source: str, others: list[str], outputs: list[str]) -> None:
        graph = self._graph
        offset = graph.add_constant(np.array([self._offset], np.int64))
        inputs = [self._twin(source), LAYERS, offset, *others]
        twins = [self._twin(name) for name in outputs]
        graph.add("Layer", inputs, [twins[0], graph.new_name(), *twins[1:]], domain=DOMAIN)
        for name, twin in zip(outputs, twins, strict=True):
            graph.add("Transpose", [twin], [name], perm=[0, 3, 1, 2])
            _, channels, height, width = graph.shapes.get(name) or (None,) * 4
            self._twin_shapes[twin] = (None, height, width, channels)
        self._layers.append(layer)
        self._offset += layer.size

    def _twin(self, tensor: str) -> str:
        """A transpose, until a layer comes to produce it."""
        if tensor not in self._twins:
            self._twins[tensor] = self._graph.add("Transpose", [tensor], perm=[0, 2, 3, 1])
        return self._twins[tensor]

    def _pool_the_twin(self, node: NodeProto) -> None:
        graph = self._graph
        if node.op_type in ("ReduceMean", "ReduceMax") and attribute(node, "keepdims") == 0:
            axes = graph.constant(node.input[-1])
            if node.input[0] in self._twins and axes is not None and axes.tolist() == [2, 3]:
                node.input[:] = self._twins[node.input[0]], graph.add_constant(axes - 1)
