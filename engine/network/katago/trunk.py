"""KataGo's trunk. Each block is read from the file and added to the graph in one pass."""

from collections.abc import Iterator
from contextlib import contextmanager

from kosumi.engine.network.description import NetworkError
from kosumi.engine.network.katago import transformer
from kosumi.engine.network.katago.graph import Graph, integers, per_channel
from kosumi.engine.network.katago.layers import Layers
from kosumi.engine.network.katago.stream import Stream
from kosumi.engine.network.runtime import Floats
from kosumi.native.features.planes import FeatureSet, KataGoV7

MAX_BLOCKS = 256  # in one stack
MAX_NESTING = 4
_TRANSFORMER_BLOCKS = {
    "transformer_attention_block": transformer.attention,
    "transformer_ffn_block": transformer.feed_forward,
}


@contextmanager
def within(part: str) -> Iterator[None]:
    """Name the part of the network in any error."""
    try:
        yield
    except NetworkError as error:
        raise NetworkError(f"{part}: {error}") from None


def read_trunk(graph: Graph, layers: Layers, features: FeatureSet) -> tuple[str, int]:
    """Its output, and how many channels that has."""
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
    """A matrix, a bias and an activation; and the length of the result."""
    weights = layers.matrix(length)
    summed = graph.dense(vector, weights, layers.bias(weights.shape[1]))
    return graph.activate(summed, layers.activation()), weights.shape[1]


def pooled_branch(graph: Graph, layers: Layers, planes: str, channels: int) -> tuple[str, int]:
    """A convolution, activated and pooled over the board; and the length of the result."""
    weights = layers.convolution(channels)
    return graph.pool(activated_convolution(graph, layers, planes, weights)), 3 * len(weights)


def activated_convolution(graph: Graph, layers: Layers, planes: str, weights: Floats) -> str:
    normalised = graph.convolve(planes, weights, layers.batch_norm(len(weights)))
    return graph.activate(normalised, layers.activation())


def biased_convolution(
    graph: Graph, layers: Layers, planes: str, weights: Floats, pooled: str, pooled_length: int
) -> str:
    """As `activated_convolution`, with a bias from the pooled branch before the norm."""
    to_bias = layers.matrix(pooled_length, len(weights))
    norm = layers.batch_norm(len(weights))
    bias = graph.dense(pooled, to_bias * norm.scale)
    biased = graph.add_to_channels(graph.convolve(planes, weights, norm), bias)
    return graph.activate(biased, layers.activation())


def _scalar_bias(graph: Graph, layers: Layers, features: FeatureSet, channels: int) -> str:
    """[batch, channels]. In a human-style network the profile adds its own, by three layers."""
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
                sequence = sequence or transformer.to_sequence(graph, stream.read())
                sequence = _TRANSFORMER_BLOCKS[kind](graph, layers, sequence, channels)
                continue
            if sequence:
                stream = Stream(graph, transformer.to_planes(graph, sequence), channels)
                sequence = None
            _residual_block(graph, layers, kind, stream, depth)
    return Stream(graph, transformer.to_planes(graph, sequence), channels) if sequence else stream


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
    return graph.op("Add", graph.rms_normalise(trunk, axes, epsilon, gain), shift)
