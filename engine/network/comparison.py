"""Comparing two precisions of a network: in their outputs on sample positions, and in speed."""

import logging
from collections.abc import Iterator, Sequence

import numpy as np

from kosumi.engine import timing
from kosumi.engine.go.rulesets import random_rules
from kosumi.engine.network.evaluator import PLAIN_OUTPUTS, Batch, Evaluator, Outputs
from kosumi.engine.network.metadata import Disagreement
from kosumi.engine.network.runtime import Floats, Network
from kosumi.native.board.position import Position

KOMI_SPREAD = 3.0
SPOT_CHECKS, POINTS_A_DRAW = 5, 16  # On 19x19 the checks are 22 moves apart.
CLEARLY_FASTER = 1.1  # beyond the noise of timings by turns
FEWEST_TIMINGS, TIMING_SECONDS = 2, 0.15

log = logging.getLogger(__name__)


def sample_game(
    network: Network, side: int, moves: int, seed: int, start: Position | None = None
) -> Iterator[Position]:
    """Yield the positions of a game drawn from a network's policy. By default rules are random."""
    random = np.random.default_rng([seed, side])
    komi = round(2 * random.normal(7, KOMI_SPREAD)) / 2
    position = start.copy() if start else Position(side, side, random_rules(random), komi)
    for _ in range(moves):
        policy = Evaluator(network).evaluate(position)["policy"].astype(float)
        position.play(int(random.choice(len(policy), p=policy / policy.sum())))
        yield position.copy()


def spot_checks(network: Network, side: int) -> tuple[list[Position], list[Outputs]]:
    """Return a few positions through a game, and the network's outputs for them.

    Many moves are drawn from each policy, so that a large network needs few evaluations.
    """
    random, position = np.random.default_rng(0), Position(side, side, komi=7.5)
    positions, outputs = [], []
    for _ in range(SPOT_CHECKS):
        positions.append(position.copy())
        outputs.append(Evaluator(network).evaluate(position))
        for _ in range(max(1, side * side // POINTS_A_DRAW)):
            odds = np.fmax(outputs[-1]["policy"], 1e-12, dtype=float) * position.legal_moves()
            position.play(int(random.choice(len(odds), p=odds / odds.sum())))
    return positions, outputs


def evaluate_each(network: Network, positions: Sequence[Position]) -> list[Outputs]:
    with np.errstate(invalid="ignore"):
        return [Evaluator(network).evaluate(position) for position in positions]


def disagreement(expected: Sequence[Outputs], found: Sequence[Outputs]) -> Disagreement:
    """Compare two networks' outputs for the same positions. A NaN is within no limit."""

    def stacked(name: str) -> tuple[Floats, Floats]:
        ours, theirs = (
            np.concatenate([each.get(name, np.zeros(1)) for each in outputs], axis=None)
            for outputs in (expected, found)
        )
        return ours, theirs

    policy, other = stacked("policy")
    divergence = (policy * np.log((policy + 1e-12) / (other + 1e-12))).sum() / len(expected)
    value_error, lead_error = (abs(np.subtract(*stacked(n))).mean() for n in ("value", "score"))
    return Disagreement(float(divergence), float(value_error) / 2, float(lead_error))


def is_clearly_faster(rival: Network, best: Network, width: int, height: int, rows: int) -> bool:
    """Time two networks by turns, and compare their quickest runs, which were disturbed least."""
    times: dict[Batch, list[float]] = {
        Batch(network, width, height, rows, PLAIN_OUTPUTS): [] for network in (rival, best)
    }
    rivals, bests = times.values()
    while len(bests) < FEWEST_TIMINGS or sum(rivals + bests) < TIMING_SECONDS:
        for batch, seconds in times.items():
            start = timing.now()
            batch.run(rows)
            seconds.append(timing.now() - start)
    log.info(f"{rival.precision} takes {min(rivals) / min(bests):.2f} of {best.precision}'s time")
    return CLEARLY_FASTER * min(rivals) < min(bests)
