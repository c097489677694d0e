"""How well AlphaGo's value network and its rollouts foresee the results of held-out games."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from kosumi.engine.network.evaluator import Evaluator
from kosumi.engine.network.loading import load_network
from kosumi.engine.network.runtime import Floats
from kosumi.engine.search.policy_games import LONGEST_GAME, Policy, blacks_outcome, play_out
from kosumi.native.board.position import Position
from kosumi.training.data.dataset import ExpertGame
from kosumi.training.runs import RunFolder
from kosumi.training.staged.value import any_move

MOMENTS = (0.1, 0.25, 0.4, 0.55, 0.7)  # in moves for each point
ROLLOUTS, PUBLISHED_ROLLOUTS = 4, 100


def error_of_mean(outcomes: Floats, results: Floats) -> float:
    """Estimate the squared error of the mean of PUBLISHED_ROLLOUTS from fewer [game, rollout].

    The error of a mean of n is its bias squared plus its variance over n, so the estimate has no
    bias of its own.
    """
    surplus = outcomes.var(1, ddof=1) * (1 / outcomes.shape[1] - 1 / PUBLISHED_ROLLOUTS)
    return float(np.mean((outcomes.mean(1) - results) ** 2 - surplus))


def value_errors(run: RunFolder, games: Sequence[ExpertGame]) -> Iterator[dict[str, float]]:
    """Yield a row for each moment: its move, its games, and each estimate's mean squared error."""
    network, random = load_network(run.latest_network), np.random.default_rng(0)
    evaluator = Evaluator(network)

    def by_policy(policy: Policy, starts: list[Position]) -> None:
        play_out(starts, lambda _: policy, random)

    def by_patterns(starts: list[Position]) -> None:
        assert network.rollout_policy
        for start in starts:
            seed, longest = int(random.integers(2**62)), LONGEST_GAME * start.pass_move
            for move in network.rollout_policy.sample(start, seed, longest):
                start.play(move, lenient=True)

    rollouts: dict[str, Callable[[list[Position]], None]] = {
        "Random rollouts": partial(by_policy, any_move),
        "The rollout policy": by_patterns,
        "The supervised policy": partial(by_policy, evaluator.logits),
    }
    if (reinforced := run.stage("reinforce").latest_network).exists():
        policy = Evaluator(load_network(reinforced)).logits
        rollouts["The reinforced policy"] = partial(by_policy, policy)
    for share in MOMENTS:
        move = round(share * network.metadata.largest_side**2)
        if not (kept := [g for g in games if len(g.moves) > move and not math.isnan(g.outcome)]):
            continue
        positions = [game.position_before(move) for game in kept]
        results = np.array([game.outcome for game in kept], np.float32)
        values = [each.to_move.sign * evaluator.evaluate(each)["value"] for each in positions]
        row: dict[str, float] = {"Move": move, "Games": len(kept)}
        row["The value network"] = float(np.mean((np.ravel(values) - results) ** 2))
        for name, play in rollouts.items():
            play(ends := [each.copy() for each in positions for _ in range(ROLLOUTS)])
            outcomes = np.array(list(map(blacks_outcome, ends)), np.float32)
            row[name] = error_of_mean(outcomes.reshape(-1, ROLLOUTS), results)
        yield row
