"""The numbers that shape a search. docs/search.md explains them and gives the evidence."""

import difflib
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from engine.errors import KosumiError
from native.selection import Puct, Selection, Uct
from native.tree import Tree


@dataclass(frozen=True)
class SearchSettings:
    rollouts: bool = False  # plain UCT, in place of PUCT with a network
    batch_size: int = 8  # for each thread

    exploration: float = 1.0
    exploration_growth: float = 0.45
    exploration_base: float = 500.0
    variance_weight: float = 0.85
    first_play_urgency: float = 0.2
    root_first_play_urgency: float = 0.1

    static_score: float = 0.1
    dynamic_score: float = 0.3
    subtree_bias: float = 0.45
    noise_pruning: float = 0.15
    transpositions: bool = True

    confidence: float = 5.0  # standard errors taken off a move's utility; 0 plays the most visited
    stop_early: bool = False  # where time is worth saving, and the best move cannot change
    temperature: float = 0.0  # above zero, moves are drawn by visits to the power 1 / temperature
    root_temperature: float = 1.0  # above one, the root's priors are flattened, to widen the search
    noise: float = 0.0  # the share of the root's priors replaced by Dirichlet noise
    noise_concentration: float = 10.83  # summed over the legal moves

    def changed_by(self, assignments: Sequence[str]) -> "SearchSettings":
        """With each KEY=VALUE applied."""
        values = {key: value for key, value in asdict(self).items() if key != "rollouts"}
        for key, _, text in (assignment.partition("=") for assignment in assignments):
            if key not in values:
                nearest = difflib.get_close_matches(key, values, n=1, cutoff=0)[0]
                raise KosumiError(f"unknown search setting {key!r}; the nearest is {nearest!r}")
            values[key] = _parse(key, text, type(getattr(SearchSettings, key)))
        return replace(self, **values)

    def tree(self, points: int, megabytes: float) -> Tree:
        return Tree(
            points + 1,
            megabytes,
            static_score=self.static_score,
            dynamic_score=self.dynamic_score,
            score_scale=math.sqrt(points),
            subtree_bias=self.subtree_bias,
            noise_pruning=self.noise_pruning,
            transpositions=self.transpositions,
        )

    def selection(self) -> Selection:
        if self.rollouts:
            return Uct(exploration=self.exploration)
        return Puct(
            exploration=self.exploration,
            growth=self.exploration_growth,
            growth_base=self.exploration_base,
            urgency=self.first_play_urgency,
            root_urgency=self.root_first_play_urgency,
            variance_weight=self.variance_weight,
        )


_BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_RANGES = {
    "batch_size": (1, 1024),
    "exploration_base": (1, 1e9),
    "variance_weight": (0, 1),
    "root_temperature": (0.1, 100),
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
        expected = "true or false" if kind is bool else f"a number from {low:g} to {high:g}"
        raise KosumiError(f"search setting {key} must be {expected}, not {text!r}")
    return value


PLAIN_UCT = SearchSettings(
    rollouts=True,
    exploration=0.6,
    static_score=0,
    dynamic_score=0,
    subtree_bias=0,
    noise_pruning=0,
    transpositions=False,
    confidence=0,
)
