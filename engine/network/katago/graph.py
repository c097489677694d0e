"""An ONNX graph under construction. Tensors are passed around by name."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import onnx
from numpy.typing import ArrayLike, NDArray
from onnx import TensorProto, helper, numpy_helper

from kosumi.engine.network.katago.layers import Affine
from kosumi.engine.network.runtime import Floats

OPSET, IR_VERSION = 18, 9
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
        self.has_attention = False
        self.model = helper.make_model(
            helper.make_graph([], "network", inputs, []),
            opset_imports=[helper.make_opsetid("", OPSET)],
            ir_version=IR_VERSION,
        )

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

    def finish(self, outputs: Mapping[str, str]) -> onnx.ModelProto:
        for name, tensor in outputs.items():
            self.model.graph.node.append(helper.make_node("Identity", [tensor], [name], name))
            is_by_point = name.endswith(("policy", "ownership"))
            shape = ["batch", f"{name}_length"] if is_by_point else ["batch"]
            self.model.graph.output.append(_floats(name, shape))
        return self.model

    @cached_property
    def sides(self) -> str:
        """[height, width], as integers."""
        return self.op("Shape", "planes", start=2)

    @cached_property
    def size_offset(self) -> str:
        """How far the board's side is from 14, in tens."""
        area = self.op("Cast", self.op("ReduceProd", self.sides), to=TensorProto.FLOAT)
        return self.op("Div", self.op("Sub", self.op("Sqrt", area), 14.0), 10.0)

    def convolve(self, planes: str, weights: Floats, then: Affine | None = None) -> str:
        """The batch norm that follows is folded into the weights."""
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
        if kind == "silu":
            return self.op("Mul", tensor, self.op("Sigmoid", tensor))
        if kind == "mish":
            # tanh(softplus(x)) is 2 / (1 + sigmoid(-x)^2) - 1, and only the sigmoid is vectorised.
            falling = self.op("Sigmoid", self.op("Neg", tensor))
            divisor = self.op("Add", self.op("Mul", falling, falling), 1.0)
            return self.op("Mul", tensor, self.op("Sub", self.op("Div", 2.0, divisor), 1.0))
        return self.op("Relu", tensor) if kind == "relu" else tensor

    def pool(self, planes: str, *, for_value: bool = False) -> str:
        """[batch, 3 * channels]: the mean, the mean scaled by size, then the maximum.

        The value head takes the mean on a quadratic scale in place of the maximum.
        """
        mean = self.op("ReduceMean", planes, integers(2, 3), keepdims=0)
        if for_value:
            squared = self.op("Mul", self.size_offset, self.size_offset)
            third = self.op("Mul", mean, self.op("Sub", squared, 0.1))
        else:
            third = self.op("ReduceMax", planes, integers(2, 3), keepdims=0)
        return self.op("Concat", mean, self.op("Mul", mean, self.size_offset), third, axis=1)

    def rms_normalise(self, tensor: str, axes: Sequence[int], epsilon: float, gain: Floats) -> str:
        mean_square = self.op("ReduceMean", self.op("Pow", tensor, 2.0), integers(*axes))
        root = self.op("Sqrt", self.op("Add", mean_square, epsilon))
        return self.op("Mul", self.op("Div", tensor, root), gain)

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
