"""From stored games to what a network should have said about their positions."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.network.runtime import Floats
from kosumi.training.data.batch import TrainingBatch, batch_of
from kosumi.training.recipes.schema import Replay
from kosumi.training.selfplay.domain import Domain, State, played_on
from kosumi.training.selfplay.record import SelfPlayRecord
from kosumi.training.selfplay.replay_buffer import Drawn

Indices = NDArray[np.intp]


def state_before(domain: Domain, game: SelfPlayRecord, ply: int) -> State:
    return played_on(domain.start(game.komi), game.actions[:ply])


def make_batch(
    domain: Domain, drawn: Drawn, config: Replay, unroll: int, random: np.random.Generator
) -> TrainingBatch:
    """With `unroll` further steps along each game, for a network that learns the rules too.

    Python does little for each row, as it holds the GIL that the learner needs.
    """
    games = [game for game, _ in drawn]
    moments = [(game, game.target_plies.item(target)) for game, target in drawn]
    symmetries = random.integers(
        len(domain.permutations) if config.symmetries else 1, size=len(games)
    )
    landings = domain.permutations[symmetries]  # [batch, actions]
    planes, scalars = domain.encode_after(
        [game.actions[:ply] for game, ply in moments], [game.komi for game in games], symmetries
    )
    sides = np.array([game.sides.item(ply) for game, ply in moments])
    steps = range(unroll + 1)
    policy = np.concatenate([_policies(drawn, step, landings) for step in steps])
    outcome = np.concatenate(
        [sides * (-1) ** step * _values(moments, step, config) for step in steps]
    )
    common = {"planes": planes, "scalars": scalars, "policy": policy, "outcome": outcome}
    if not unroll:
        score = sides * np.array([game.score for game in games])
        ownership = sides[:, None] * _ownership(games, landings, domain.layout.points)
        return batch_of(
            **common, score=score, ownership=ownership, ownership_weight=~np.isnan(score)
        )
    # Past the end, any action leaves the result as it is.
    actions = random.integers(domain.layout.actions, size=(len(games), unroll))
    for row, (game, ply) in enumerate(moments):
        played = landings[row, game.actions[ply : ply + unroll]]
        actions[row, : len(played)] = played
    # The steps together weigh as much as the position. A loss is a mean over all the rows.
    weights = np.repeat([1, *[1 / unroll] * unroll], len(games)) * (unroll + 1)
    return batch_of(**common, policy_weight=weights, value_weight=weights, actions=actions)


def _policies(drawn: Drawn, step: int, landings: Indices) -> Floats:
    """[batch, actions] for the ply that many further on; zeros where that has no target."""
    found = {
        row: game.stored_policy(later)
        for row, (game, target) in enumerate(drawn)
        if (later := game.target_after(target, step) if step else target) is not None
    }
    policies = np.zeros(landings.shape, np.float32)
    if found:
        moves, chances = zip(*found.values(), strict=True)
        rows = np.repeat(list(found), list(map(len, moves)))
        policies[rows, landings[rows, np.concatenate(moves)]] = np.concatenate(chances)
        policies[list(found)] /= policies[list(found)].sum(1, keepdims=True)
    return policies


def _values(moments: Sequence[tuple[SelfPlayRecord, int]], step: int, config: Replay) -> Floats:
    """[batch] for the first player, that many plies further on."""
    outcomes = np.array([game.outcome for game, _ in moments], np.float32)
    searched = [
        game.values.item(ply + step) if ply + step < len(game.values) else game.outcome
        for game, ply in moments
    ]
    return outcomes + config.search_value_share * (np.array(searched, np.float32) - outcomes)


def _ownership(games: Sequence[SelfPlayRecord], landings: Indices, points: int) -> Floats:
    """[batch, points] for the first player; zeros for a game that was not counted."""
    ownership = np.zeros((len(games), points), np.float32)
    if rows := [row for row, game in enumerate(games) if len(game.ownership)]:
        ownership[np.c_[rows], landings[rows, :-1]] = [games[row].ownership for row in rows]
    return ownership
