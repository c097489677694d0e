"""The root of a search, which every driver prepares in the same way."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.network.runtime import Floats
from kosumi.engine.search.bans import Bans, without_banned
from kosumi.engine.search.settings import SearchKind, SearchSettings
from kosumi.engine.search.symmetry import Symmetries, merged_priors, symmetries_of
from kosumi.native.board.position import Position
from kosumi.native.search.statistics import Statistics, unvisited_branch
from kosumi.native.search.tree import Tree

SCORE_CENTRING = 0.8  # short of 1, so that a lead is still worth enlarging
VARIATION_LENGTH = 20
SMALLEST_PRIOR = 1e-12

ShouldStop = Callable[[], bool]


class RootMoves(NamedTuple):
    """What the root of a search of Go may try."""

    allowed: NDArray[np.bool_]
    pass_prior: float  # the least that the pass has, if it is allowed
    symmetries: Symmetries | None  # if it has any, and they are to be used


def root_moves(
    position: Position,
    settings: SearchSettings,
    allowed: NDArray[np.bool_] | None = None,
    bans: Bans | None = None,
    pass_prior: float = 0,
) -> RootMoves:
    allowed = without_banned(position.legal_moves() if allowed is None else allowed, position, bans)
    symmetries = symmetries_of(position, allowed, bans) if settings.symmetry_pruning else None
    return RootMoves(allowed, pass_prior, symmetries)


class Root:
    """One search of one state, in a new tree or in one kept from an earlier search.

    A driver calls `open`, makes the visit that it asks for, calls `set_priors`, and searches on.
    """

    def __init__(
        self,
        tree: Tree,
        settings: SearchSettings,
        random: np.random.Generator,
        simulations: int,
        moves: RootMoves | None = None,
        *,
        has_gumbel_noise: bool = False,
    ) -> None:
        """Gumbel search plans for `simulations`. Without `moves`, every legal action is tried."""
        self.tree, self.settings, self.simulations = tree, settings, simulations
        self._random, self._moves = random, moves
        self.symmetries = moves.symmetries if moves else None
        self.is_prepared = self.is_cancelled = False
        self.seed = int(random.integers(2**62))
        self.gumbel_noise = np.zeros(tree.action_count)
        if has_gumbel_noise and settings.kind is SearchKind.GUMBEL:
            self.gumbel_noise = random.gumbel(size=tree.action_count)
        self.rule = settings.selection(self.seed, max(simulations, 1), self.gumbel_noise)

    def open(self, should_stop: ShouldStop | None = None) -> int:
        """How many visits the tree will have once the root is evaluated.

        A kept root is evaluated again: it may have the priors of another order of moves, or an
        earlier search's noise and bans. `should_stop` cuts short the copying of a kept tree.
        """
        tree = self.tree
        if tree.visits or tree.is_full:
            tree.compact(SCORE_CENTRING, should_stop)
            if tree.is_full:
                tree.clear()
            tree.reopen_root()
        return tree.visits + 1

    def set_priors(self, points: int) -> None:
        """`points` is the board's area."""
        tree, settings = self.tree, self.settings
        if tree.visits == 1 and settings.dynamic_score:
            tree.compact(SCORE_CENTRING)  # now that there is a score to centre on
        if self._moves or settings.noise or settings.root_temperature != 1:
            tree.set_root_priors(self._priors(points))
        self.is_prepared = True

    def make_room(self, should_stop: ShouldStop | None = None) -> None:
        if self.tree.is_full:
            self.tree.compact(SCORE_CENTRING, should_stop)

    def priors(self) -> Floats:
        return self.tree.root_statistics().priors

    def statistics(self, at_least: int = 1, variation_length: int = VARIATION_LENGTH) -> Statistics:
        """The likeliest unvisited moves, with the root's values, pad the list to `at_least`."""
        found = self.tree.statistics(variation_length)
        if at_least > len(found.branches):
            priors = self.priors()
            priors[[branch.move for branch in found.branches]] = 0
            count = min(at_least - len(found.branches), np.count_nonzero(priors))
            found.branches.extend(
                unvisited_branch(found, move, float(priors[move]))
                for move in np.argsort(-priors)[:count].tolist()
            )
        return found

    def _priors(self, points: int) -> Floats:
        settings, found = self.settings, self.tree.root_statistics()
        allowed, pass_prior, _ = self._moves or RootMoves(found.priors > 0, 0, None)
        priors = (found.priors / found.priors.max()) ** (1 / settings.root_temperature)
        priors = np.maximum(priors, SMALLEST_PRIOR) * allowed
        priors /= priors.sum()
        if settings.noise:
            moves = np.flatnonzero(allowed)
            parts = points if settings.noise_by_board else len(moves)
            alpha = settings.noise_concentration / parts
            noise = self._random.dirichlet(np.full(len(moves), alpha))
            priors[moves] += settings.noise * (noise - priors[moves])
        priors[-1] = max(priors[-1], pass_prior) * allowed[-1]
        if self.symmetries is not None:
            return merged_priors(priors, found.visits, self.symmetries)
        return np.asarray(priors, np.float32)
