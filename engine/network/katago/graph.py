"""An ONNX graph under construction. Tensors are passed around by name."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike, NDArray
from onnx import TensorProto, helper, numpy_helper

from kosumi.engine.network.functions import DOMAIN, OPSET, define_functions
from kosumi.engine.network.katago.reader import Affine
from kosumi.engine.network.runtime import Floats

IR_VERSION = 9
# Weight decay leaves dead channels with weights so small that products of them are denormal,
# and x86 is a hundred times slower on those.
NEGLIGIBLE = 1e-12
Operand = str | float | NDArray[Any]


def integers(*values: int) -> NDArray[np.int64]:
    return np.array(values, np.int64)


def per_channel(values: ArrayLike) -> Floats:
    return np.reshape(values, (1, -1, 1, 1)).astype(np.float32)


class Graph:
    def __init__(self, planes: int, scalars: int) -> None:
        inputs = [
            _floats("planes", ["batch", planes, "height", "width"]),
            _floats("scalars", ["batch", scalars]),
        ]
        self.model = helper.make_model(
            helper.make_graph([], "network", inputs, []),
            opset_imports=[helper.make_opsetid("", OPSET)],
            ir_version=IR_VERSION,
        )
        define_functions(self.model)

    def op(self, kind: str, *operands: Operand, **attributes: Any) -> str:
        """Add a node. Numbers and arrays among its operands become constants."""
        graph = self.model.graph
        name = f"{kind}{len(graph.node)}"
        inputs = [
            operand if isinstance(operand, str) else self._constant(f"{name}.{index}", operand)
            for index, operand in enumerate(operands)
        ]
        graph.node.append(helper.make_node(kind, inputs, [name], name, **attributes))
        return name

    def call(self, function: str, *operands: Operand) -> str:
        """Add a call of one of the local functions."""
        return self.op(function, *operands, domain=DOMAIN)

    def finish(self, outputs: Mapping[str, str]) -> onnx.ModelProto:
        for name, tensor in outputs.items():
            self.model.graph.node.append(helper.make_node("Identity", [tensor], [name], name))
            is_by_point = name.endswith(("policy", "ownership"))
            shape = ["batch", f"{name}_length"] if is_by_point else ["batch"]
            self.model.graph.output.append(_floats(name, shape))
        return self.model

    @cached_property
    def sides(self) -> str:
        """The board's height and width, as a tensor of two integers."""
        return self.op("Shape", "planes", start=2)

    @cached_property
    def size_offset(self) -> str:
        """How far the board's side is from 14, in tens."""
        area = self.op("Cast", self.op("ReduceProd", self.sides), to=TensorProto.FLOAT)
        return self.op("Div", self.op("Sub", self.op("Sqrt", area), 14.0), 10.0)

    def convolve(self, planes: str, weights: Floats, then: Affine | None = None) -> str:
        """Add a convolution, with the batch norm that follows folded into its weights."""
        padding = [weights.shape[2] // 2, weights.shape[3] // 2] * 2
        if then is None:
            return self.op("Conv", planes, weights, pads=padding)
        folded = weights * then.scale[:, None, None, None]
        return self.op("Conv", planes, folded, then.shift, pads=padding)

    def add_to_channels(self, planes: str, vector: str) -> str:
        return self.op("Add", planes, self.op("Unsqueeze", vector, integers(2, 3)))

    def dense(self, vector: str, weights: Floats, bias: Floats | None = None) -> str:
        return self.op("Gemm", vector, weights, *([] if bias is None else [bias]))

    def activate(self, tensor: str, kind: str) -> str:
        if function := {"silu": "SiLU", "mish": "Mish"}.get(kind):
            return self.call(function, tensor)
        return self.op("Relu", tensor) if kind == "relu" else tensor

    def pool(self, planes: str, *, for_value: bool = False) -> str:
        """Pool to [batch, 3 * channels]: the mean, the mean scaled by size, then the maximum.

        The value head takes the mean on a quadratic scale in place of the maximum.
        """
        mean = self.op("ReduceMean", planes, integers(2, 3), keepdims=0)
        if for_value:
            squared = self.op("Mul", self.size_offset, self.size_offset)
            third = self.op("Mul", mean, self.op("Sub", squared, 0.1))
        else:
            third = self.op("ReduceMax", planes, integers(2, 3), keepdims=0)
        return self.op("Concat", mean, self.op("Mul", mean, self.size_offset), third, axis=1)

    def column(self, table: str, index: int) -> str:
        return self.op("Gather", table, np.array(index, np.int64), axis=1)

    def _constant(self, name: str, value: float | NDArray[Any]) -> str:
        array = np.asarray(value)
        if array.dtype.kind == "f":
            array = np.where(abs(array) < NEGLIGIBLE, 0, array).astype(np.float32)
        self.model.graph.initializer.append(numpy_helper.from_array(array, name))
        return name


def _floats(name: str, shape: Sequence[str | int]) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)


class Stream:
    """The residual stream, which blocks read from and add to.

    It holds back each block's last convolution until the next reader is known.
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
        """Return the stream's tensor, plus a shift for each channel."""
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
