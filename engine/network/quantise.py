"""Static int8: per-channel weights, and activations calibrated on sample positions."""

import copy
import logging
import tempfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import onnx
import onnx.inliner
import onnxruntime
from onnx import numpy_helper
from onnxruntime.quantization import QuantType, quantize_static

from kosumi.engine.network.comparison import TOLERANCE, disagreement, evaluate_each
from kosumi.engine.network.metadata import Disagreement, NetworkError
from kosumi.engine.network.rounding import rounded_kernels
from kosumi.engine.network.runtime import CPU, Floats, Network
from kosumi.native.board.position import Position

NARROWEST_QUANTISED = 8  # channels; the narrower ones are outputs, cheap and sensitive

Inputs = Sequence[Floats]  # a batch of planes, and of scalars
Feed = dict[str, Floats]

log = logging.getLogger(__name__)


class _Reader:
    def __init__(self, feeds: Iterable[Feed]) -> None:
        self._feeds = iter(feeds)

    def get_next(self) -> Feed | None:
        return next(self._feeds, None)


def quantise(network: Network, positions: Sequence[Position]) -> bytes:
    """Make the fastest int8 file that stays close to the network, or else the closest tried.

    Half the positions calibrate it. The rest measure its error, which its description records.
    """
    encoded = map(network.features.encode, positions[::2])
    feeds = _feeds(network, ([array[None] for array in arrays] for arrays in encoded))
    test = positions[1::2]
    expected = evaluate_each(network, test)
    source = _simplified(network)
    layers = _wide_layers(source.graph)
    kernels = rounded_kernels(source, layers, feeds)
    # Rounding in the first layers passes through all the others, so those are spared first.
    for spared in dict.fromkeys([0, 1, len(layers) // 3]):
        model = _quantised(source, layers[spared:], kernels, feeds)
        error = disagreement(expected, evaluate_each(Network(model.SerializeToString()), test))
        log.info(f"int8 in {len(layers) - spared} of {len(layers)} layers: {error}")
        if error.is_within(TOLERANCE) or len(layers) < 2:
            break
    return _described(model, network, error)


def quantise_quickly(network: Network, samples: Iterable[Inputs]) -> bytes:
    """Quantise every wide layer without measuring the error, for weights that will not last."""
    source, feeds = _simplified(network), _feeds(network, samples)
    layers = _wide_layers(source.graph)
    model = _quantised(source, layers, rounded_kernels(source, layers, feeds), feeds)
    return _described(model, network, None)


def _feeds(network: Network, samples: Iterable[Inputs]) -> list[Feed]:
    return [dict(zip(network.inputs, inputs, strict=False)) for inputs in samples]


def _described(model: onnx.ModelProto, network: Network, error: Disagreement | None) -> bytes:
    changes = {"precision": "int8", "quantised_from": network.digest, "int8_error": error}
    network.metadata.model_copy(update=changes).embed_in(model)
    content: bytes = model.SerializeToString()
    return content


def _simplified(network: Network) -> onnx.ModelProto:
    """Inline the local functions, and have ONNX Runtime fold batch norms into convolutions."""
    model = onnx.load_from_string(network.content)
    if model.functions:
        model = onnx.inliner.inline_local_functions(model)
        for node in model.graph.node:  # The quantiser is told its layers by name.
            node.name = node.name or node.output[0]
    if all(node.op_type != "BatchNormalization" for node in model.graph.node):
        return model
    with tempfile.TemporaryDirectory() as folder:
        options = onnxruntime.SessionOptions()
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_ENABLE_BASIC
        options.optimized_model_filepath = str(Path(folder, "folded.onnx"))
        onnxruntime.InferenceSession(model.SerializeToString(), options, [CPU])
        return onnx.load(options.optimized_model_filepath)


def _quantised(
    source: onnx.ModelProto, layers: list[str], kernels: dict[str, Floats], feeds: list[Feed]
) -> onnx.ModelProto:
    model, nodes = copy.deepcopy(source), _with_followers(source.graph, layers)
    used = {name for node in model.graph.node if node.name in nodes for name in node.input}
    for weights in model.graph.initializer:
        if weights.name in kernels and weights.name in used:
            weights.CopyFrom(numpy_helper.from_array(kernels[weights.name], weights.name))
    _pad_the_input(model.graph)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "int8.onnx")
        logging.disable(logging.WARNING)  # the quantiser gives advice through the root logger
        try:
            quantize_static(
                model,
                path,
                _Reader(feeds),
                op_types_to_quantize=["Conv", "MatMul", "Add", "Relu"],
                nodes_to_quantize=nodes,
                activation_type=QuantType.QUInt8,
                per_channel=True,
                reduce_range=True,  # 7-bit weights cannot saturate on x86 without VNNI
                extra_options={"OpTypesToExcludeOutputQuantization": ["MatMul"]},
            )
        except Exception as error:  # its exceptions have no common base
            raise NetworkError(f"the network cannot be quantised: {error}") from None
        finally:
            logging.disable(logging.NOTSET)
        return onnx.load(path)


def _pad_the_input(graph: onnx.GraphProto) -> None:
    """Pad the planes to a multiple of four, which ONNX Runtime's fastest convolution needs."""
    tensors = {weights.name: weights for weights in graph.initializer}
    for stem in [n for n in graph.node if n.op_type == "Conv" and n.input[0] == "planes"][:1]:
        weights = numpy_helper.to_array(tensors[stem.input[1]])
        padding = np.array([(0, 0), (0, -weights.shape[1] % 4), (0, 0), (0, 0)], np.int64)
        padded = numpy_helper.from_array(np.pad(weights, padding), stem.input[1])
        tensors[stem.input[1]].CopyFrom(padded)
        graph.initializer.append(numpy_helper.from_array(padding.T.flatten(), "padding"))
        stem.input[0] = "padded_planes"
        graph.node.insert(0, onnx.helper.make_node("Pad", ["planes", "padding"], stem.input[:1]))


def _wide_layers(graph: onnx.GraphProto) -> list[str]:
    """Name the convolutions and projections that hold nearly all the work, in order."""
    shapes = {weights.name: weights.dims for weights in graph.initializer}
    layers = [
        node.name
        for node in graph.node
        if node.op_type in ("Conv", "MatMul")
        and min(shapes.get(node.input[1], [0])[:2]) >= NARROWEST_QUANTISED
    ]
    if not layers:
        raise NetworkError("the network has no layer that int8 would speed up")
    return layers


def _with_followers(graph: onnx.GraphProto, layers: list[str]) -> list[str]:
    """Name the layers, with the adds and ReLUs that lead straight on from their convolutions.

    A sum that goes to a ReLU alone can stay in int8. A pre-activation network's stream cannot:
    it is also carried on, and would gather the rounding of every block.
    """
    readers = defaultdict(list)
    for node in graph.node:
        for name in node.input:
            readers[name].append(node.op_type)
    nodes = set(layers)
    in_int8: set[str] = set()
    for node in graph.node:
        follows = not in_int8.isdisjoint(node.input)
        is_rectified_sum = node.op_type == "Add" and readers[node.output[0]] == ["Relu"]
        if (node.op_type == "Conv" and node.name in nodes) or (
            follows and (is_rectified_sum or node.op_type == "Relu")
        ):
            nodes.add(node.name)
            in_int8.add(node.output[0])
    return sorted(nodes)
