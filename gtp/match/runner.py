"""A match: pairs of games from shared random openings, played in parallel."""

import queue
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from kosumi.engine.go.game import Game, SetUp
from kosumi.engine.go.handicap import fixed_handicap
from kosumi.engine.network.evaluator import Evaluator
from kosumi.engine.network.runtime import Network
from kosumi.engine.records.writer import serialise
from kosumi.engine.waits import wait_in_spells
from kosumi.gtp.match.referee import Contestant, Outcome, Referee
from kosumi.native.board.rules import Colour, Rules

STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")  # Each system has only some of these.

Result = TypeVar("Result")


@dataclass(frozen=True)
class MatchConditions:
    size: int
    games: int
    komi: float
    rules: Rules
    handicap: int  # stones that the second engine takes, always as Black; 0 for even games
    opening_moves: int
    timeout: float  # seconds for one reply
    parallel: int
    seed: int

    def first_engines_colour(self, index: int) -> Colour:
        return Colour.WHITE if self.handicap else Colour(index % 2)

    def opening(self, index: int) -> Game:
        """Return a game's opening. In even games each is played twice, with colours swapped."""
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
    colour: Colour  # the first engine's colour
    outcome: Outcome
    thinking: tuple[list[float], list[float]]  # each engine's seconds for each move
    sgf: bytes

    @property
    def score(self) -> float:
        """Return the first engine's score: 1, 0.5 or 0."""
        winner = self.outcome.winner
        return 0.5 if winner is None else float(winner is self.colour)


def play_match(
    commands: tuple[str, str], conditions: MatchConditions, judge: Network
) -> Generator[PlayedGame, None, None]:
    """Yield games as they end. Closing the generator abandons the rest and ends the engines.

    Meanwhile every signal to stop acts as Ctrl-C does, so that no engine outlives the match.
    """
    conditions.opening(0)  # Impossible conditions are refused before any engine starts.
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
            greetings = [pool.submit(each.introduce, conditions.size) for each in contestants]
            for greeting in greetings:
                wait_in_spells(greeting.exception)
                greeting.result()
            yield from _as_they_end(pool.submit(play, index) for index in range(conditions.games))
        finally:
            # A hung engine gets time to quit, so all are asked at once, with signals ignored.
            with _handling_signals(signal.SIG_IGN), ThreadPoolExecutor(len(contestants)) as closing:
                pool.shutdown(wait=False, cancel_futures=True)
                list(closing.map(Contestant.retire, contestants))
            pool.shutdown()


def _as_they_end(futures: Iterable[Future[Result]]) -> Iterator[Result]:
    """Yield each result. On Windows, `as_completed` would hear no Ctrl-C until a game ended."""
    ended: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
    for future in (started := list(futures)):
        future.add_done_callback(ended.put)
    for _ in started:
        yield wait_in_spells(partial(ended.get, True)).result()


def _interrupt(*_: object) -> None:
    raise KeyboardInterrupt


@contextmanager
def _handling_signals(handler: Callable[..., None] | signal.Handlers) -> Iterator[None]:
    """Handle the signals to stop for a while, except any that is ignored, as under nohup."""
    is_main = threading.current_thread() is threading.main_thread()
    usual = {
        number: signal.signal(number, handler)
        for number in signal.Signals
        if is_main
        and number.name in STOP_SIGNALS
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
    referee = Referee(conditions.opening(index), sides, Evaluator(judge))
    outcome = referee.run()
    sgf = serialise(
        referee.game,
        PB=sides[Colour.BLACK].name,
        PW=sides[Colour.WHITE].name,
        RE=outcome.result,
        GN=f"Game {index + 1}: the first engine plays {colour.name.title()}",
        GC="\n".join(
            [*(f"{c.name.title()}: {sides[c].description}" for c in Colour), outcome.note]
        ).strip(),
    )
    thinking = (referee.thinking[colour], referee.thinking[colour.opponent])
    return PlayedGame(index, colour, outcome, thinking, sgf)


def play_opening(game: Game, moves: int, random: np.random.Generator) -> None:
    """Play random moves away from the edge and each other. Large boards start in the corners."""
    position = game.position
    width, height = position.width, position.height
    rows, columns = np.divmod(np.arange(width * height), width)
    row_line = 1 + np.minimum(rows, height - 1 - rows)
    column_line = 1 + np.minimum(columns, width - 1 - columns)
    side = min(width, height)
    inside = np.minimum(row_line, column_line) >= min(3, (side + 1) // 3)
    corners = inside & (np.maximum(row_line, column_line) <= 5) & (row_line + column_line <= 9)
    room = np.ones(width * height, bool)
    spacing = 1 + side // 4 if side >= 13 else 1
    for _ in range(moves):
        legal = position.legal_moves()[:-1]
        tiers = [corners & room & (side >= 13), inside & room, inside, legal]
        choices = next((tier & legal for tier in tiers if (tier & legal).any()), None)
        if choices is None:
            return
        move = int(random.choice(np.flatnonzero(choices)))
        game.play(move)
        room &= np.hypot(rows - rows[move], columns - columns[move]) > spacing
