"""KataGo's trunk. Each block is read from the file and added to the graph in one pass."""

import numpy as np
from onnx import TensorProto

from kosumi.engine.network.katago.graph import Graph, Stream, integers, per_channel
from kosumi.engine.network.katago.reader import MAX_CHANNELS, Layers
from kosumi.engine.network.metadata import NetworkError, within
from kosumi.engine.network.runtime import Floats
from kosumi.native.features.planes import FeatureSet, KataGoV7

MAX_BLOCKS = 256  # in one stack
MAX_NESTING = 4


def read_trunk(graph: Graph, layers: Layers, features: FeatureSet) -> tuple[str, int]:
    """Read the trunk, and return its output and that tensor's number of channels."""
    tokens = layers.tokens
    tokens.word()
    blocks = tokens.integer("the number of blocks", 1, MAX_BLOCKS)
    channels = layers.channels("the trunk's width")
    for _ in range(4):  # the widths inside blocks, which the blocks state again
        tokens.word()
    ends_in_rms_norm = layers.version >= 15 and tokens.flag("the kind of the trunk's last norm")
    layers.reserved(5 if layers.version >= 15 else 0)
    stem = layers.convolution(features.planes, channels)
    from_scalars = _scalar_bias(graph, layers, features, channels)
    stream = Stream(graph, graph.op("Unsqueeze", from_scalars, integers(2, 3)), channels)
    stream.add_convolution("planes", stem)
    stream = _stack(graph, layers, stream, blocks, depth=0)
    if not ends_in_rms_norm:
        return _pre_activate(graph, layers, stream), channels
    normalised = _rms_norm(graph, layers, stream.read(), channels)
    return graph.activate(normalised, layers.activation()), channels


def hidden_layer(graph: Graph, layers: Layers, vector: str, length: int) -> tuple[str, int]:
    """Read a matrix, a bias and an activation. Return the result and its length."""
    weights = layers.matrix(length)
    summed = graph.dense(vector, weights, layers.bias(weights.shape[1]))
    return graph.activate(summed, layers.activation()), weights.shape[1]


def pooled_branch(graph: Graph, layers: Layers, planes: str, channels: int) -> tuple[str, int]:
    """Read a convolution that is activated and pooled. Return the result and its length."""
    weights = layers.convolution(channels)
    return graph.pool(activated_convolution(graph, layers, planes, weights)), 3 * len(weights)


def activated_convolution(graph: Graph, layers: Layers, planes: str, weights: Floats) -> str:
    normalised = graph.convolve(planes, weights, layers.batch_norm(len(weights)))
    return graph.activate(normalised, layers.activation())


def biased_convolution(
    graph: Graph, layers: Layers, planes: str, weights: Floats, pooled: str, pooled_length: int
) -> str:
    """Convolve, add a bias from the pooled branch, and then normalise and activate."""
    to_bias = layers.matrix(pooled_length, len(weights))
    norm = layers.batch_norm(len(weights))
    bias = graph.dense(pooled, to_bias * norm.scale)
    biased = graph.add_to_channels(graph.convolve(planes, weights, norm), bias)
    return graph.activate(biased, layers.activation())


def _scalar_bias(graph: Graph, layers: Layers, features: FeatureSet, channels: int) -> str:
    """Turn the scalars, and a human-style network's profile, into a bias of [batch, channels]."""
    usual, end = KataGoV7().scalars, features.scalars
    weights = layers.matrix(usual, channels)
    if end == usual:
        return graph.dense("scalars", weights)
    scalars, hidden = (
        graph.op("Slice", "scalars", integers(start), integers(stop), integers(1))
        for start, stop in ((0, usual), (usual, end))
    )
    layers.tokens.word()
    width = layers.channels("the length of a profile", end - usual)
    for _ in range(2):
        hidden, width = hidden_layer(graph, layers, hidden, width)
    from_profile = graph.dense(hidden, layers.matrix(width, channels))
    return graph.op("Add", graph.dense(scalars, weights), from_profile)


def _stack(graph: Graph, layers: Layers, stream: Stream, blocks: int, depth: int) -> Stream:
    channels = stream.channels
    sequence = None  # a run of transformer blocks stays in its own layout
    for number in range(1, blocks + 1):
        with within(f"block {number}"):
            kind = layers.tokens.word()
            layers.tokens.word()
            if kind in _TRANSFORMER_BLOCKS:
                sequence = sequence or graph.call("ToSequence", stream.read())
                sequence = _TRANSFORMER_BLOCKS[kind](graph, layers, sequence, channels)
                continue
            if sequence:
                stream = Stream(graph, graph.call("ToPlanes", sequence, graph.sides), channels)
                sequence = None
            _residual_block(graph, layers, kind, stream, depth)
    if sequence:
        return Stream(graph, graph.call("ToPlanes", sequence, graph.sides), channels)
    return stream


def _residual_block(graph: Graph, layers: Layers, kind: str, stream: Stream, depth: int) -> None:
    if kind not in ("ordinary_block", "gpool_block", "nested_bottleneck_block"):
        raise NetworkError(f"unsupported kind of block, {kind[:40]!a}")
    is_nested = kind == "nested_bottleneck_block"
    if is_nested and depth == MAX_NESTING:
        raise NetworkError(f"blocks are nested more than {MAX_NESTING} deep")
    blocks = layers.tokens.integer("its number of blocks", 1, MAX_BLOCKS) if is_nested else 0
    planes = _pre_activate(graph, layers, stream)
    weights = layers.convolution(stream.channels)
    if is_nested:
        inner = Stream(graph, None, len(weights))
        inner.add_convolution(planes, weights)
        hidden = _pre_activate(graph, layers, _stack(graph, layers, inner, blocks, depth + 1))
    elif kind == "gpool_block":
        pooled = pooled_branch(graph, layers, planes, stream.channels)
        hidden = biased_convolution(graph, layers, planes, weights, *pooled)
    else:
        hidden = activated_convolution(graph, layers, planes, weights)
    stream.add_convolution(hidden, layers.convolution(len(weights), stream.channels))


