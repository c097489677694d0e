"""What a search has to say about its position, in the forms that people are shown."""

from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from kosumi.engine.go.ownership import estimate_ownership
from kosumi.engine.go.points import even_sided
from kosumi.engine.network.runtime import Floats, Network, Outputs
from kosumi.engine.search.choice import lower_bound, rank
from kosumi.engine.search.root import VARIATION_LENGTH, Root
from kosumi.engine.search.symmetry import Symmetries, with_images
from kosumi.native.board.position import MAX_PLIES, Position
from kosumi.native.search.statistics import Branch, Statistics, unvisited_branch

NOTABLE_SHARE = 0.05  # of a variation's root's visits, for a position in it to count in ownership
DEEPEST_OWNERSHIP = 6  # plies

Variation = tuple[int, ...]


class Ownership(NamedTuple):
    """For each point, from the view of the side to move at the root."""

    mean: Floats
    deviation: Floats


class HasRoot(Protocol):
    @property
    def network(self) -> Network | None: ...
    @property
    def root(self) -> Root: ...


class SearchView:
    """Of a search that stands at `position`. It may be read while the search runs."""

    def __init__(self, search: HasRoot, position: Position, human: Network | None = None) -> None:
        self.position, self._search, self._human = position, search, human
        self._ownerships: dict[Variation, Floats] = {}

    def statistics(
        self, at_least: int = 0, first: int | None = None, length: int = VARIATION_LENGTH
    ) -> Statistics:
        """With the best move, or `first`, first. Unvisited moves pad the list to `at_least`.

        A move that was left out for symmetry follows the one that was searched in its place.
        """
        root = self._search.root
        found = root.statistics(max(at_least, 1), length)
        branches = rank(found.branches, root.settings)
        if root.symmetries is not None:
            branches = [
                each for branch in branches for each in with_images(branch, root.symmetries)
            ]
        if first is not None and all(branch.move != first for branch in branches):
            branches.append(unvisited_branch(found, first, float(root.priors()[first])))
        branches.sort(key=lambda branch: branch.move != first)
        return found._replace(branches=branches)

    def margin_of_error(self, branch: Branch) -> float:
        """In utility: how far below its mean the choice of a move takes it to be."""
        if not branch.visits:
            return 2.0
        return min(2.0, branch.utility - lower_bound(branch, self._search.root.settings.confidence))

    def policy(self) -> Floats:
        """The network's, over all legal moves."""
        return self.raw["policy"] if self.raw else self._search.root.priors()

    @cached_property
    def raw(self) -> Outputs:
        """What the network says of the root, before any search. Empty if there is no network."""
        return _outputs(self._search.network, self.position)

    @cached_property
    def raw_human(self) -> Outputs:
        """The same from the human-style network, if there is one, and a profile for it."""
        has_profile = self.position.profile is not None
        return _outputs(self._human if has_profile else None, even_sided(self.position))

    def ownership(self, found: Statistics) -> Ownership:
        """Averaged over the main lines of the tree, which see what one evaluation misses."""
        weights: dict[Variation, float] = {(): 1}
        for branch in found.branches:
            if branch.symmetry_of is None:
                weights |= _weights_along(branch, max(1, NOTABLE_SHARE * found.visits))
        return self._average(weights, self._search.root.symmetries)

    def ownership_after(self, branch: Branch, found: Statistics) -> Ownership:
        """A move that has hardly been seen takes the root's, which saves an evaluation."""
        weights = _weights_along(branch, max(1, NOTABLE_SHARE * found.visits))
        return self._average(weights or {branch.variation[: branch.visits > 1]: 1})

    def _average(
        self, weights: dict[Variation, float], symmetries: Symmetries | None = None
    ) -> Ownership:
        rows = np.stack([self._ownership_at(line) for line in weights])
        shares = np.array(list(weights.values()), np.float32) / sum(weights.values())
        if symmetries is not None:
            rows = rows[:, symmetries[:, :-1]].reshape(-1, rows.shape[1])
            shares = shares.repeat(len(symmetries)) / len(symmetries)
        mean = shares @ rows
        return Ownership(mean, np.sqrt(shares @ (rows - mean) ** 2))

    def _ownership_at(self, line: Variation) -> Floats:
        if line not in self._ownerships:
            position = self.position.copy()
            for move in line[: MAX_PLIES - position.plies]:
                position.play(move, lenient=True)
            blacks = estimate_ownership(position, self._search.network)
            self._ownerships[line] = self.position.to_move.sign * blacks
        return self._ownerships[line]


def _outputs(network: Network | None, position: Position) -> Outputs:
    return {name: rows[0] for name, rows in network.evaluate(position).items()} if network else {}


def _weights_along(branch: Branch, fewest_visits: float) -> dict[Variation, float]:
    """Each position stands for the visits that reached it and did not go on to the next."""
    visits = [count for count in branch.variation_visits if count >= fewest_visits]
    visits = [*visits[:DEEPEST_OWNERSHIP], 0]
    return {
        branch.variation[: depth + 1]: max(1, visits[depth] - visits[depth + 1])
        for depth in range(len(visits) - 1)
    }
