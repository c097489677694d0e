"""What a match's results say about the difference in strength."""

import math
from dataclasses import dataclass, field
from operator import mul

Z_95 = 1.959964
SPRT_BOUND = math.log(0.95 / 0.05)  # for 5% errors of each kind
PRIOR_PAIRS = 4  # So many imagined pairs of independent games steady the variance of a short match.


def elo(score: float) -> float:
    if score in (0, 1):
        return math.copysign(math.inf, score - 0.5)
    return 400 * math.log10(score / (1 - score))


def expected_score(elo_difference: float) -> float:
    return 1 / (1 + math.exp(-elo_difference * math.log(10) / 400))


@dataclass
class Tally:
    """A match's results from the first engine's view. A draw is half a win and half a loss."""

    wins: int = 0
    losses: int = 0
    draws: int = 0
    # These count the openings played with both colours that gave 0, ½, 1, 1½ and 2 points.
    pentanomial: list[int] = field(default_factory=lambda: [0] * 5)

    def add(self, score: float) -> None:
        self.wins += score == 1
        self.losses += score == 0
        self.draws += score == 0.5

    def pair(self, score: float, other: float) -> None:
        """Note that two games, both already added, had one opening."""
        self.pentanomial[round(2 * (score + other))] += 1

    @property
    def games(self) -> int:
        return self.wins + self.losses + self.draws

    @property
    def score(self) -> float:
        return (self.wins + self.draws / 2) / self.games

    @property
    def dispersion(self) -> float:
        """Return the variance of a pair's score, over that of two independent games with no draws.

        It is under 1 if games are drawn, or if openings favour one colour. Each game then tells
        more about the engines.
        """
        pairs, scores = sum(self.pentanomial), [0, 0.25, 0.5, 0.75, 1]
        mean = math.fsum(map(mul, self.pentanomial, scores)) / max(pairs, 1)
        if mean in (0, 1):
            return 1
        squares = math.fsum(map(mul, self.pentanomial, ((each - mean) ** 2 for each in scores)))
        return (squares / (mean * (1 - mean) / 2) + PRIOR_PAIRS) / (pairs - 1 + PRIOR_PAIRS)

    def interval(self) -> tuple[float, float]:
        """Return Wilson's 95% interval for the score, which stays sound near 0 and 1."""
        score, pull = self.score, Z_95**2 * self.dispersion / self.games
        centre = (score + pull / 2) / (1 + pull)
        radius = math.sqrt(pull * score * (1 - score) + pull**2 / 4) / (1 + pull)
        return 0.0 if score == 0 else centre - radius, 1.0 if score == 1 else centre + radius


@dataclass(frozen=True)
class Sprt:
    """Wald's sequential test of "the first engine is `high` Elo stronger" against "only `low`"."""

    low: float
    high: float

    def log_likelihood_ratio(self, tally: Tally) -> float:
        low, high = expected_score(self.low), expected_score(self.high)
        won, lost = tally.wins + tally.draws / 2, tally.losses + tally.draws / 2
        if_independent = won * math.log(high / low) + lost * math.log((1 - high) / (1 - low))
        return if_independent / tally.dispersion

    def verdict(self, tally: Tally) -> bool | None:
        """Return True to accept `high`, False to accept `low`, or None if more games are needed."""
        ratio = self.log_likelihood_ratio(tally)
        return None if abs(ratio) < SPRT_BOUND else ratio > 0
