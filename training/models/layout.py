"""The shapes of a network's inputs and of its policy."""

from typing import NamedTuple

from kosumi.engine.network.description import GO
from kosumi.native.features.planes import FeatureSet

USUAL_SIDE = 19  # for a recipe that names no board


class Layout(NamedTuple):
    game: str
    features: FeatureSet
    height: int
    width: int
    actions: int

    @property
    def points(self) -> int:
        return self.height * self.width


def go_layout(features: FeatureSet, side: int) -> Layout:
    return Layout(GO, features, side, side, side * side + 1)
