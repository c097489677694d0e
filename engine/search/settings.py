"""The numbers that shape a search. docs/search.md explains them and gives the evidence."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from enum import StrEnum

from numpy.typing import ArrayLike

from kosumi.engine.errors import KosumiError, unknown
from kosumi.native.search.gumbel import Gumbel
from kosumi.native.search.selection import Puct, Sampled, Selection, Uct
from kosumi.native.search.tree import Tree


class SearchKind(StrEnum):
    PUCT = "puct"
    GUMBEL = "gumbel"  # PUCT below a root that halves its candidates
    UCT = "uct"  # light playouts, and no network
    ALPHAGO = "alphago"  # PUCT on a mix of the network's value and a pattern rollout
    ZETAGO = "zetago"  # the policy alone, sampled in the tree and in rollouts


@dataclass(frozen=True)
class SearchSettings:
    kind: SearchKind = SearchKind.PUCT
    batch_size: int = 8  # for each thread
    virtual_loss: float = 1.0
    symmetries: bool = True  # each leaf is turned at random

    exploration: float = 1.0
    exploration_growth: float = 0.45
    exploration_base: float = 500.0
    variance_weight: float = 0.85
    first_play_urgency: float = 0.2
    root_first_play_urgency: float = 0.1
    first_play_inheritance: float = 1.0  # the parent's share in an unvisited move's value

    gumbel_moves: int = 16
    gumbel_scale: float = 1.0
    rollout_weight: float = 0.0  # AlphaGo's lambda
    expansion_visits: int = 0

    static_score: float = 0.1
    dynamic_score: float = 0.3
    subtree_bias: float = 0.45
    noise_pruning: float = 0.15
    transpositions: bool = True
    symmetry_pruning: bool = False  # of root moves that mirror one another, only one is searched

    # These need outputs that only newer KataGo networks have.
    uncertainty: float = 0.25  # the expected error at which a visit weighs about 1
    optimism: float = 1.0  # the optimistic policy's share in the logits
    root_optimism: float = 0.2

    confidence: float = 5.0  # standard errors taken off a move's utility; 0 plays the most visited
    ladder_stones: int = 4  # a chain this large is not run down a lost ladder; 0 allows any
    anti_mirror: bool = True  # in play, an opponent who copies every move is made to pay for it
    stop_early: bool = False  # where time is worth saving, and the best move cannot change
    temperature: float = 0.0  # above zero, moves are drawn by visits to the power 1 / temperature
    root_temperature: float = 1.0  # above one, the root's priors are flattened, to widen the search
    noise: float = 0.0  # the share of the root's priors replaced by Dirichlet noise
    noise_concentration: float = 10.83  # summed over the legal moves
    noise_by_board: bool = False  # or over the board's points, as published

    @property
    def uses_network(self) -> bool:
        return self.kind is not SearchKind.UCT

    def changed_by(self, assignments: Sequence[str]) -> "SearchSettings":
        """With each KEY=VALUE applied."""
        values = {key: value for key, value in asdict(self).items() if key != "kind"}
        for key, _, text in (assignment.partition("=") for assignment in assignments):
            key = "anti_mirror" if key == "antiMirror" else key  # as KataGo spells it
            if key not in values:
                raise unknown("search setting", key, values)
            values[key] = _parse(key, text, type(getattr(SearchSettings, key)))
        return replace(self, **values)

    def tree(
        self, actions: int, megabytes: float, state_size: int = 0, *, has_errors: bool = False
    ) -> Tree:
        """`has_errors` if the network estimates its own."""
        return Tree(
            actions,
            megabytes,
            static_score=self.static_score,
            dynamic_score=self.dynamic_score,
            score_scale=math.sqrt(actions - 1),
            subtree_bias=self.subtree_bias,
            noise_pruning=self.noise_pruning,
            uncertainty=self.uncertainty * has_errors,
            transpositions=self.transpositions and not state_size,
            state_size=state_size,
        )

    def selection(self, seed: int = 0, simulations: int = 1, noise: ArrayLike = ()) -> Selection:
        """Only Gumbel search plans for its `simulations`, and takes `noise` for each action."""
        if self.kind is SearchKind.UCT:
            return Uct(exploration=self.exploration)
        if self.kind is SearchKind.ZETAGO:
            return Sampled(seed)
        puct = Puct(
            exploration=self.exploration,
            growth=self.exploration_growth,
            growth_base=self.exploration_base,
            urgency=self.first_play_urgency,
            root_urgency=self.root_first_play_urgency,
            variance_weight=self.variance_weight,
            inheritance=self.first_play_inheritance,
            virtual_loss=self.virtual_loss,
        )
        if self.kind is not SearchKind.GUMBEL:
            return puct
        # With fewer than two simulations for each, there would be nothing left to halve with.
        considered = max(2, min(self.gumbel_moves, simulations // 2))
        return Gumbel(
            puct, noise, simulations=simulations, considered=considered, scale=self.gumbel_scale
        )


_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_RANGES = {
    "batch_size": (1, 1024),
    "exploration_base": (1, 1e9),
    "variance_weight": (0, 1),
    "first_play_inheritance": (0, 1),
    "gumbel_moves": (2, 1024),
    "rollout_weight": (0, 1),
    "expansion_visits": (0, 10_000),
    "root_temperature": (0.1, 100),
    "optimism": (0, 1),
    "root_optimism": (0, 1),
    "noise": (0, 1),
    "noise_concentration": (0.01, 1e4),
}


def _parse(key: str, text: str, kind: type[float]) -> float:
    low, high = _RANGES.get(key, (0, 100))
    try:
        value = _BOOLEANS[text.lower()] if kind is bool else kind(text)
    except (KeyError, ValueError):
        value = math.nan
    if not low <= value <= high:
        number = "a whole number" if kind is int else "a number"
        expected = "true or false" if kind is bool else f"{number} from {low:g} to {high:g}"
        raise KosumiError(f"search setting {key} must be {expected}, not {text!r}")
    return value


# What the published searches share: they maximise the result alone, in a true tree.
_PLAIN = SearchSettings(
    exploration_growth=0,
    variance_weight=0,
    first_play_urgency=0,
    root_first_play_urgency=0,
    first_play_inheritance=0,
    static_score=0,
    dynamic_score=0,
    subtree_bias=0,
    noise_pruning=0,
    transpositions=False,
    symmetry_pruning=False,
    uncertainty=0,
    optimism=0,
    root_optimism=0,
    confidence=0,
    ladder_stones=0,
)
PLAIN_UCT = replace(_PLAIN, kind=SearchKind.UCT, exploration=0.6)
DEFAULTS = {
    SearchKind.PUCT: SearchSettings(),
    SearchKind.GUMBEL: SearchSettings(kind=SearchKind.GUMBEL),
    SearchKind.UCT: PLAIN_UCT,
    SearchKind.ALPHAGO: replace(
        _PLAIN,
        kind=SearchKind.ALPHAGO,
        exploration=5,
        virtual_loss=3,
        rollout_weight=0.5,
        expansion_visits=4,  # the paper's 40 suits forty threads that wait for a few GPUs
    ),
    SearchKind.ZETAGO: replace(_PLAIN, kind=SearchKind.ZETAGO, confidence=1),
}
