"""Playing weakly on purpose. docs/levels.md gives each level's strength."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.profiles import profile_of_rank
from kosumi.engine.play.habits import aimless, appeal
from kosumi.engine.play.resignation import NO_PATIENCE, Patience
from kosumi.engine.play.style import Style, style_of_people
from kosumi.native.board.position import Position
from kosumi.native.search.tree import MAX_VISITS

RANKS_VISITS = 40
PLAUSIBLE = 1e-3  # of the likeliest move's prior; a move below it would occur to nobody
NECESSARY = 0.3  # likewise; an idle move on the first line is played only above it
OPENING_SHARE, OPENING_TEMPERATURE = 1 / 16, 0.7  # in moves for each point of the board


class Level(NamedTuple):
    visits: int
    temperature: float = 0  # above zero it does not read, and draws its move from the policy
    patience: Patience = NO_PATIENCE
    varies_opening: bool = True

    def temperature_in(self, position: Position) -> float:
        """Those that read draw their first moves too, so that no two games are alike."""
        is_opening = np.count_nonzero(position.stones()) < OPENING_SHARE * position.pass_move
        return self.temperature or OPENING_TEMPERATURE * (is_opening and self.varies_opening)

    def pick(
        self,
        position: Position,
        policy: NDArray[np.float32],
        allowed: NDArray[np.bool_],
        random: "np.random.Generator",
    ) -> int:
        """A point. The flatter the policy is made, the more a beginner's habits count."""
        temperature = self.temperature_in(position)
        priors = ((policy.astype(float) + 1e-30) * allowed)[:-1]
        priors /= priors.max()
        is_considered = priors >= np.where(aimless(position), NECESSARY, PLAUSIBLE)
        habits = appeal(position) ** (1 - 1 / temperature) if temperature > 1 else 1
        weights = is_considered * priors ** (1 / temperature) * habits
        return int(random.choice(len(weights), p=weights / weights.sum()))


FULL_STRENGTH = Level(MAX_VISITS, varies_opening=False)
_TO_THE_COUNT = Patience(turns=20, share=0.5)
_RANKS_PATIENCE = Patience(turns=10, share=0.1)
LEVELS = (
    *(Level(2, temperature, _TO_THE_COUNT) for temperature in (12, 2.9, 1.7, 1.1, 0.66)),
    *map(Level, (2, 8, 24, 72)),
    FULL_STRENGTH,
)
STRONGEST = len(LEVELS)


def level_numbered(number: int) -> Level:
    if number not in range(1, STRONGEST + 1):
        raise KosumiError(f"a level is 1 to {STRONGEST}, not {number!r}")
    return LEVELS[number - 1]


def opponent(level: int, rank: str | None) -> tuple[Level, Style]:
    """A rank takes the place of a level. Its search only decides when to pass or resign."""
    if rank is None:
        return level_numbered(level), Style()
    if level != STRONGEST:
        raise KosumiError("give a level or a rank, not both")
    return Level(RANKS_VISITS, 0, _RANKS_PATIENCE, varies_opening=False), style_of_people(
        profile_of_rank(rank)
    )
