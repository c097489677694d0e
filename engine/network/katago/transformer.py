"""KataGo's transformer blocks. They work on [batch, points, channels]."""

import numpy as np
from onnx import TensorProto

from kosumi.engine.network.description import NetworkError
from kosumi.engine.network.katago.graph import Graph, integers
from kosumi.engine.network.katago.layers import MAX_CHANNELS, Layers
from kosumi.engine.network.runtime import Floats


def to_sequence(graph: Graph, planes: str) -> str:
    return graph.op("Transpose", graph.op("Reshape", planes, integers(0, 0, -1)), perm=[0, 2, 1])


def to_planes(graph: Graph, sequence: str) -> str:
    shape = graph.op("Concat", integers(0, 0), graph.sides, axis=0)
    return graph.op("Reshape", graph.op("Transpose", sequence, perm=[0, 2, 1]), shape)


def attention(graph: Graph, layers: Layers, trunk: str, channels: int) -> str:
    tokens, graph.has_attention = layers.tokens, True
    heads, shared_heads = (tokens.integer("a count of heads", 1, 256) for _ in range(2))
    key_width, value_width = (tokens.integer("a head's width", 1, MAX_CHANNELS) for _ in range(2))
    is_rotary, is_learned = (tokens.flag("a flag of the position code") for _ in range(2))
    if heads % shared_heads or (is_rotary and key_width % 2):
        raise NetworkError("its heads do not divide evenly")
    normalised = _normalise(graph, layers, trunk, channels)
    queries = layers.matrix(channels, heads * key_width) / np.float32(key_width**0.5)
    keys = layers.matrix(channels, shared_heads * key_width)
    values = layers.matrix(channels, shared_heads * value_width)
    output = layers.matrix(heads * value_width, channels)

    def project(weights: Floats, width: int) -> str:
        """[batch, heads, points, width]; a shared head is repeated for each query that uses it."""
        by_head = weights.reshape(channels, -1, width)
        repeated = by_head.repeat(heads // by_head.shape[1], axis=1).reshape(channels, -1)
        flat = graph.op("MatMul", normalised, repeated)
        split = graph.op("Reshape", flat, integers(0, 0, heads, width))
        return graph.op("Transpose", split, perm=[0, 2, 1, 3])

    if is_rotary:
        frequencies = _frequencies(layers, shared_heads, key_width // 2, is_learned)
        angles = _angles(graph, frequencies.repeat(heads // shared_heads, axis=0))
        cosines, sines = graph.op("Cos", angles), graph.op("Sin", angles)

        def rotated(weights: Floats) -> str:
            """Neighbouring channels pair up. Here the firsts come first, then the seconds."""
            x, y = (project(weights[:, first::2], key_width // 2) for first in range(2))
            new_x = graph.op("Sub", graph.op("Mul", x, cosines), graph.op("Mul", y, sines))
            new_y = graph.op("Add", graph.op("Mul", x, sines), graph.op("Mul", y, cosines))
            return graph.op("Concat", new_x, new_y, axis=3)

        query, key = rotated(queries), rotated(keys)
    else:
        query, key = project(queries, key_width), project(keys, key_width)
    affinity = graph.op("MatMul", query, graph.op("Transpose", key, perm=[0, 1, 3, 2]))
    mixed = graph.op("MatMul", graph.op("Softmax", affinity), project(values, value_width))
    joined = graph.op(
        "Reshape", graph.op("Transpose", mixed, perm=[0, 2, 1, 3]), integers(0, 0, -1)
    )
    return graph.op("Add", trunk, graph.op("MatMul", joined, output))


def feed_forward(graph: Graph, layers: Layers, trunk: str, channels: int) -> str:
    layers.channels("its width", channels)
    width = layers.channels("its hidden width")
    layers.tokens.integer("its SwiGLU flag", 1, 1)
    normalised = _normalise(graph, layers, trunk, channels)
    signal, gate = (
        graph.op("MatMul", normalised, layers.matrix(channels, width)) for _ in range(2)
    )
    hidden = graph.op("Mul", graph.activate(signal, "silu"), gate)
    return graph.op("Add", trunk, graph.op("MatMul", hidden, layers.matrix(width, channels)))


def _normalise(graph: Graph, layers: Layers, trunk: str, channels: int) -> str:
    _, epsilon = layers.norm_header(channels)
    return graph.rms_normalise(trunk, [-1], epsilon, layers.tokens.floats(channels))


def _frequencies(layers: Layers, heads: int, pairs: int, is_learned: bool) -> Floats:
    """[heads, pairs, 2]: how fast each pair turns with the column, and with the row."""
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
    """[heads, points, pairs]"""
    area = graph.op("ReduceProd", graph.sides, keepdims=0)
    points = graph.op("Range", np.array(0, np.int64), area, np.array(1, np.int64))
    points = graph.op("Unsqueeze", points, integers(1))
    width = graph.op("Gather", graph.sides, integers(1))
    places = graph.op(
        "Concat", graph.op("Mod", points, width), graph.op("Div", points, width), axis=1
    )
    places = graph.op("Cast", places, to=TensorProto.FLOAT)
    return graph.op("MatMul", places, frequencies.transpose(0, 2, 1))
