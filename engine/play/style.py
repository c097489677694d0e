"""Varied play, and a person's: drawing the move, where the search alone would take its best."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from kosumi.native.board.position import Position

COLDEST = 1e-4


@dataclass(frozen=True)
class Style:
    profile: str = ""  # of the people that a human-style network is to imitate
    human_share: float = 0  # the chance that a move is drawn from that network's policy
    temperature: float = 0
    early_temperature: float | None = None  # at the first move, if it differs
    half_life: float = 19  # of that difference, in moves on 19x19
    tempered_below: float = 1  # likelier moves keep their odds, whatever the temperature

    def temperature_in(self, position: Position) -> float:
        if self.early_temperature is None:
            return self.temperature
        half_lives = position.plies / self.half_life * 19 / math.sqrt(position.pass_move)
        return self.temperature + (self.early_temperature - self.temperature) * 2**-half_lives

    def draw(self, weights: ArrayLike, position: Position, random: "np.random.Generator") -> int:
        """An index. Every weight is above zero."""
        logits = np.log(np.asarray(weights, float) / np.sum(weights))
        pivot = min(logits.max(), math.log(max(self.tempered_below, 1e-50)))
        tempered = pivot + (logits - pivot) / max(self.temperature_in(position), COLDEST)
        logits = np.where(logits > pivot, logits, tempered)
        return int(np.argmax(logits + random.gumbel(size=len(logits))))


def style_of_people(profile: str) -> Style:
    """The temperatures are KataGo's advice: they damp only what people seldom play."""
    return Style(profile, 1, 0.7, early_temperature=0.85, half_life=80, tempered_below=0.01)
