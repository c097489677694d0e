"""Finding all that one layer of the kernels can do in place of a convolution and what follows."""

from dataclasses import dataclass

import numpy as np
from onnx import NodeProto

from kosumi.engine.network.functions import DOMAIN, FUNCTIONS
from kosumi.engine.network.int16.graph import EditableGraph, attribute
from kosumi.engine.network.runtime import Floats

KERNELS_DOMAIN = "kosumi"
KERNEL_SIDES = (1, 3, 5)
ACTIVATIONS = (("", "Relu"), ("", "Mish"), (DOMAIN, "Mish"), (DOMAIN, "SiLU"))


@dataclass
class TracedNorm:
    """A scale and a shift for each channel, and the tensor that they give."""

    scale: Floats
    shift: Floats
    output: str


@dataclass
class FusedConvolution:
    """One layer of the kernels.

    output = activation(sum * scale + shift), where sum = filters(input) + bias + residual.
    """

    input: str
    filters: Floats
    bias: Floats
    residual: str  # or empty
    sum: str
    norm: TracedNorm
    activation: str
    output: str
    epsilon: float  # above zero, the input is RMS-normalised first


class Fuser:
    def __init__(self, graph: EditableGraph) -> None:
        self._graph, self._readers = graph, graph.readers()
        self._activations = {  # For each tensor that is activated, the kind and the result.
            node.input[0]: (node.op_type.lower(), node.output[0])
            for node in graph.nodes()
            if (node.domain, node.op_type) in ACTIVATIONS
        }
        self._sums: set[str] = set()  # an addition of two convolutions belongs to the first

    def fuse(self, node: NodeProto) -> FusedConvolution | None:
        """Fuse a convolution with what follows it. Return None if the kernels do not cover it."""
        if node.op_type != "Conv":
            return None
        filters, *biases = (self._graph.constant(name) for name in node.input[1:] if name)
        if filters is None or not _is_covered(node, filters) or any(b is None for b in biases):
            return None
        bias = np.zeros(len(filters), np.float32) if not biases else np.asarray(biases[0])
        epsilon, total = attribute(node, "epsilon", 0), node.output[0]
        if attribute(node, "is_gated"):
            norm = _unchanged(total, len(filters) // 2)
            return FusedConvolution(
                node.input[0], filters, bias, "", "", norm, "swiglu", total, epsilon
            )

        norm = _unchanged(total, len(filters))
        while (reader := self._sole_reader(norm.output)) and (more := self._extend(norm, reader)):
            norm = more
        if norm.output != total:
            filters, bias = (
                filters * norm.scale[:, None, None, None],
                bias * norm.scale + norm.shift,
            )
        residual, total = self._residual(norm.output, len(filters))
        unchanged = _unchanged(total, len(filters))
        norm = self._activated_norm(unchanged) or unchanged
        kind, output = self._activations.get(norm.output, ("identity", total))
        return FusedConvolution(
            node.input[0], filters, bias, residual, total, norm, kind, output, epsilon
        )

    def _sole_reader(self, tensor: str) -> NodeProto | None:
        readers = self._readers[tensor]
        return readers[0] if len(readers) == 1 else None

    def _residual(self, tensor: str, channels: int) -> tuple[str, str]:
        """Return what is added to the tensor, if anything, and the sum."""
        reader = self._sole_reader(tensor)
        if reader and reader.op_type == "Add" and reader.output[0] not in self._sums:
            other, shapes = _other_input(reader, tensor), self._graph.shapes
            sides = shapes.get(reader.output[0], ())[2:]
            if shapes.get(other, ())[1:] in [(channels, 1, 1), (channels, *sides)]:
                self._sums.add(reader.output[0])
                return other, reader.output[0]
        return "", tensor

    def _activated_norm(self, norm: TracedNorm) -> TracedNorm | None:
        """Extend a norm by the scales and shifts that lead on to an activation, if any do."""
        if norm.output in self._activations:
            return norm
        longer = (self._extend(norm, reader) for reader in self._readers[norm.output])
        return next(filter(None, (self._activated_norm(each) for each in longer if each)), None)

    def _extend(self, norm: TracedNorm, reader: NodeProto) -> TracedNorm | None:
        """Extend a norm by a reader of its output, if that only scales or shifts channels."""
        if reader.op_type == "BatchNormalization" and len(reader.output) == 1:
            gain, shift, mean, variance = map(self._graph.constant, reader.input[1:])
            if gain is None or shift is None or mean is None or variance is None:
                return None
            gain = gain / np.sqrt(variance + attribute(reader, "epsilon", 1e-5))
            return TracedNorm(
                norm.scale * gain, (norm.shift - mean) * gain + shift, reader.output[0]
            )
        if reader.op_type not in ("Mul", "Add"):
            return None
        value, by_channel = self._graph.constant(_other_input(reader, norm.output)), len(norm.scale)
        if value is None or value.shape not in [(), (by_channel, 1, 1), (1, by_channel, 1, 1)]:
            return None
        if reader.op_type == "Add":
            return TracedNorm(norm.scale, norm.shift + value.ravel(), reader.output[0])
        return TracedNorm(norm.scale * value.ravel(), norm.shift * value.ravel(), reader.output[0])


def _unchanged(tensor: str, channels: int) -> TracedNorm:
    return TracedNorm(np.ones(channels, np.float32), np.zeros(channels, np.float32), tensor)


def _other_input(node: NodeProto, tensor: str) -> str:
    name: str = node.input[node.input[0] == tensor]
    return name


def _is_covered(node: NodeProto, filters: Floats) -> bool:
    """Tell whether a convolution is plain, has square filters and keeps the board's size."""
    side = filters.shape[-1]
    return (
        filters.dtype == np.float32
        and side in KERNEL_SIDES
        and filters.shape[2:] == (side, side)
        and attribute(node, "pads", [0] * 4) == [side // 2] * 4
        and attribute(node, "auto_pad", b"NOTSET") == b"NOTSET"
        and attribute(node, "group", 1) == 1
        and attribute(node, "strides", [1, 1]) == attribute(node, "dilations", [1, 1]) == [1, 1]
    )


def restate_transformer_blocks(graph: EditableGraph) -> None:
    """Turn the blocks, which work on sequences, into operations on planes that can be fused.

    A projection is a 1x1 convolution. The nodes made here exist only until they are fused:
    `Attention`, and `Conv` with two more attributes.
    """
    planes: dict[str, str] = {}  # For each sequence, the same values as planes.
    readers = graph.readers()
    for node in [node for node in graph.nodes() if node.domain == DOMAIN]:
        source, result = node.input[0], node.output[0]
        if node.op_type == "ToSequence":
            planes[result] = source
        elif source in planes and node.op_type == "ToPlanes":
            for reader in readers[result]:
                reader.input[:] = [planes[source] if at == result else at for at in reader.input]
        elif source in planes and node.op_type in ("AttentionBlock", "SwiGLUBlock"):
            planes[result] = _block_on_planes(graph, node, planes[source])


def _block_on_planes(graph: EditableGraph, block: NodeProto, planes: str) -> str:
    arguments = dict(zip(FUNCTIONS[block.op_type].input, block.input, strict=True))

    def constant(name: str) -> Floats:
        if (value := graph.constant(arguments[name])) is None:
            raise ValueError(f"a transformer block's {name} is not a constant")
        return value

    def project(source: str, weights: Floats, **attributes: float) -> str:
        filters = graph.add_constant(weights.T[:, :, None, None])
        return graph.add("Conv", [source, filters], (), **attributes)

    epsilon, gain = constant("epsilon").item(), constant("gain").reshape(-1, 1)
    if not epsilon > 0:
        raise ValueError("an RMS norm has no epsilon")
    if block.op_type == "SwiGLUBlock":
        weights = np.hstack([constant("signal"), constant("gate")])
        hidden = project(planes, gain * weights, epsilon=epsilon, is_gated=True)
    else:
        heads, pairs = constant("pair_shape")[2:].tolist()
        names = "query_x", "query_y", "key_x", "key_y", "value"
        parts = [constant(name).reshape(len(gain), heads, -1) for name in names]
        weights = np.concatenate(parts, 2).reshape(len(gain), -1)
        projected = project(planes, gain * weights, epsilon=epsilon)
        inputs = projected, arguments["cosines"], arguments["sines"]
        sizes = heads, 2 * pairs, parts[-1].shape[2]  # the last two are a key's and a value's width
        hidden = graph.add("Attention", inputs, domain=KERNELS_DOMAIN, sizes=sizes)
    total = graph.add("Add", [planes, project(hidden, constant("output"))])
    graph.shapes[total] = graph.shapes[planes]
    return total
