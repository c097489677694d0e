"""The linear softmax of the rollout policy. Symmetrical patterns share weights."""

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from kosumi.engine.network.runtime import Floats
from kosumi.native.features.pattern_board import DIAMOND, RADICES, SQUARE, TACTIC_COUNT
from kosumi.training.domain import Layout
from kosumi.training.models.parts import EXCLUDED, Prediction, Trainable

CODES, PLACES = int(np.prod(RADICES)), len(DIAMOND)


def _symmetries(offsets: tuple[tuple[int, int], ...]) -> list[list[int]]:
    """Return, for each of the eight symmetries, each offset's new place in the list."""
    return [
        [offsets.index((flip * down, mirror * across)[::order]) for down, across in offsets]
        for flip in (1, -1)
        for mirror in (1, -1)
        for order in (1, -1)
    ]


def _classes() -> list[NDArray[np.intp]]:
    """Number [codes], [places] and [codes, places] so that symmetrical cases share a number."""
    units = np.cumprod([1, *RADICES[:-1]])
    digits = np.arange(CODES)[:, None] // units % RADICES
    codes = np.array([digits @ units[permutation] for permutation in _symmetries(SQUARE)])
    places = np.array(_symmetries(DIAMOND))
    pairs = codes[:, :, None] * PLACES + places[:, None, :]
    return [np.unique(each.min(0), return_inverse=True)[1] for each in (codes, places, pairs)]


class RolloutModel(Trainable):
    """A linear softmax over the `Patterns` features."""

    outputs = ("policy",)
    code_class: Tensor
    place_class: Tensor
    pair_class: Tensor

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        sizes = []
        for name, classes in zip(("code", "place", "pair"), _classes(), strict=True):
            self.register_buffer(f"{name}_class", torch.from_numpy(classes), persistent=False)
            sizes.append(int(classes.max()) + 1)
        self.shapes, self.places, self.near_shapes, self.replies, self.tactics, self.passing = (
            nn.Parameter(torch.zeros(size)) for size in (*sizes, sizes[-1], TACTIC_COUNT, 1)
        )

    def forward(self, planes: Tensor, scalars: Tensor) -> Prediction:
        codes, places, tactics = planes.flatten(2).long().unbind(1)
        logits = self.shapes.index_select(0, self.code_class[codes - 1].flatten()).view_as(codes)
        near = places.nonzero(as_tuple=True)
        place, last_code = places[near] - 1, scalars[near[0], 0].long()
        nearness = (
            self.places[self.place_class[place]]
            + self.near_shapes[self.pair_class[codes[near] - 1, place]]
            + self.replies[self.pair_class[last_code, place]]
        )
        urgent = tactics.nonzero(as_tuple=True)
        logits = logits.index_put(near, nearness, accumulate=True)
        logits = logits.index_put(urgent, self.tactics[tactics[urgent] - 1], accumulate=True)
        logits = logits.masked_fill(codes == 0, EXCLUDED)
        return Prediction(torch.cat([logits, self.passing.expand(len(logits), 1)], 1))

    def native_weights(self) -> Floats:
        """Return the weights in the order in which `RolloutPolicy` takes them."""
        parts = (
            self.shapes[self.code_class],
            self.near_shapes[self.pair_class],
            self.replies[self.pair_class] + self.places[self.place_class],
            self.tactics,
        )
        return torch.cat([part.flatten() for part in parts]).detach().cpu().numpy()
