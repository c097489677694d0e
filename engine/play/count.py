"""The result of a game: its count, or before the borders are closed an estimate."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kosumi.engine import timing
from kosumi.engine.go.points import Mask, as_moves
from kosumi.engine.go.scoring import final_score, tally
from kosumi.engine.network.evaluator import Evaluator
from kosumi.engine.play.adjudication import Adjudication, adjudicate, small_search
from kosumi.engine.play.endgame import assess, may_be_ending
from kosumi.engine.search.limits import Limits
from kosumi.native.board.position import Position

VISITS = 100
TALLY_SECONDS = 0.3  # Playing out the dame of a 19x19 game takes up to this long.
ESTIMATE_ERROR = 1.5  # An estimate within these points of the count only confirms it.


class Count(NamedTuple):
    score: float  # Black's margin
    dead: Mask
    owners: NDArray[np.int8]  # +1 for Black's stones and points, -1 for White's


def count(position: Position, evaluator: Evaluator | None, deadline: float) -> Count:
    """Where dead stones must be captured, two passes leave every stone alive."""
    if position.passes >= 2 and not position.rules.agreed_dead:
        dead = np.zeros(position.pass_move, bool)
    else:
        dead = adjudicate(position, evaluator, deadline - TALLY_SECONDS).dead
    score, owners = tally(position, dead)
    return Count(score, dead, owners)


def expected_score(position: Position, evaluator: Evaluator | None, deadline: float) -> float:
    """Give Black's margin by the count if the game is over, and otherwise by an estimate."""
    if position.passes >= 2:
        return count(position, evaluator, deadline).score
    adjudication = adjudicate(position, evaluator, (timing.now() + deadline) / 2)
    counted = final_score(position, adjudication.dead)
    if _can_be_counted(adjudication):
        return counted
    if evaluator and "score" in evaluator.outputs:
        limits = Limits(VISITS, max(0, deadline - timing.now()))
        lead = position.to_move.sign * small_search(position, evaluator, limits).root.score
    else:
        lead = float(adjudication.ownership[position.to_move].sum()) - position.area_komi
    return counted if abs(lead - counted) < ESTIMATE_ERROR else counted + round(lead - counted)


def _can_be_counted(adjudication: Adjudication) -> bool:
    position, endgame = adjudication.position, assess(adjudication)
    owners = position.area(adjudication.dead)
    if not (may_be_ending(position) or owners.min() < 0 < owners.max()):
        return False  # A lone stone surrounds the whole board.
    # A network that has misread a group is further out than a few open points can be.
    if endgame.is_nearly_over and adjudication.corrects_a_misreading:
        return True
    return not (endgame.open_moves & as_moves(owners == 0, position)).any()
