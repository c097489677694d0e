"""What the engine tells its operator of each move's search: in the log, and in gtp2ogs's chat."""

import logging
import math
import sys
from contextlib import suppress

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.result import SearchResult
from kosumi.native.search.statistics import MoveInfo
from kosumi.native.search.tree import MAX_VISITS

LOGGED_MOVES = 6
LONGEST_VARIATION = 15

log = logging.getLogger(__name__)


def spelled_variation(result: SearchResult, info: MoveInfo) -> str:
    return " ".join(result.vertices(info)[:LONGEST_VARIATION])


def log_search(result: SearchResult, limits: Limits, clock: float) -> None:
    """Log a search's limits and best moves. `clock` is the seconds left of main time or period."""
    if not log.isEnabledFor(logging.DEBUG):
        return
    terms = [f"move {result.position.plies + 1}"]
    if math.isfinite(clock):
        terms.append(f"{clock:.1f} s on the clock")
    if math.isfinite(limits.seconds):
        longest = limits.seconds + limits.extra_seconds
        terms.append(f"{limits.seconds:.2f} s planned, {longest:.2f} s at most")
    if limits.visits < MAX_VISITS:
        terms.append(f"{limits.visits} visits at most")
    rows = [
        f"  {format_vertex(info.move, result.position):4} {info.visits:7} visits"
        f"  win {info.win_rate:6.1%}  lead {info.score:+6.1f}"
        f"  prior {info.prior:6.1%}  {spelled_variation(result, info)}"
        for info in result.moves[:LOGGED_MOVES]
    ]
    log.debug("\n".join([f"  {', '.join(terms)}", *rows]))


def announce_ogs_chat() -> None:
    """Name KataGo on stderr, since gtp2ogs reads chat as analysis only after seeing that name."""
    _write_stderr("Kosumi gives gtp2ogs its evaluations in KataGo's format")


def send_ogs_chat(result: SearchResult) -> None:
    """Write to the Malkovich log, which the opponent cannot read until the game is over.

    The line must come before the move, and gtp2ogs insists on these numbers of decimals.
    """
    chosen = result.moves[0]
    _write_stderr(
        f"MALKOVICH:Visits {result.root.visits} Winrate {chosen.win_rate:.2%} "
        f"ScoreLead {chosen.score:.1f} ScoreStdev {chosen.score_stdev:.1f} "
        f"PV {spelled_variation(result, chosen)}"
    )


def _write_stderr(line: str) -> None:
    with suppress(OSError):  # A failure to chat must not cost the move.
        print(line, file=sys.stderr, flush=True)
