"""What the person who starts the engine chooses, as against the game that a client sends."""

import math
from dataclasses import dataclass, replace

from kosumi.engine.go.clock import DEFAULT_LAG, Budget
from kosumi.engine.search.settings import SearchSettings
from kosumi.engine.search.stopping import Limits
from kosumi.engine.version import VERSION
from kosumi.native.board.rules import Colour
from kosumi.native.search.tree import MAX_VISITS

DEFAULT_SECONDS = 2.0
LONGEST_THOUGHT = 120.0  # on a clock, which in correspondence games may run to days
NO_CLOCK = Budget(math.inf, math.inf)
WIDENING = 4  # root temperature for each unit of KataGo's wideRootNoise


@dataclass
class Preferences:
    visits: int | None = None
    seconds: float | None = None
    lag: float = DEFAULT_LAG
    ponders: bool = False
    chats: bool = False
    name: str = "Kosumi"
    version: str = VERSION
    ogs_chat: bool = False
    playouts: int | None = None  # visits beyond those kept from the last move
    ponder_visits: int | None = None  # if None, `visits`
    ponder_playouts: int | None = None
    ponder_seconds: float | None = LONGEST_THOUGHT
    forced_komi: float | None = None  # whatever a client says
    view: Colour | None = None  # whose, in analysis; if None, the side to move's
    variation_length: int = 20  # after a candidate move
    widening: float = 0  # of the root, in play and in JSON queries
    analysis_widening: float = 0  # in GTP's streams

    def limits(self, budget: Budget = NO_CLOCK) -> Limits:
        """The user's limits hold on a clock too. With none of them, a move takes a short time."""
        is_on_clock, is_counted = math.isfinite(budget.usual), bool(self.visits or self.playouts)
        if self.seconds is not None:
            cap = self.seconds
        elif is_on_clock:
            cap = LONGEST_THOUGHT
        else:
            cap = math.inf if is_counted else DEFAULT_SECONDS
        seconds = min(budget.usual, cap)
        extra_seconds = min(budget.longest, cap) - seconds if is_on_clock else 0
        # Time saved is worth having on a clock, or to a user who did not ask for a set amount.
        stop_early = budget.can_save if is_on_clock else self.seconds is None and not is_counted
        visits, playouts = self.visits or MAX_VISITS, self.playouts or MAX_VISITS
        return Limits(visits, seconds, stop_early, extra_seconds, playouts=playouts)

    def pondering_limits(self) -> Limits:
        visits = self.ponder_visits or self.visits or MAX_VISITS
        seconds = math.inf if self.ponder_seconds is None else self.ponder_seconds
        return Limits(visits, seconds, playouts=self.ponder_playouts or MAX_VISITS)

    def view_of(self, mover: Colour) -> int:
        """+1 if analysis takes the mover's view, and -1 if the opponent's."""
        return 1 if self.view in (None, mover) else -1


def widened(settings: SearchSettings, widening: float) -> SearchSettings:
    return replace(settings, root_temperature=settings.root_temperature * (1 + WIDENING * widening))
