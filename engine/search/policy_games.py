"""Games played by policies alone, with no search, many at a time."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from kosumi.engine.network.evaluator import Slot
from kosumi.engine.network.runtime import Floats
from kosumi.engine.search.threads import NetworkWorker
from kosumi.native.board.position import MAX_PLIES, Position
from kosumi.native.search.searcher import Searcher

LONGEST_GAME = 3  # in moves for each point

Policy = Callable[[Sequence[Position]], Floats]  # It gives logits [position, move].


class PolicyWorker(NetworkWorker):
    """Takes a leaf's value from one game that the network's policy plays on from it."""

    def __init__(
        self, searcher: Searcher, slot: Slot, root: Position, policy: Policy, seed: int
    ) -> None:
        super().__init__(searcher, slot)
        self._root, self._policy, self._random = root, policy, np.random.default_rng(seed)

    def evaluate(self, count: int) -> None:
        super().evaluate(count)
        games = [self._root.copy() for _ in range(count)]
        for game, line in zip(games, self.searcher.waiting_lines(), strict=True):
            for move in line:
                game.play(move, lenient=True)
            if game.passes >= 2 and game.rules.agreed_dead:  # Only playing on shows what is dead.
                game.set_up(game.stones(), game.to_move)
        movers = [game.to_move.sign for game in games]
        play_out(games, lambda _: self._policy, self._random)
        outcomes = list(map(blacks_outcome, games))
        self.slot.batch.outputs["value"][:count] = np.multiply(movers, outcomes)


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
    """Count with every stone alive, and give +1 if Black wins, 0 or -1."""
    return float(np.sign(position.area().sum() - position.area_komi))
