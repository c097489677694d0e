"""The state that GTP commands read and change."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from kosumi.engine import timing
from kosumi.engine.go.clock import Budget, Clock, TimeControl
from kosumi.engine.go.game import Game, Move, Step
from kosumi.engine.params import Params
from kosumi.engine.search.avoid_moves import AvoidUntil
from kosumi.engine.search.limits import Limits
from kosumi.engine.version import VERSION
from kosumi.gtp.pipes import Inbox
from kosumi.gtp.protocol import Request
from kosumi.gtp.search_report import log_search, send_ogs_chat
from kosumi.native.board.rules import Colour, Rules

if TYPE_CHECKING:
    from kosumi.engine.engine import Decision, Engine
    from kosumi.gtp.recorder import Recorder

NAME = "Kosumi"


@dataclass
class Session:
    game: Game
    loading: "Future[Engine]"
    first_params: Params = field(default_factory=Params)  # They hold until the engine has loaded.
    name: str = NAME
    version: str = VERSION
    chats: bool = False
    forced_komi: float | None = None  # It holds whatever a client says.
    recorder: "Recorder | None" = None
    # The user's rules and komi, if they chose any. A record's rules last only as long as its game.
    rules: Rules | None = None
    komi: float | None = None
    now: Callable[[], float] = timing.now
    inbox: Inbox[Request] = field(init=False)
    control: TimeControl = field(default_factory=lambda: TimeControl(0))
    clocks: dict[Colour, Clock] = field(init=False)
    last_decision: "Decision | None" = None
    awaited_reply: list[Step] | None = None  # the game as the engine's last move left it
    warned_of: set[str] = field(default_factory=set)  # parameters that are not supported
    was_signalled: bool = False
    has_quit: bool = False

    def __post_init__(self) -> None:
        self.start_game(self.game)

    def engine(self) -> "Engine":
        """Wait for the network to load. Commands that can do without it must not call this."""
        return self.loading.result()

    @property
    def params(self) -> Params:
        return self.engine().params if self.loading.done() else self.first_params

    @params.setter
    def params(self, params: Params) -> None:
        self.engine().params = params
        for clock in self.clocks.values():
            clock.lag = params.lag

    def set_komi(self, komi: float) -> None:
        self.game.komi = komi if self.forced_komi is None else self.forced_komi

    def choose_komi(self, komi: float) -> None:
        self.set_komi(komi)
        self.komi = komi

    def start_game(self, game: Game) -> None:
        self.game, self.last_decision, self.awaited_reply = game, None, None
        self.set_komi(game.komi)
        self.set_time_control(self.control)

    def set_rules(self, rules: Rules) -> None:
        self.rules = self.game.rules = rules

    def set_time_control(self, control: TimeControl) -> None:
        self.control = control
        self.clocks = {colour: Clock(control, self.params.lag) for colour in Colour}

    def is_interrupted(self) -> bool:
        return self.was_signalled or self.inbox.holds(lambda request: request.is_interrupt)

    def limits(self, colour: Colour, seconds_used: float = 0) -> Limits:
        position = self.game.position
        empty_points = position.pass_move - int(np.count_nonzero(position.stones()))
        budget = self.clocks[colour].budget(position.pass_move, empty_points)
        usual, longest = (max(0, seconds - seconds_used) for seconds in budget[:2])
        return Limits.for_move(self.params, Budget(usual, longest, budget.can_save))

    def decide(
        self,
        colour: Colour,
        avoid_until: AvoidUntil | None = None,
        report: Callable[[], None] = lambda: None,
        *,
        cleans_up: bool = False,
        is_cancellable: bool = False,
    ) -> "Decision":
        """`report` is called between batches. Any input stops a search that `is_cancellable`."""

        def is_interrupted() -> bool:
            return self.is_interrupted() or (is_cancellable and self.inbox.has_news())

        start = self.now()
        engine = self.engine()
        limits = self.limits(colour, self.now() - start)
        limits = replace(limits, is_interrupted=is_interrupted, report=report)
        decision = engine.choose_move(self.game, colour, limits, avoid_until, cleans_up=cleans_up)
        log_search(decision.result, limits, self.clocks[colour].seconds)
        if self.params.ogs_chat:
            send_ogs_chat(decision.result)
        return decision

    def commit(self, colour: Colour, decision: "Decision", start: float) -> None:
        """Play a move, and pay for the time since `start`."""
        self.expect(colour, decision)
        if not decision.resigns:
            self.game.apply(Move(colour, decision.chosen.move))
        self.clocks[colour].charge(seconds := self.now() - start)
        self.last_decision = decision
        if self.recorder:
            self.recorder.note_move(self.game, colour, decision, seconds, self.engine())

    def expect(self, colour: Colour, decision: "Decision") -> None:
        """If the client goes on to play this move, pondering may begin."""
        move = Move(colour, decision.chosen.move)
        self.awaited_reply = None if decision.resigns else [*self.game.steps, move]

    def use_spare_time(self) -> None:
        """Save the game between commands, and think on the opponent's time until one arrives."""
        if self.recorder:
            self.recorder.save(self.game)
        is_their_turn = self.game.steps == self.awaited_reply and self.game.position.passes < 2
        if self.params.ponder and is_their_turn and not self.inbox.has_news():
            limits = replace(Limits.for_pondering(self.params), is_interrupted=self.inbox.has_news)
            self.engine().ponder(self.game, limits)
