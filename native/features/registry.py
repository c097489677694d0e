"""Feature sets by the names that networks and recipes give them."""

from collections.abc import Callable

from kosumi.native.features.alphago import AlphaGo
from kosumi.native.features.planes import FeatureSet, Foreign, Human, KataGoV7, Stones, Zero

_MAKERS: dict[str, Callable[[int], FeatureSet]] = {
    "rich": lambda _: KataGoV7(),
    "human": lambda _: Human(),
    "zero": lambda planes: Zero(planes // 2),
    "alphago": lambda _: AlphaGo(),
    "stones": lambda _: Stones(),
    "foreign": Foreign,
}


def features_named(name: str, history: int) -> FeatureSet:
    return _MAKERS[name](2 * history + 1)


def feature_set(name: str, planes: int) -> FeatureSet:
    """Return the feature set that a network file names, or raise ValueError."""
    if name not in _MAKERS:
        raise ValueError(f"unknown feature set {name!r}")
    features = _MAKERS[name](planes)
    if features.planes != planes:
        raise ValueError(f"the {name} features do not come in {planes} planes")
    return features
