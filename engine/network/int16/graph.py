"""An ONNX graph that can be searched and edited. Tensors are passed around by name."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import NodeProto, TensorProto, helper, numpy_helper

from kosumi.engine.network.functions import DOMAIN, FUNCTIONS, OPSET, define_functions

LARGEST_SHAPE_CONSTANT = 64  # values; shapes are inferred without the larger ones

Shape = tuple[int | None, ...]  # None where a size is not known


def attribute(node: NodeProto, name: str, default: Any = None) -> Any:
    found = (helper.get_attribute_value(each) for each in node.attribute if each.name == name)
    return next(found, default)


class EditableGraph:
    """A graph in which an edit gives a tensor a new producer. What is then unused is left out."""

    def __init__(self, model: onnx.ModelProto, dimensions: Mapping[str, int]) -> None:
        self._model, graph = model, model.graph
        self._names = (f"kosumi/{number}" for number in itertools.count())
        self._constants = {tensor.name: tensor for tensor in graph.initializer}
        self._made: dict[str, NDArray[Any]] = {}
        self.producers = {name: node for node in graph.node for name in node.output if name}
        for name, node in self.producers.items():
            if node.op_type == "Constant" and (value := attribute(node, "value")):
                self._constants[name] = value
        self.inputs = [tensor for tensor in graph.input if tensor.name not in self._constants]
        self.outputs = [tensor.name for tensor in graph.output]
        for size in (size for each in self.inputs for size in each.type.tensor_type.shape.dim):
            if size.dim_param in dimensions:
                size.dim_value = dimensions[size.dim_param]
        self.shapes = self._inferred_shapes()
        if not model.functions and helper.make_opsetid("", OPSET) in model.opset_import:
            self._restore_calls()

    def constant(self, name: str) -> NDArray[Any] | None:
        stored = self._constants.get(name)
        return self._made.get(name) if stored is None else numpy_helper.to_array(stored)

    def add_constant(self, value: NDArray[Any]) -> str:
        self._made[name := next(self._names)] = value
        return name

    def add(
        self, kind: str, inputs: Sequence[str], outputs: Sequence[str] = (), **attributes: Any
    ) -> str:
        """Add a node, and return its first output, which is new unless `outputs` are given."""
        node = helper.make_node(kind, inputs, outputs or [next(self._names)], **attributes)
        self.producers |= dict.fromkeys(node.output, node)
        name: str = node.output[0]
        return name

    def nodes(self) -> Iterator[NodeProto]:
        """Yield the nodes that the outputs need, each after the nodes that it reads."""
        seen: set[int] = set()
        stack = [(name, False) for name in reversed(self.outputs)]
        while stack:
            name, is_ready = stack.pop()
            node = self.producers.get(name)
            if node and is_ready:
                yield node
            elif node and id(node) not in seen:
                seen.add(id(node))
                stack += [(name, True), *((read, False) for read in reversed(node.input))]

    def readers(self) -> defaultdict[str, list[NodeProto]]:
        """List the nodes that read each tensor. A node that does nothing reads each output."""
        readers = defaultdict(list, {name: [NodeProto(output=[""])] for name in self.outputs})
        for node in self.nodes():
            for name in node.input:
                readers[name].append(node)
        return readers

    def to_model(self, shapes: Mapping[str, Shape]) -> onnx.ModelProto:
        """Build the edited model, stating the `shapes` that ONNX Runtime cannot work out."""
        nodes = list(self.nodes())
        read = dict.fromkeys([*(name for node in nodes for name in node.input), *self.outputs])
        stored = [tensor for tensor in self._model.graph.initializer if tensor.name in read]
        made = [numpy_helper.from_array(self._made[n], n) for n in read if n in self._made]
        stated = [_float_tensor(name, shapes[name]) for name in read if name in shapes]
        return self._with_graph(nodes, self.inputs, stored + made, stated)

    def _with_graph(
        self,
        nodes: Sequence[NodeProto],
        inputs: Sequence[onnx.ValueInfoProto],
        constants: Sequence[TensorProto],
        stated: Sequence[onnx.ValueInfoProto] = (),
    ) -> onnx.ModelProto:
        model = self._model
        graph = helper.make_graph(nodes, "network", inputs, model.graph.output, constants)
        graph.value_info.extend(stated)
        return onnx.ModelProto(
            graph=graph,
            opset_import=model.opset_import,
            ir_version=model.ir_version,
            functions=model.functions,
        )

    def _restore_calls(self) -> None:
        """Migrate a file that release 0.1.0 converted, in which the functions are spelled out."""
        nodes = list(self.nodes())
        for function in FUNCTIONS.values():
            for node in (node for node in nodes if node.op_type == function.node[-1].op_type):
                bound: dict[str, str] = {}
                if self._computes(function, function.output[0], node.output[0], bound):
                    inputs = [bound[name] for name in function.input]
                    self.add(function.name, inputs, node.output, domain=DOMAIN)
                    if not self._model.functions:
                        define_functions(self._model)

    def _computes(
        self, function: onnx.FunctionProto, name: str, tensor: str, bound: dict[str, str]
    ) -> bool:
        """Tell whether a tensor is computed as `name` is in a function, and bind the names."""
        if (earlier := bound.setdefault(name, tensor)) != tensor:
            return _are_equal(self.constant(earlier), self.constant(tensor))
        step = next((node for node in function.node if name in node.output), None)
        if step is None:  # It is an input of the function.
            return True
        if step.op_type == "Constant":
            return _are_equal(self.constant(tensor), numpy_helper.to_array(step.attribute[0].t))
        node = self.producers.get(tensor, NodeProto())
        return _signature(node) == _signature(step) and all(
            self._computes(function, inner, outer, bound)
            for inner, outer in zip(step.input, node.input, strict=True)
        )

    def _inferred_shapes(self) -> dict[str, Shape]:
        inputs, small = list(self.inputs), []
        for tensor in self._model.graph.initializer:
            if np.prod(tensor.dims) <= LARGEST_SHAPE_CONSTANT:
                small.append(tensor)
            else:
                inputs.append(
                    helper.make_tensor_value_info(tensor.name, tensor.data_type, tensor.dims)
                )
        outline = self._with_graph(self._model.graph.node, inputs, small)
        onnx.checker.check_model(outline)
        graph = onnx.shape_inference.infer_shapes(outline, data_prop=True).graph
        shapes: dict[str, Shape] = {tensor.name: tuple(tensor.dims) for tensor in small}
        for info in (*graph.input, *graph.value_info, *graph.output):
            sizes = info.type.tensor_type.shape.dim
            shapes[info.name] = tuple(size.dim_value or None for size in sizes)
        return shapes


def _are_equal(one: NDArray[Any] | None, other: NDArray[Any] | None) -> bool:
    return one is not None and other is not None and np.array_equal(one, other)


def _signature(node: NodeProto) -> tuple[object, ...]:
    return node.domain, node.op_type, len(node.input), list(node.attribute)


def _float_tensor(name: str, shape: Shape) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, TensorProto.FLOAT, shape)
