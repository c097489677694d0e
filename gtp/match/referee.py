"""One game between two engines, by the referee's own rules."""

import json
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import numpy as np

from kosumi.engine import timing
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import format_vertex, parse_vertex
from kosumi.engine.go.game import Game, Move
from kosumi.engine.go.points import Mask
from kosumi.engine.go.scoring import final_score, format_score
from kosumi.engine.network.evaluator import Evaluator
from kosumi.engine.play.adjudication import adjudicate
from kosumi.gtp.controller import EngineError, EngineProcess, RefusalError, split_command
from kosumi.native.board.rules import Colour, IllegalMoveError

MOVES_PER_POINT = 4  # A game that reaches this length is counted as it stands.


class Contestant:
    def __init__(self, command: str, timeout: float) -> None:
        self.command = command
        self._words, self._timeout = split_command(command), timeout
        self._process: EngineProcess | None = None
        self._is_retired = False
        self._lock = threading.RLock()  # The match may end while a game starts or stops the engine.
        self.name, self.description = "", command

    def introduce(self, board_size: int) -> None:
        """Start the engine and learn its name. A fault here is an error, and not a lost game."""
        try:
            self.name = " ".join(f"{self.ask('name')} {self.ask('version')}".split())[:80]
            self.ask(f"boardsize {board_size}")
            # Only the engine knows which network it takes by default.
            with suppress(RefusalError, ValueError, LookupError, TypeError):
                if self.ask("known_command kata-get-models") == "true":
                    network = json.loads(self.ask("kata-get-models"))[0]["name"]
                    self.description = f"{self.command} (network {network})"
        except EngineError as error:
            raise KosumiError(f"{self.command}: {error}") from None

    def ask(self, command: str) -> str:
        with self._lock:
            if self._is_retired:
                raise EngineError("the match is over")
            process = self._process = self._process or EngineProcess(self._words, self._timeout)
        return process.ask(command)

    def stop(self) -> None:
        """End the engine's process. The next `ask` starts a new process."""
        with self._lock:
            process, self._process = self._process, None
            if process:
                process.close()

    def retire(self) -> None:
        with self._lock:
            self._is_retired = True
            self.stop()


@dataclass(frozen=True)
class Outcome:
    winner: Colour | None
    result: str  # as SGF writes it
    note: str = ""
    is_forfeit: bool = False


class _ForfeitError(Exception):
    def __init__(self, loser: Colour, cause: str) -> None:
        winner = loser.opponent
        self.outcome = Outcome(winner, f"{winner.letter}+F", f"{loser.name.title()} {cause}", True)


@dataclass
class Referee:
    game: Game  # The game starts as the opening, and is played on in place.
    contestants: Mapping[Colour, Contestant]
    judge: Evaluator  # This network picks the dead stones when the engines disagree.
    thinking: dict[Colour, list[float]] = field(default_factory=lambda: {c: [] for c in Colour})

    def run(self) -> Outcome:
        try:
            for colour in Colour:
                self._set_up(colour)
            return self._play()
        except _ForfeitError as forfeit:
            return forfeit.outcome

    @contextmanager
    def _forfeit_on_error(self, colour: Colour) -> Iterator[Contestant]:
        try:
            yield self.contestants[colour]
        except EngineError as error:
            self.contestants[colour].stop()
            raise _ForfeitError(colour, str(error)) from None

    def _set_up(self, colour: Colour) -> None:
        position = self.game.position
        with self._forfeit_on_error(colour) as engine:
            engine.ask(f"boardsize {position.width}")
            engine.ask("clear_board")
            engine.ask(f"komi {self.game.komi:g}")
            for step in self.game.steps:
                if isinstance(step, Move):
                    engine.ask(self._play_command(step))
                else:
                    stones = " ".join(format_vertex(point, position) for point in step.changes)
                    engine.ask(f"set_free_handicap {stones}")

    def _play_command(self, move: Move) -> str:
        return f"play {move.colour.letter} {format_vertex(move.point, self.game.position)}"

    def _play(self) -> Outcome:
        position = self.game.position
        while position.passes < 2 and position.plies < MOVES_PER_POINT * position.pass_move:
            colour = position.to_move
            with self._forfeit_on_error(colour) as engine:
                start = timing.now()
                answer = engine.ask(f"genmove {colour.letter}")
                self.thinking[colour].append(timing.now() - start)
                if answer.lower() == "resign":
                    return Outcome(colour.opponent, f"{colour.opponent.letter}+R")
                try:
                    move = Move(colour, parse_vertex(answer, position))
                    self.game.apply(move)
                except (KosumiError, IllegalMoveError) as error:
                    raise EngineError(f"played {answer[:20]!r} illegally: {error}") from None
            with self._forfeit_on_error(colour.opponent) as engine:
                engine.ask(self._play_command(move))
        return self._count()

    def _count(self) -> Outcome:
        position = self.game.position
        dead, note = np.zeros(position.pass_move, bool), ""
        if position.rules.agreed_dead:
            claims = [claim for colour in Colour if (claim := self._dead_claim(colour)) is not None]
            if len(claims) == 2 and np.array_equal(claims[0], claims[1]):
                dead = claims[0]
            else:
                dead = adjudicate(position, self.judge).dead
                note = "the referee chose the dead stones"
        margin = final_score(position, dead)
        winner = None if margin == 0 else Colour.BLACK if margin > 0 else Colour.WHITE
        return Outcome(winner, format_score(margin), note)

    def _dead_claim(self, colour: Colour) -> Mask | None:
        """Return the stones that an engine calls dead, or None if it will not say."""
        position = self.game.position
        with self._forfeit_on_error(colour) as engine:
            try:
                vertices = engine.ask("final_status_list dead").split()
            except RefusalError:
                return None
        try:
            points = [parse_vertex(vertex, position) for vertex in vertices]
        except KosumiError:
            return None
        claim: Mask = np.isin(np.arange(position.pass_move), points) & (position.stones() != 0)
        return claim
