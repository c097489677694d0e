"""Games played by policies alone, with no search, many at a time."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from kosumi.engine.network.runtime import Batch, Floats, Network
from kosumi.native.board.position import MAX_PLIES, Position

LONGEST_GAME = 3  # in moves for each point


class Policy(Protocol):
    def __call__(self, positions: Sequence[Position], /) -> Floats:
        """[positions, moves] logits."""


class NetworkPolicy:
    def __init__(self, network: Network, width: int, height: int, most_positions: int) -> None:
        self._batch = Batch(network, width, height, most_positions, ["policy"])

    def __call__(self, positions: Sequence[Position]) -> Floats:
        batch = self._batch
        for row, position in enumerate(positions):
            batch.planes[row], batch.scalars[row] = batch.network.features.encode(position)
        batch.run(len(positions))
        return batch.outputs["policy"][: len(positions)]


def play_out(
    games: Sequence[Position], policy_for: Callable[[int], Policy], random: np.random.Generator
) -> list[list[int]]:
    """Play each game to its end, in place, and return the moves that were added.

    `policy_for` says who moves next in the game with that index. Moves are drawn from those that
    fill no eye, and a side passes only when it has none, so the last position needs no judging.
    """
    added: list[list[int]] = [[] for _ in games]
    longest = min(LONGEST_GAME * games[0].pass_move, MAX_PLIES - max(g.plies for g in games))
    for _ in range(longest):
        turns = defaultdict(list)
        for index, game in enumerate(games):
            if game.passes < 2:
                turns[policy_for(index)].append(index)
        if not turns:
            break
        for policy, indices in turns.items():
            positions = [games[index] for index in indices]
            allowed = np.array([position.moves_outside_eyes() for position in positions])
            noisy = policy(positions) + random.gumbel(size=allowed.shape)
            moves = np.where(allowed, noisy, -np.inf).argmax(1).tolist()
            for index, move in zip(indices, moves, strict=True):
                games[index].play(move)
                added[index].append(move)
    return added


def blacks_outcome(position: Position) -> float:
    """With every stone alive."""
    return float(np.sign(position.area().sum() - position.area_komi))
