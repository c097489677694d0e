"""What the engine tells its operator of each move's search: in the log, and in gtp2ogs's chat."""

import logging
import math
import sys
from contextlib import suppress
from typing import TYPE_CHECKING

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.search.stopping import Limits
from kosumi.gtp.figures import win_rate
from kosumi.native.board.position import Position
from kosumi.native.search.statistics import Branch, unvisited_branch
from kosumi.native.search.tree import MAX_VISITS

if TYPE_CHECKING:
    from kosumi.engine.play.player import Decision

LOGGED_MOVES = 6
LONGEST_VARIATION = 15

log = logging.getLogger(__name__)


def chosen_branch(decision: "Decision") -> Branch:
    """A move that the search did not visit takes the position's values."""
    found, move = decision.statistics, decision.move
    unvisited = unvisited_branch(found, move, prior=0)
    return next((each for each in found.branches if each.move == move and each.visits), unvisited)


def spelled_variation(branch: Branch, position: Position) -> str:
    return " ".join(format_vertex(move, position) for move in branch.variation[:LONGEST_VARIATION])


def log_search(position: Position, decision: "Decision", limits: Limits, clock: float) -> None:
    """`clock` is the seconds that were left of the main time, or else of the period."""
    if not log.isEnabledFor(logging.DEBUG):
        return
    terms = [f"move {position.plies + 1}"]
    if math.isfinite(clock):
        terms.append(f"{clock:.1f} s on the clock")
    if math.isfinite(limits.seconds):
        longest = limits.seconds + limits.extra_seconds
        terms.append(f"{limits.seconds:.2f} s planned, {longest:.2f} s at most")
    if limits.visits < MAX_VISITS:
        terms.append(f"{limits.visits} visits at most")
    chosen = chosen_branch(decision)
    others = [branch for branch in decision.statistics.branches if branch.move != chosen.move]
    rows = [
        f"  {format_vertex(branch.move, position):4} {branch.visits:7} visits"
        f"  win {win_rate(branch.win):6.1%}  lead {branch.score:+6.1f}"
        f"  prior {branch.prior:6.1%}  {spelled_variation(branch, position)}"
        for branch in [chosen, *others][:LOGGED_MOVES]
    ]
    log.debug("\n".join([f"  {', '.join(terms)}", *rows]))


def announce_ogs_chat() -> None:
    """gtp2ogs reads the lines as analysis only once it has seen KataGo's name on stderr."""
    _tell("Kosumi gives gtp2ogs its evaluations in KataGo's format")


def send_ogs_chat(position: Position, decision: "Decision") -> None:
    """For the Malkovich log, which the opponent cannot read until the game is over.

    It must come before the move, and gtp2ogs insists on these numbers of decimals.
    """
    chosen = chosen_branch(decision)
    _tell(
        f"MALKOVICH:Visits {decision.statistics.visits} Winrate {win_rate(chosen.win):.2%} "
        f"ScoreLead {chosen.score:.1f} ScoreStdev {chosen.spread:.1f} "
        f"PV {spelled_variation(chosen, position)}"
    )


def _tell(line: str) -> None:
    with suppress(OSError):  # a move is worth more than its chat
        print(line, file=sys.stderr, flush=True)