def _pre_activate(graph: Graph, layers: Layers, stream: Stream) -> str:
    normalised = stream.normalised(layers.batch_norm(stream.channels))
    return graph.activate(normalised, layers.activation())


def _rms_norm(graph: Graph, layers: Layers, trunk: str, channels: int) -> str:
    name, epsilon = layers.norm_header(channels)
    axes = [1, 2, 3] if layers.tokens.flag(f"a flag of {name}") else [1]
    layers.tokens.integer(f"the group size of {name}", 0, 0)
    gain, shift = (per_channel(layers.tokens.floats(channels)) for _ in range(2))
    return graph.op("Add", graph.call("RMSNorm", trunk, integers(*axes), epsilon, gain), shift)


def _attention_block(graph: Graph, layers: Layers, sequence: str, channels: int) -> str:
    tokens = layers.tokens
    heads, shared_heads = (tokens.integer("a count of heads", 1, 256) for _ in range(2))
    key_width, value_width = (tokens.integer("a head's width", 1, MAX_CHANNELS) for _ in range(2))
    is_rotary, is_learned = (tokens.flag("a flag of the position code") for _ in range(2))
    if heads % shared_heads or (is_rotary and key_width % 2):
        raise NetworkError("its heads do not divide evenly")

    def by_head(count: int, width: int) -> Floats:
        """Read [channels, heads, width]. A shared head is repeated for each query that uses it."""
        weights = layers.matrix(channels, count * width).reshape(channels, count, width)
        return weights.repeat(heads // count, axis=1)

    norm = _rms_weights(layers, channels)
    queries = by_head(heads, key_width) / np.float32(key_width**0.5)
    keys, values = by_head(shared_heads, key_width), by_head(shared_heads, value_width)
    output, pairs = layers.matrix(heads * value_width, channels), (key_width + 1) // 2
    if is_rotary:
        frequencies = _frequencies(layers, shared_heads, pairs, is_learned)
    else:  # Every pair turns by nothing, and an odd channel pairs with a zero.
        frequencies = np.zeros((shared_heads, pairs, 2), np.float32)
        queries, keys = np.pad([queries, keys], [(0, 0)] * 3 + [(0, key_width % 2)])
    angles = _angles(graph, frequencies.repeat(heads // shared_heads, axis=0))
    # Neighbouring channels pair up.
    halves = [weights[..., first::2] for weights in (queries, keys) for first in range(2)]
    return graph.call(
        "AttentionBlock",
        sequence,
        *norm,
        *(weights.reshape(channels, -1) for weights in (*halves, values)),
        output,
        *(integers(0, 0, heads, width) for width in (pairs, value_width)),
        graph.op("Cos", angles),
        graph.op("Sin", angles),
    )


def _feed_forward_block(graph: Graph, layers: Layers, sequence: str, channels: int) -> str:
    layers.channels("its width", channels)
    width = layers.channels("its hidden width")
    layers.tokens.integer("its SwiGLU flag", 1, 1)
    norm = _rms_weights(layers, channels)
    signal, gate = (layers.matrix(channels, width) for _ in range(2))
    return graph.call("SwiGLUBlock", sequence, *norm, signal, gate, layers.matrix(width, channels))


def _rms_weights(layers: Layers, channels: int) -> tuple[float, Floats]:
    """Read the epsilon and the gains of a transformer block's norm."""
    return layers.norm_header(channels)[1], layers.tokens.floats(channels)


def _frequencies(layers: Layers, heads: int, pairs: int, is_learned: bool) -> Floats:
    """Read how fast each pair turns with the column and with the row, as [heads, pairs, 2]."""
    layers.tokens.word()
    if is_learned:
        shape = [layers.channels("a size of its position code", n) for n in (heads, pairs, 2)]
        return layers.tokens.floats(*shape)
    base, half = layers.tokens.positive("the base of its position code"), pairs // 2
    frequencies = np.zeros((heads, pairs, 2), np.float32)
    frequencies[:, :half, 1] = base ** (-2 * np.arange(half) / pairs)
    frequencies[:, half:, 0] = base ** (-2 * np.arange(pairs - half) / pairs)
    return frequencies


def _angles(graph: Graph, frequencies: Floats) -> str:
    """Compute how far each pair turns at each point, as [heads, points, pairs]."""
    area = graph.op("ReduceProd", graph.sides, keepdims=0)
    points = graph.op("Range", np.array(0, np.int64), area, np.array(1, np.int64))
    points = graph.op("Unsqueeze", points, integers(1))
    width = graph.op("Gather", graph.sides, integers(1))
    places = graph.op(
        "Concat", graph.op("Mod", points, width), graph.op("Div", points, width), axis=1
    )
    places = graph.op("Cast", places, to=TensorProto.FLOAT)
    return graph.op("MatMul", places, frequencies.transpose(0, 2, 1))


_TRANSFORMER_BLOCKS = {
    "transformer_attention_block": _attention_block,
    "transformer_ffn_block": _feed_forward_block,
}
