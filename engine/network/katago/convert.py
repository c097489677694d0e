"""Converting a KataGo network: its header, its trunk, and heads that end in Kosumi's outputs."""

from typing import NamedTuple

import numpy as np

from kosumi.engine.network.katago.graph import Graph, integers
from kosumi.engine.network.katago.reader import Layers, Tokens
from kosumi.engine.network.katago.trunk import (
    activated_convolution,
    biased_convolution,
    hidden_layer,
    pooled_branch,
    read_trunk,
)
from kosumi.engine.network.metadata import Metadata, NetworkError, within
from kosumi.native.features.planes import SUPERKO_SCALAR, TERRITORY_SCALAR, Human, KataGoV7

OLDEST_VERSION, NEWEST_VERSION = 8, 17


class Multipliers(NamedTuple):
    """The factors from the heads' units to points and turns. Files state them from version 13."""

    temporal_score: float = 20.0
    score: float = 20.0
    spread: float = 20.0
    lead: float = 20.0
    variance_time: float = 40.0
    value_error: float = 0.25
    score_error: float = 30.0


def convert(content: bytes) -> bytes:
    """Turn the contents of a KataGo network file into those of a Kosumi one."""
    tokens, features = Tokens(content), KataGoV7()
    name = tokens.word()
    try:
        version = tokens.integer("KataGo's format version", OLDEST_VERSION, NEWEST_VERSION)
    except NetworkError as error:
        raise NetworkError(f"{error}; for a network that runs, run: kosumi models get") from None
    layers, units = Layers(tokens, version), Multipliers()
    layers.channels("the number of input planes", features.planes)
    layers.channels("the number of input scalars", features.scalars)
    if version >= 13:
        units = Multipliers(*(tokens.positive(f"the {unit} multiplier") for unit in units._fields))
    if version >= 15:
        if tokens.integer("the metadata encoder's version", 0, 1):
            features = Human()
        # Both choose between variants of the rules that seldom differ in a plane or a score.
        tokens.flag("the pass-alive flag")
        tokens.flag("the flag for untaxed territory")
        layers.reserved(5)

    graph = Graph(features.planes, features.scalars)
    with within("trunk"):
        trunk, channels = read_trunk(graph, layers, features)
    with within("policy head"):
        outputs = _policy_head(graph, layers, trunk, channels)
    with within("value head"):
        outputs |= _value_head(graph, layers, trunk, channels, units)
    tokens.finish()
    if isinstance(features, Human):  # its training left the lead and the second policy out
        outputs["score"] = outputs["selfplay_score"]
        del outputs["optimistic_policy"]

    model = graph.finish(outputs)
    Metadata(
        name=name,
        features=features.name,
        planes=features.planes,
        outputs=tuple(outputs),
        has_attention=any(node.op_type == "AttentionBlock" for node in model.graph.node),
        origin={"converted_from": "KataGo", "katago_version": version},
    ).embed_in(model)
    converted: bytes = model.SerializeToString()
    return converted


def _policy_head(graph: Graph, layers: Layers, trunk: str, channels: int) -> dict[str, str]:
    version = layers.version
    layers.tokens.word()
    if version >= 17:
        policies = layers.tokens.integer("the number of policies", 2, 4)
        layers.reserved(3)
    else:
        policies = 4 if version == 16 else 2 if version >= 12 else 1
    weights = layers.convolution(channels)
    pooled, length = pooled_branch(graph, layers, trunk, channels)
    hidden = biased_convolution(graph, layers, trunk, weights, pooled, length)
    moves = graph.convolve(hidden, layers.convolution(len(weights), policies))
    if version >= 15:
        passing, width = hidden_layer(graph, layers, pooled, length)
        passing = graph.dense(passing, layers.matrix(width, policies))
    else:
        passing = graph.dense(pooled, layers.matrix(length, policies))
    by_move = [graph.op("Reshape", part, integers(0, policies, -1)) for part in (moves, passing)]
    logits = graph.op("Concat", *by_move, axis=2)
    names = ("policy", "optimistic_policy")[:policies]
    return {name: graph.column(logits, index) for index, name in enumerate(names)}


def _value_head(
    graph: Graph, layers: Layers, trunk: str, channels: int, units: Multipliers
) -> dict[str, str]:
    layers.tokens.word()
    layers.reserved(3 if layers.version >= 17 else 0)
    weights = layers.convolution(channels)
    planes = activated_convolution(graph, layers, trunk, weights)
    pooled = graph.pool(planes, for_value=True)
    hidden, width = hidden_layer(graph, layers, pooled, 3 * len(weights))
    results, scores = (
        graph.dense(hidden, layers.matrix(width, count), layers.bias(count))
        for count in (3, 6 if layers.version >= 9 else 4)
    )
    ownership = graph.convolve(planes, layers.convolution(len(weights), 1))
    win, loss, no_result = _chances(graph, results)
    has_result = graph.op("Sub", 1.0, no_result)

    def linear(index: int, unit: float) -> str:
        return graph.op("Mul", graph.op("Mul", graph.column(scores, index), unit), has_result)

    def positive(index: int, unit: float, inner_scale: float = 1.0) -> str:
        raw = graph.op("Mul", graph.column(scores, index), inner_scale)
        return graph.op("Mul", graph.op("Softplus", raw), unit)

    def error(index: int, unit: float, early_unit: float) -> str:
        if layers.version >= 14:
            return positive(index, unit**0.5, 0.5)
        if layers.version >= 10:
            return graph.op("Sqrt", positive(index, unit))
        return positive(index, early_unit)

    outputs = {
        "value": graph.op("Sub", win, loss),
        "no_result": no_result,
        "score": linear(2, units.lead),
        "score_spread": positive(1, units.spread),
        "selfplay_score": linear(0, units.score),
        "ownership": graph.op("Flatten", graph.op("Tanh", ownership)),
    }
    if layers.version >= 9:
        outputs["variance_time"] = positive(3, units.variance_time)
        outputs["value_error"] = error(4, units.value_error, 1.0)
        outputs["score_error"] = error(5, units.score_error, 10.0)
    return outputs


def _chances(graph: Graph, logits: str) -> list[str]:
    """Compute the chances of a win, a loss and no result, which superko and area scoring bar."""
    superko, territory = (
        graph.op("Gather", "scalars", integers(index), axis=1)
        for index in (SUPERKO_SCALAR, TERRITORY_SCALAR)
    )
    always_ends = graph.op("Mul", superko, graph.op("Sub", 1.0, territory))
    avoid = graph.op("Mul", always_ends, np.array([0, 0, -1e5]))
    chances = graph.op("Softmax", graph.op("Add", logits, avoid))
    return [graph.column(chances, index) for index in range(3)]
