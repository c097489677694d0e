"""A question about one group: the solver reads first, and a search takes the time that is left."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from kosumi.engine import timing
from kosumi.engine.engine import Engine
from kosumi.engine.go.grid import Points
from kosumi.engine.solving.answer import Answer, Moves, Reading, Status, answer_of
from kosumi.engine.solving.board import Board
from kosumi.engine.solving.enclosure import enclosures
from kosumi.engine.solving.estimate import FrameSearch
from kosumi.engine.solving.frame import Frame
from kosumi.engine.solving.proof import GaveUpError, Prover
from kosumi.native.board.rules import Colour
from kosumi.native.solver.proof_numbers import ProofNumberSolver

POSITIONS = 3_000_000  # The solver's table for these takes 64 MB.
RESULT_SHARE, MOVES_SHARE = 0.35, 0.5  # of the time, by which the solver must have found each
FIRST_VISITS = 64  # The two searches take turns, and each turn adds half as many visits again.


class TimeLimit:
    def __init__(self, seconds: float, is_interrupted: Callable[[], bool]) -> None:
        self._start, self._seconds = timing.now(), seconds
        self._is_interrupted, self._was_interrupted = is_interrupted, False

    def is_interrupted(self) -> bool:
        self._was_interrupted = self._was_interrupted or self._is_interrupted()
        return self._was_interrupted

    def is_past(self, share: float) -> bool:
        return self.is_interrupted() or timing.now() - self._start >= share * self._seconds

    @property
    def seconds_left(self) -> float:
        return max(self._start + self._seconds - timing.now(), 0)

    def rest(self) -> "TimeLimit":
        return TimeLimit(self.seconds_left, self.is_interrupted)


class Question:
    def __init__(
        self,
        engine: Engine,
        board: Board,
        group: Points,
        limit: TimeLimit,
        to_play: Colour | None = None,
    ) -> None:
        """The side that a problem has `to_play` is read first, and is always given a move."""
        self._engine, self._board, self._group, self._limit = engine, board, group, limit
        self._defender, self._to_play = board.colour_of(group), to_play
        first = self._defender.opponent if to_play is None else to_play
        self._sides = (first, first.opponent)
        self._frame, self._solvers_share = Frame(engine, board, group), RESULT_SHARE

    def answer(self, stone: int) -> Answer:
        """The verdict names the group by this `stone`."""
        board, defender = self._board, self._defender
        if self._group & board.pass_alive[defender]:
            readings = dict.fromkeys(Colour, Reading(Status.ALIVE, is_proved=True))
        elif not self._group & ~board.pass_alive[defender.opponent]:
            readings = dict.fromkeys(Colour, Reading(Status.DEAD, is_proved=True))
        else:
            readings = self._read()
        return answer_of(board.position, board.moves(self._group), stone, readings, self._to_play)

    def _read(self) -> dict[Colour, Reading]:
        provers = self._provers()
        self._solvers_share = MOVES_SHARE
        exact = {first: prover.reading(self._ranking) for first, prover in provers.items()}
        refuted = {first: prover.refuted for first, prover in provers.items()}
        readings, visits, limit = dict(exact), FIRST_VISITS, self._limit
        searches = {
            first: FrameSearch(self._engine, self._frame, first, refuted.get(first, ()))
            for first in self._sides
            if first not in exact or not exact[first].is_proved
        }
        while searches:
            for first, search in list(searches.items()):
                turn = visits if self._to_play in (None, first) else visits // 2
                readings[first] = search.run(turn, limit.seconds_left, limit.is_interrupted)
                is_clear = search.is_clear
                if first in exact:
                    is_wide = provers[first].enclosure.is_wide
                    is_clear |= is_wide and _agree(exact[first], readings[first])
                    readings[first] = _believed(exact[first], readings[first], is_wide, is_clear)
                if is_clear or limit.is_past(1):
                    del searches[first]
            visits += visits // 2
        return readings

    def _provers(self) -> dict[Colour, Prover]:
        """Read ever wider enclosures, until each side's result is proved or the solver gives up."""
        solver = ProofNumberSolver(POSITIONS, lambda: self._limit.is_past(self._solvers_share))
        provers: dict[Colour, Prover] = {}
        for enclosure in enclosures(self._board, self._group):
            for first in self._sides:
                if first not in provers or not provers[first].is_proved:
                    with suppress(GaveUpError):
                        provers[first] = Prover(solver, enclosure, first)
            is_proved = sum(prover.is_proved for prover in provers.values()) == len(Colour)
            if is_proved or self._limit.is_past(RESULT_SHARE):
                break
        return provers

    def _ranking(self, first: Colour, line: Moves) -> list[int]:
        position = self._frame.position(first, line)
        policy, legal = self._engine.evaluate(position)["policy"], position.legal_moves()
        return [move for move in np.argsort(-policy[:-1]).tolist() if legal[move]]


def _agree(exact: Reading, found: Reading) -> bool:
    is_same_move = not exact.moves or not set(found.moves[:1]).isdisjoint(exact.moves)
    return found.result is exact.result and is_same_move


def _believed(exact: Reading, found: Reading, is_wide: bool, is_clear: bool) -> Reading:
    """Choose between a reading of the solver's that is not proved, and the search's.

    The defender is sure of the solver's result, and may get more by what lies outside the
    enclosure. If that was wide, this is seldom so, and only a search that is clear is believed.
    """
    if found.result.is_better_for_defender(exact.result):
        if not is_wide or (is_clear and found.result is Status.ALIVE):
            return found
    elif not is_wide and exact.result is Status.DEAD:
        return found
    return exact if exact.moves else exact._replace(moves=found.moves)
