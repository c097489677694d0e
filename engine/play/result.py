"""The result of a game that has not yet ended in two passes."""

import time

from kosumi.engine.go.points import as_moves
from kosumi.engine.go.scoring import final_score
from kosumi.engine.network.runtime import Network
from kosumi.engine.play.adjudication import Adjudication, adjudicate, repeatable_search
from kosumi.engine.play.endgame import assess, may_be_ending
from kosumi.engine.search.stopping import Limits
from kosumi.native.board.position import Position

VISITS = 100
ESTIMATE_ERROR = 1.5  # points; an estimate this near to the count only confirms it


def expected_result(position: Position, network: Network | None, deadline: float) -> float:
    """Black's margin: by the count if every border is closed, and otherwise by an estimate."""
    adjudication = adjudicate(position, network, (time.monotonic() + deadline) / 2)
    count = final_score(position, adjudication.dead)
    if _can_be_counted(adjudication):
        return count
    if network and "score" in network.outputs:
        limits = Limits(VISITS, max(0, deadline - time.monotonic()))
        lead = position.to_move.sign * repeatable_search(network).run(position, limits).score
    else:
        lead = float(adjudication.ownership[position.to_move].sum()) - position.area_komi
    return count if abs(lead - count) < ESTIMATE_ERROR else count + round(lead - count)


def _can_be_counted(adjudication: Adjudication) -> bool:
    position, endgame = adjudication.position, assess(adjudication)
    owners = position.area(adjudication.dead)
    if not (may_be_ending(position) or owners.min() < 0 < owners.max()):
        return False  # a lone stone surrounds the whole board
    # A network that has misread a group is further out than a few open points can be.
    if endgame.is_nearly_over and adjudication.corrects_a_misreading:
        return True
    return not (endgame.open_moves & as_moves(owners == 0, position)).any()
