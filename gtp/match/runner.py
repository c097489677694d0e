"""A match: pairs of games from shared openings, played in parallel."""

import queue
import signal
import threading
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from kosumi.engine.go.game import Game, SetUp
from kosumi.engine.go.handicap import fixed_handicap
from kosumi.engine.network.runtime import Network
from kosumi.engine.records.writer import serialise
from kosumi.gtp.match.contestant import Contestant
from kosumi.gtp.match.openings import play_opening
from kosumi.gtp.match.referee import Outcome, Referee
from kosumi.native.board.rules import Colour, Rules


@dataclass(frozen=True)
class MatchConditions:
    size: int
    games: int
    komi: float
    rules: Rules
    handicap: int  # stones that the second engine takes, always as Black; 0 for even games
    opening_moves: int
    timeout: float  # for one reply
    parallel: int
    seed: int

    def first_engines_colour(self, index: int) -> Colour:
        return Colour.WHITE if self.handicap else Colour(index % 2)

    def opening(self, index: int) -> Game:
        """In even games each opening is played twice, once with each engine as Black."""
        game = Game(self.size, self.size, self.rules, self.komi)
        if self.handicap:
            stones = fixed_handicap(self.size, self.size, self.handicap)
            game.apply(SetUp(dict.fromkeys(stones, Colour.BLACK), Colour.WHITE))
        random = np.random.default_rng([self.seed, index if self.handicap else index // 2])
        play_opening(game, self.opening_moves, random)
        return game


@dataclass(frozen=True)
class PlayedGame:
    index: int
    colour: Colour  # the first engine's
    outcome: Outcome
    thinking: tuple[list[float], list[float]]  # each engine's seconds for each move
    sgf: bytes

    @property
    def score(self) -> float:
        """The first engine's."""
        winner = self.outcome.winner
        return 0.5 if winner is None else float(winner is self.colour)


def play_match(
    commands: tuple[str, str], conditions: MatchConditions, judge: Network
) -> Generator[PlayedGame, None, None]:
    """Yield games as they end. Closing the generator abandons the rest and ends the engines.

    Meanwhile SIGTERM and SIGHUP act as Ctrl-C does, so that no engine outlives the match.
    """
    conditions.opening(0)  # refuse impossible conditions before any engine starts
    pairs = [
        [Contestant(command, conditions.timeout) for command in commands]
        for _ in range(min(conditions.parallel, conditions.games))
    ]
    contestants = [contestant for pair in pairs for contestant in pair]
    idle_pairs: queue.SimpleQueue[list[Contestant]] = queue.SimpleQueue()
    for pair in pairs:
        idle_pairs.put(pair)

    def play(index: int) -> PlayedGame:
        pair = idle_pairs.get()
        try:
            return _play_game(index, pair, conditions, judge)
        finally:
            idle_pairs.put(pair)

    pool = ThreadPoolExecutor(len(pairs))
    with _handling_signals(_interrupt):
        try:
            list(pool.map(lambda contestant: contestant.introduce(conditions.size), contestants))
            games = [pool.submit(play, index) for index in range(conditions.games)]
            for finished in as_completed(games):
                yield finished.result()
        finally:
            # A hung engine is given time to quit, so all are asked at once, and nothing cuts in.
            with _handling_signals(signal.SIG_IGN), ThreadPoolExecutor(len(contestants)) as closing:
                pool.shutdown(wait=False, cancel_futures=True)
                list(closing.map(Contestant.retire, contestants))
            pool.shutdown()


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


@contextmanager
def _handling_signals(handler: Callable[..., None] | signal.Handlers) -> Iterator[None]:
    """Those that ask a process to end, unless it was told to ignore them, as by nohup."""
    is_main = threading.current_thread() is threading.main_thread()
    usual = {
        number: signal.signal(number, handler)
        for number in signal.Signals
        if is_main
        and number.name in ("SIGINT", "SIGTERM", "SIGHUP")
        and signal.getsignal(number) is not signal.SIG_IGN
    }
    try:
        yield
    finally:
        for number, before in usual.items():
            signal.signal(number, before)


def _play_game(
    index: int, pair: list[Contestant], conditions: MatchConditions, judge: Network
) -> PlayedGame:
    colour = conditions.first_engines_colour(index)
    sides = {colour: pair[0], colour.opponent: pair[1]}
    referee = Referee(conditions.opening(index), sides, judge)
    outcome = referee.run()
    sgf = serialise(
        referee.game,
        PB=sides[Colour.BLACK].name,
        PW=sides[Colour.WHITE].name,
        RE=outcome.result,
        GN=f"Game {index + 1}: the first engine plays {colour.name.title()}",
        GC=outcome.note,
    )
    thinking = (referee.thinking[colour], referee.thinking[colour.opponent])
    return PlayedGame(index, colour, outcome, thinking, sgf)
