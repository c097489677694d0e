"""The value at which self-play resigns, which the games that are played out must show is safe."""

from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.rating import Tally
from kosumi.training.selfplay.record import SelfPlayRecord

NEVER_RESIGN = -2.0  # This threshold is below any value.
BOLDEST, STEP = -0.5, 0.02  # of the thresholds that are tried
# A threshold must hold over all of the recent games, and over the newest alone, as a network that
# learns fast soon makes the older ones misleading.
RECENT_GAMES, NEWEST_GAMES = 500, 50


def judge(
    games: Sequence[SelfPlayRecord], threshold: float
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Say for each game whether a side would have resigned it, and whether wrongly."""
    resigns, is_wrong = np.zeros((2, len(games)), bool)
    for index, game in enumerate(games):
        resigners = game.sides[game.values * game.sides < threshold]
        resigns[index] = len(resigners) > 0
        is_wrong[index] = resigns[index] and resigners[0] * game.outcome >= 0
    return resigns, is_wrong


def resignation_threshold(newest_first: Iterable[SelfPlayRecord], wrong_share: float) -> float:
    """Return the highest value at which under `wrong_share` of resignations would be mistakes.

    It is never one at which the network itself expects more. Early networks fall below a bolder one
    only when the game is over, and so would seem to prove it safe for their successors.
    """
    games = list(islice((game for game in newest_first if not game.may_resign), RECENT_GAMES))
    for threshold in np.arange(min(2 * wrong_share - 1, BOLDEST), -1 + STEP / 2, -STEP).tolist():
        resigns, is_wrong = judge(games, threshold)
        mistakes = Tally(int(is_wrong.sum()), int((resigns & ~is_wrong).sum()))
        is_safe = mistakes.games and mistakes.interval()[1] < wrong_share
        if is_safe and is_wrong[:NEWEST_GAMES].sum() <= wrong_share * resigns[:NEWEST_GAMES].sum():
            return float(threshold)
    return NEVER_RESIGN
