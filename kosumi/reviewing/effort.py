"""How many visits a review gives each search."""

import math
import time
from dataclasses import dataclass

USUAL_MINUTES = 3.0
MOST_USUAL_VISITS = 100  # unless asked for more time, a fast network finishes early
DEPTH = 4  # a study's visits, as a multiple of the first look's
FIRST_LOOKS_SHARE = 0.35  # of the time
MARGIN = 0.92  # of the time, as a search cannot be foreseen exactly
FEWEST_VISITS = 2


@dataclass(frozen=True)
class Effort:
    """Set visits, which make a review repeat; or else a time for each game."""

    visits: int | None = None
    minutes: float | None = None


class Budget:
    """Of one game. It learns the search's rate as the review goes on."""

    def __init__(self, effort: Effort, positions: int, evaluations_per_second: float) -> None:
        seconds = 60 * (effort.minutes or USUAL_MINUTES) * MARGIN
        self._start, self._visits_made = time.monotonic(), 0
        self._deadline = math.inf if effort.visits else self._start + seconds
        # Each position also takes an evaluation for its ownership.
        affordable = FIRST_LOOKS_SHARE * seconds * evaluations_per_second / positions - 1
        usual = affordable if effort.minutes else min(affordable, MOST_USUAL_VISITS)
        self.first_visits = max(effort.visits or int(usual), FEWEST_VISITS)
        self._most = DEPTH * self.first_visits * (1 if effort.visits or usual < affordable else 2)

    def spend(self, visits: int) -> None:
        self._visits_made += visits

    def visits_for(self, searches: float) -> int:
        """For each of so many more, to end in time; never fewer than the first look had."""
        return int(max(self.first_visits, min(self._most, self._visits_left() / max(searches, 1))))

    def affords(self, searches: float, visits: int) -> bool:
        return searches * visits <= self._visits_left()

    def _visits_left(self) -> float:
        if self._deadline == math.inf:
            return math.inf
        now = time.monotonic()
        return (self._deadline - now) * self._visits_made / max(now - self._start, 1e-3)
