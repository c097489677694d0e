"""What a search has found, how its moves rank, and the one sampler that draws a move."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.params import Params, SearchKind
from kosumi.native.board.position import Position
from kosumi.native.search.gumbel import value_weight
from kosumi.native.search.statistics import MoveInfo

if TYPE_CHECKING:
    from kosumi.engine.network.evaluator import Outputs

CONTENDER_SHARE = 0.15  # A move needs this share of the leader's weight to be chosen by its LCB.
PROMOTION = 1.25  # The best move is drawn as if it had at least this times the next one's weight.
WIDEST_VARIANCE = 1.4**2  # of a utility, assumed for a move that has hardly been seen
WIDEST_MARGIN = 2.0  # the whole range of a win value


class Ownership(NamedTuple):
    """For each point, from +1 for the side to move at the root to -1 for its opponent."""

    mean: NDArray[np.float32]
    stdev: NDArray[np.float32]


class Detail(NamedTuple):
    """How much a SearchResult is to hold."""

    fewest_moves: int = 1  # The likeliest unvisited moves pad the list, with the root's values.
    variation_length: int = 20
    ownership: bool = False
    moves_ownership: bool = False


BRIEF = Detail()


@dataclass(frozen=True)
class SearchResult:
    """A snapshot, which no later search alters. Values take the view of the side to move."""

    position: Position
    params: Params
    root: MoveInfo
    moves: list[MoveInfo]  # The move chosen comes first, or else the best.
    policy: NDArray[np.float32]  # the network's, over all legal moves
    raw: "Outputs"  # all that the network says of the root; empty if there is no network
    ownership: Ownership | None
    moves_ownership: dict[int, Ownership]

    @property
    def has_score(self) -> bool:
        """Some networks know who is winning, but not by how much."""
        return not self.raw or "score" in self.raw

    def vertices(self, info: MoveInfo) -> list[str]:
        """Spell a move's variation as GTP does."""
        return [format_vertex(move, self.position) for move in info.variation]

    def margin_of_error(self, info: MoveInfo) -> float:
        """Give how far below its mean utility the choice of a move takes it to be."""
        if not info.visits:
            return WIDEST_MARGIN
        return min(WIDEST_MARGIN, info.utility - _lower_bound(info, self.params))


def ranked(moves: Sequence[MoveInfo], params: Params) -> list[MoveInfo]:
    """Put the best of these visited moves first. They come, and the rest stay, by weight."""
    if not moves:
        return []
    best = moves[0]
    if params.kind is SearchKind.GUMBEL:
        best = last_survivor(moves, params)
    elif params.use_confidence and params.confidence:
        contenders = [info for info in moves if info.weight >= CONTENDER_SHARE * best.weight]
        # A few visits tell less than the policy does, and many tell more (Grill et al., 2020).
        trust = params.prior_weight / math.sqrt(sum(info.visits for info in moves))
        best = max(
            contenders,
            key=lambda info: _lower_bound(info, params) + trust * math.log(info.search_prior),
        )
    return sorted(moves, key=lambda info: info is not best)


def last_survivor(
    moves: Sequence[MoveInfo], params: Params, noise: NDArray[np.float64] | None = None
) -> MoveInfo:
    """Give the winner of a Gumbel search, which had this `noise` for each action."""
    most = max(info.visits for info in moves)
    weight = value_weight(most, params.gumbel_scale)

    def improved_logit(info: MoveInfo) -> float:
        logit = math.log(info.search_prior) + weight * info.utility
        return logit if noise is None else logit + float(noise[info.move])

    fewest = max(most - 1, 1)  # The last round may have been cut short.
    return max((info for info in moves if info.visits >= fewest), key=improved_logit)


def selection_values(moves: Sequence[MoveInfo]) -> list[float]:
    """Give the ranked moves' weights, with the best one's raised, if need be, to lead."""
    weights = [info.weight for info in moves]
    return [max(weights[0], PROMOTION * max(weights[1:], default=0)), *weights[1:]]


def temperature_at(position: Position, params: Params) -> float:
    """The temperature moves from its early value to its usual one as the game goes on."""
    if params.early_temperature is None:
        return params.temperature
    half_lives = position.plies / params.temperature_half_life * 19 / math.sqrt(position.pass_move)
    return params.temperature + (params.early_temperature - params.temperature) * 2**-half_lives


def sample(
    weights: ArrayLike, temperature: float, random: "np.random.Generator", only_below: float = 1
) -> int:
    """Draw an index in proportion to weight ** (1 / temperature), or at 0 take the largest.

    Weights whose share is above `only_below` keep their odds, whatever the temperature.
    """
    shares = np.asarray(weights, float)
    if not temperature and only_below == 1:
        return int(shares.argmax())
    shares = shares / shares.sum()
    pivot = min(shares.max(), max(only_below, 1e-50))
    tempered = pivot * np.minimum(shares / pivot, 1) ** (1 / max(temperature, 1e-4))
    odds = np.where(shares > pivot, shares, tempered)
    return int(random.choice(len(odds), p=odds / odds.sum()))


def _lower_bound(info: MoveInfo, params: Params) -> float:
    variance = info.utility_variance + WIDEST_VARIANCE / info.visits**3
    confidence = params.confidence * params.use_confidence
    return info.utility - confidence * math.sqrt(variance / info.visits)
