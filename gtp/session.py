"""The state that GTP commands read and change."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from engine.clock import Clock, TimeControl
from engine.game import Game, Move
from engine.search.settings import Limits
from native.rules import Colour, Rules
from native.tree import MAX_VISITS

if TYPE_CHECKING:
    from engine.player import Decision, Player

DEFAULT_SECONDS = 2.0
LONGEST_THOUGHT = 120.0  # on a clock, which in correspondence games may run to days


@dataclass
class Session:
    game: Game
    # Waits for the network to load, so commands that can do without it must not call it.
    player: Callable[[], "Player"]
    visits: int | None = None
    seconds: float | None = None
    now: Callable[[], float] = time.monotonic
    control: TimeControl = field(default_factory=lambda: TimeControl(0))
    clocks: dict[Colour, Clock] = field(init=False)
    rules: Rules = field(init=False)  # for each new game; a record's last only as long as it does
    has_quit: bool = False

    def __post_init__(self) -> None:
        self.rules = self.game.position.rules
        self.reset_clocks()

    def reset_clocks(self) -> None:
        self.clocks = {colour: Clock(self.control) for colour in Colour}

    def limits(self, colour: Colour, seconds_used: float = 0) -> Limits:
        """The user's limits hold on a clock too. With none of them, a move takes a short time."""
        position = self.game.position
        empty_points = position.pass_move - int(np.count_nonzero(position.stones()))
        budget = self.clocks[colour].budget(position.pass_move, empty_points)
        budget = max(0, budget - seconds_used)
        if self.seconds is not None:
            seconds = min(budget, self.seconds)
        elif math.isfinite(budget):
            seconds = min(budget, LONGEST_THOUGHT)
        else:
            seconds = budget if self.visits else DEFAULT_SECONDS
        # Time saved is worth having on a clock, or to a user who did not ask for a set amount.
        stop_early = math.isfinite(budget) or (self.seconds is None and self.visits is None)
        return Limits(self.visits or MAX_VISITS, seconds, stop_early)

    def decide(self, colour: Colour) -> "Decision":
        start = self.now()
        player = self.player()
        return player.decide(self.game, colour, self.limits(colour, self.now() - start))

    def generate(self, colour: Colour) -> "Decision":
        """Decide, play and pay for a move."""
        start = self.now()
        decision = self.decide(colour)
        if not decision.resigns:
            self.game.apply(Move(colour, decision.move))
        self.clocks[colour].charge(self.now() - start)
        return decision
