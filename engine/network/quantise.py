"""Static int8: per-channel weights, and activations calibrated on sample positions."""

import logging
import tempfile
from collections.abc import Sequence
from pathlib import Path

import onnx
from onnxruntime.quantization import QuantType, quantize_static

from engine.network.runtime import Floats, Network
from native.position import Position

NARROWEST_QUANTISED = 8  # channels; the narrower layers are heads, cheap and sensitive


class _Feed:
    def __init__(self, network: Network, positions: Sequence[Position]) -> None:
        self._network, self._positions = network, iter(positions)

    def get_next(self) -> dict[str, Floats] | None:
        position = next(self._positions, None)
        if position is None:
            return None
        arrays = self._network.features.encode(position)
        return {
            name: array[None] for name, array in zip(self._network.inputs, arrays, strict=False)
        }


def quantise(network: Network, positions: Sequence[Position]) -> bytes:
    model = onnx.load_from_string(network.content)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "int8.onnx")
        logging.disable(logging.WARNING)  # the quantiser gives advice through the root logger
        try:
            quantize_static(
                model,
                path,
                _Feed(network, positions),
                op_types_to_quantize=["Conv", "Add", "Relu"],
                nodes_to_quantize=_trunk(model.graph),
                activation_type=QuantType.QUInt8,
                per_channel=True,
                reduce_range=True,  # 7-bit weights cannot saturate on x86 without VNNI
            )
        finally:
            logging.disable(logging.NOTSET)
        model = onnx.load(path)
    changes = {"precision": "int8", "quantised_from": network.digest}
    network.description.model_copy(update=changes).stamp(model)
    content: bytes = model.SerializeToString()
    return content


def _trunk(graph: onnx.GraphProto) -> list[str]:
    """The wide convolutions, with the adds and ReLUs that follow them directly."""
    filters = {weights.name: weights.dims[0] for weights in graph.initializer if weights.dims}
    rectified = {node.input[0] for node in graph.node if node.op_type == "Relu"}
    chosen: dict[str, str] = {}  # output to node
    for node in graph.node:
        follows = any(name in chosen for name in node.input)
        if (
            (node.op_type == "Conv" and filters.get(node.input[1], 0) >= NARROWEST_QUANTISED)
            or (node.op_type == "Add" and follows and node.output[0] in rectified)
            or (node.op_type == "Relu" and follows)
        ):
            chosen[node.output[0]] = node.name
    return list(chosen.values())
