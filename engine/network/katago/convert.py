"""From the contents of a KataGo network file to those of a Kosumi one."""

from kosumi.engine.network.description import Description, NetworkError
from kosumi.engine.network.katago.graph import Graph
from kosumi.engine.network.katago.heads import Multipliers, read_policy_head, read_value_head
from kosumi.engine.network.katago.layers import Layers
from kosumi.engine.network.katago.tokens import Tokens
from kosumi.engine.network.katago.trunk import read_trunk, within
from kosumi.native.features.planes import Human, KataGoV7

OLDEST_VERSION, NEWEST_VERSION = 8, 17


def convert(content: bytes) -> bytes:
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
        outputs = read_policy_head(graph, layers, trunk, channels)
    with within("value head"):
        outputs |= read_value_head(graph, layers, trunk, channels, units)
    tokens.finish()
    if isinstance(features, Human):  # its training left the lead and the second policy out
        outputs["score"] = outputs["selfplay_score"]
        del outputs["optimistic_policy"]

    model = graph.finish(outputs)
    Description(
        name=name,
        features=features.name,
        planes=features.planes,
        outputs=tuple(outputs),
        has_attention=graph.has_attention,
        origin={"converted_from": "KataGo", "katago_version": version},
    ).stamp(model)
    converted: bytes = model.SerializeToString()
    return converted
