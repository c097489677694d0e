"""Realistic positions on which to calibrate a network, or to compare two forms of one."""

from collections.abc import Iterator, Sequence

import numpy as np

from kosumi.engine.go.rulesets import random_rules
from kosumi.engine.network.description import Disagreement
from kosumi.engine.network.runtime import Floats, Network
from kosumi.native.board.position import Position

KOMI_SPREAD = 3.0
# On sampled games. Real ones are closer and subtler, and the aim there is 0.03 and 0.02.
TOLERANCE = Disagreement(policy_divergence=0.02, win_rate_error=0.014)


def sample_game(
    network: Network, side: int, moves: int, seed: int, start: Position | None = None
) -> Iterator[Position]:
    """The positions of a game drawn from a network's policy, by default under random rules."""
    random = np.random.default_rng([seed, side])
    komi = round(2 * random.normal(7, KOMI_SPREAD)) / 2
    position = start.copy() if start else Position(side, side, random_rules(random), komi)
    for _ in range(moves):
        policy = network.evaluate(position)["policy"][0].astype(float)
        position.play(int(random.choice(len(policy), p=policy / policy.sum())))
        yield position.copy()


def opinions(network: Network, positions: Sequence[Position]) -> list[tuple[Floats, float]]:
    outputs = (network.evaluate(position) for position in positions)
    return [(found["policy"][0], float(found.get("value", [0])[0] + 1) / 2) for found in outputs]


def disagreement(
    expected: Sequence[tuple[Floats, float]], found: Sequence[tuple[Floats, float]]
) -> Disagreement:
    """Between two lists of `opinions`."""
    errors = [
        ((policy * np.log((policy + 1e-12) / (other + 1e-12))).sum(), abs(win_rate - other_rate))
        for (policy, win_rate), (other, other_rate) in zip(expected, found, strict=True)
    ]
    return Disagreement(*np.mean(errors, 0).tolist())
