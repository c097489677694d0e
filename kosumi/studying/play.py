"""Kosumi's part in a person's game: warning of a mistake, replying, and counting."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace

from kosumi.engine import timing
from kosumi.engine.engine import Engine
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.game import Move
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.search import ShouldStop
from kosumi.reviewing.judge import judge_move
from kosumi.startup.engine import EngineOptions
from kosumi.studying.game_in_play import GameInPlay
from kosumi.studying.messages import NamedMove
from kosumi.studying.opponents import Opponents
from kosumi.studying.stored_game import GameStore
from kosumi.studying.updates import Updates
from kosumi.studying.worker import within

CHECK_SECONDS = 4.0  # A move that is not clearly bad by then gets no warning.
QUICKEST_REPLY = 0.4  # seconds, so that a person sees their own move before the answer to it


class Play:
    """The game in play, if there is one. As a task, it does whatever that game waits for."""

    def __init__(
        self, options: EngineOptions, engine: Callable[[], Engine], updates: Updates
    ) -> None:
        self._engine, self._updates = engine, updates
        self._opponents, self._store = Opponents(options, engine), GameStore()
        self._lock, self._error = threading.RLock(), ""
        self._number = 0  # A page turns to the game when this changes.
        self._game = self._store.load()
        self._publish()

    @property
    def game(self) -> GameInPlay:
        if self._game is None:
            raise KosumiError("no game is being played")
        return self._game

    def start(self, game: GameInPlay) -> None:
        self._opponents.check(game.opponent)
        with self._lock:
            self._number += 1
            self._set(game)

    def change(self, action: Callable[[GameInPlay], GameInPlay]) -> None:
        with self._lock:
            self._set(action(self.game))

    def close(self) -> None:
        self._store.close()

    @property
    def is_pending(self) -> bool:
        return bool(self._game and self._game.awaits_engine and not self._error)

    def work(self, should_stop: ShouldStop) -> None:
        before = self.game

        def is_outdated() -> bool:
            return should_stop() or self._game is not before

        if not before.awaits_engine:
            return
        if before.has_ended:
            after = replace(before, count=self._engine().count(before.game.position))
        elif before.awaits_check:
            after = self._checked(before, is_outdated)
        else:
            after = self._answered(before, is_outdated)
        with self._lock:
            if not is_outdated():
                self._set(after)

    def fail(self, message: str) -> None:
        with self._lock:
            self._error = message
            self._publish()

    def _checked(self, play: GameInPlay, should_stop: ShouldStop) -> GameInPlay:
        """Search the person's last move until it is clearly harmless, or surely costly."""
        position, move = play.taken_back().game.position, play.game.steps[-1]
        assert isinstance(move, Move)
        limit = play.opponent.warns_at
        should_stop = within(CHECK_SECONDS, should_stop)
        judged = None
        for judged in judge_move(self._engine(), position, move.point, should_stop):
            if judged.loss < limit / 2 or judged.is_sure:
                break
        is_mistake = judged and judged.grade == "bad" and judged.loss >= limit
        return replace(play, is_checked=True, warning=judged if is_mistake else None)

    def _answered(self, play: GameInPlay, should_stop: ShouldStop) -> GameInPlay:
        earliest, colour = timing.now() + QUICKEST_REPLY, play.colour.opponent
        with self._opponents.engine_for(play.opponent) as engine:
            limits = replace(Limits.for_move(engine.params), is_interrupted=should_stop)
            decision = engine.choose_move(play.game.copy(), colour, limits)
        time.sleep(max(0, earliest - timing.now()))
        if decision.resigns:
            return replace(play, resigned=colour)
        return play.after(NamedMove.of(Move(colour, decision.chosen.move), play.game.position))

    def _set(self, game: GameInPlay) -> None:
        with self._lock:
            self._game, self._error = game, ""
            try:
                self._store.store(game)
            except OSError as error:
                self._publish(f"This game will be lost when Kosumi stops: {error}")
            else:
                self._publish()

    def _publish(self, notice: str = "") -> None:
        about = {"number": self._number, "error": self._error, "notice": notice}
        self._updates.publish("play", self._game and self._game.as_json() | about)
