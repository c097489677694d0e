"""Playing weakly on purpose: the settings of each level and rank, and a beginner's habits."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.points import Mask, chains, line_numbers, next_to
from kosumi.engine.network.profiles import profile_of_rank
from kosumi.engine.params import Params
from kosumi.engine.search.result import sample
from kosumi.native.board.position import Position

Settings = Mapping[str, object]

_WEAKENED: Settings = {"anti_mirror": False, "resign_visits": 200}
# A beginner gets to finish the game.
_TO_THE_COUNT: Settings = {"resign_turns": 20, "resign_deficit_share": 0.5}
LEVELS: list[Settings] = [
    *(
        {**_WEAKENED, **_TO_THE_COUNT, "move_visits": 1, "policy_temperature": temperature}
        for temperature in (12, 2.9, 1.7, 1.1, 0.66)
    ),
    *(
        {**_WEAKENED, "move_visits": visits, "opening_temperature": 0.7}
        for visits in (2, 8, 24, 72)
    ),
    {},
]
STRONGEST = len(LEVELS)
# A rank's search only decides when to pass or resign. The temperatures are KataGo's advice: they
# damp only what people seldom play.
_RANK: Settings = {
    **_WEAKENED,
    "move_visits": 40,
    "resign_turns": 10,
    "resign_deficit_share": 0.1,
    "human_share": 1,
    "temperature": 0.7,
    "early_temperature": 0.85,
    "temperature_half_life": 80,
    "temperature_below": 0.01,
}

OPENING_SHARE = 1 / 16  # The opening lasts until this share of the board has stones.
PLAUSIBLE = 1e-3  # A move under this share of the best one's prior would occur to nobody.
NECESSARY = 0.3  # An idle move on the first line is played only above this share.
# Each habit makes a move this many times likelier.
ANSWERING = 4  # within two points of the last move
SOLID = 2  # touching a stone of the mover's
ATARI = 3
CAPTURE = 8
ESCAPE = 6  # from atari
LONELY_SECOND_LINE = 0.1
# After the opening, kyu players answer within `NEARBY` lines of the last move about seven times in
# eight. The levels that never read do so too if a move further away is `TENUKI` times as likely.
NEARBY, TENUKI = 4, 0.12
SMALL_SIDE = 9  # A player takes in such a board at a glance.


def settings_of(level: int | None, rank: str | None) -> Settings:
    """Give the settings of a level or a rank. With neither, play is at full strength."""
    if level is not None and level not in range(1, STRONGEST + 1):
        raise KosumiError(f"a level is 1 to {STRONGEST}, not {level!r}")
    if rank is None:
        return LEVELS[(level or STRONGEST) - 1]
    if level not in (None, STRONGEST):
        raise KosumiError("give a level or a rank, not both")
    return {**_RANK, "profile": profile_of_rank(rank)}


def strength_in_words(level: int | None, rank: str | None) -> str:
    """Name a level or a rank for a game's record."""
    return f"rank {rank.lower()}" if rank else f"level {level or STRONGEST}"


def draw(
    position: Position,
    params: Params,
    policy: NDArray[np.float32],
    allowed: Mask,
    points: Mask,
    random: "np.random.Generator",
) -> int | None:
    """Draw one of the `points` from the policy, or return None if the search is to choose.

    The flatter the policy is made, the more a beginner's habits count. The pass takes the place of
    the point if it is `allowed` and likelier.
    """
    is_opening = np.count_nonzero(position.stones()) < OPENING_SHARE * position.pass_move
    temperature = params.policy_temperature or params.opening_temperature * is_opening
    if not (temperature and points.any()):
        return None
    priors = ((policy.astype(float) + 1e-30) * points)[:-1]
    priors /= priors.max()
    priors *= priors >= np.where(_aimless(position), NECESSARY, PLAUSIBLE)
    habits = _appeal(position) ** (temperature - 1) if temperature > 1 else 1
    is_large = max(position.width, position.height) > SMALL_SIDE
    if params.policy_temperature and is_large and not is_opening:
        habits = habits * np.where(_is_tenuki(position), TENUKI**temperature, 1)
    point = sample(priors * habits, temperature, random)
    return position.pass_move if allowed[-1] and policy[-1] > policy[point] else point


def _appeal(position: Position) -> NDArray[np.float64]:
    """Give each point's appeal to a beginner, who plays slowly and is greedy for stones."""
    stones = position.stones() * position.to_move.sign
    factors = np.where(next_to(stones > 0, position), float(SOLID), 1)
    factors[_within_two(_last_stone(position), position)] *= ANSWERING
    is_second_line = line_numbers(position.width, position.height) == 2
    factors[is_second_line & ~_within_two(stones != 0, position)] *= LONELY_SECOND_LINE
    tactics = np.ones(len(stones))
    for stone, points in _weak_chains(position):
        by_liberties = {1: ESCAPE} if stones[stone] > 0 else {1: CAPTURE, 2: ATARI}
        tactics[points] = np.maximum(tactics[points], by_liberties.get(len(points), 1))
    appeals: NDArray[np.float64] = factors * tactics
    return appeals


def _is_tenuki(position: Position) -> Mask:
    """Find the points that are far from the last move. After a pass, they all are."""
    rows, columns = np.divmod(np.arange(position.pass_move), position.width)
    last = np.flatnonzero(_last_stone(position))[:, None]
    lines = np.maximum(abs(rows - rows[last]), abs(columns - columns[last]))
    is_far: Mask = np.all(lines > NEARBY, axis=0)
    return is_far


def _aimless(position: Position) -> Mask:
    """Find the points on the first line that are no liberty of a chain with only one or two."""
    points: Mask = line_numbers(position.width, position.height) == 1
    for _, liberties in _weak_chains(position):
        points[liberties] = False
    return points


def _weak_chains(position: Position) -> Iterator[tuple[int, NDArray[np.intp]]]:
    """Yield a stone and the liberties of each chain that has only one or two."""
    is_empty = position.stones() == 0
    for chain in chains(position):
        stones = np.bincount(chain, minlength=len(is_empty)) > 0
        if len(liberties := np.flatnonzero(next_to(stones, position) & is_empty)) <= 2:
            yield chain[0], liberties


def _within_two(points: Mask, position: Position) -> Mask:
    near = points | next_to(points, position)
    return near | next_to(near, position)


def _last_stone(position: Position) -> Mask:
    earlier = position.copy()
    if earlier.plies:
        earlier.undo()
    stone: Mask = (position.stones() != 0) & (earlier.stones() == 0)
    return stone
