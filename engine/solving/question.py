"""A question about one group: the solver reads first, and a search takes the time that is left."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np

from kosumi.engine import timing
from kosumi.engine.engine import Engine
from kosumi.engine.go.grid import Points
from kosumi.engine.solving.answer import Moves, Reading, Status, worst_result
from kosumi.engine.solving.board import Board
from kosumi.engine.solving.enclosure import enclosures
from kosumi.engine.solving.estimate import FrameSearch
from kosumi.engine.solving.frame import Frame
from kosumi.engine.solving.proof import GaveUpError, Prover
from kosumi.native.board.rules import Colour
from kosumi.native.solver.proof_numbers import ProofNumberSolver

SOLVER_MEGABYTES, POSITIONS_PER_MEGABYTE = 64, 47_000
MEMORY_SHARE = 1 / 4  # of the engine's memory for trees, for the solver and for each search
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
        self._megabytes = MEMORY_SHARE * engine.tree_megabytes

    def readings(self) -> dict[Colour, Reading]:
        """Read with each side moving first."""
        pass_alive = self._board.pass_alive
        if self._group & pass_alive[self._defender]:
            return dict.fromkeys(Colour, Reading(Status.ALIVE, is_proved=True))
        if not self._group & ~pass_alive[self._defender.opponent]:
            return dict.fromkeys(Colour, Reading(Status.DEAD, is_proved=True))
        provers = self._provers()
        self._solvers_share = MOVES_SHARE
        exact = {first: prover.reading(self._ranking) for first, prover in provers.items()}
        return exact | self._searched(provers, exact)

    def _searched(
        self, provers: dict[Colour, Prover], exact: dict[Colour, Reading]
    ) -> dict[Colour, Reading]:
        """Search by turns for each side whose result is not proved, until it is clear."""
        readings, visits, limit, searches = {}, FIRST_VISITS, self._limit, {}
        for first in self._sides:
            if first not in exact or not exact[first].is_proved:
                refuted = provers[first].refuted if first in provers else []
                searches[first] = FrameSearch(
                    self._engine, self._frame, first, refuted, self._megabytes
                )
        while searches:
            for first, search in list(searches.items()):
                turn = visits if self._to_play in (None, first) else visits // 2
                reading = search.run(turn, limit.seconds_left, limit.is_interrupted)
                is_clear = search.is_clear
                if first in exact:
                    is_shut_in = provers[first].enclosure.shuts_in
                    is_clear |= is_shut_in and _agree(exact[first], reading)
                    reading = _believed(exact[first], reading, is_shut_in, is_clear)
                readings[first] = reading
                # A problem has a solution, so a search that has found none goes on.
                if first is self._to_play and reading.result is worst_result(first, self._defender):
                    is_clear = False
                if is_clear or search.is_spent or limit.is_past(1):
                    del searches[first]
            visits += visits // 2
        return readings

    def _provers(self) -> dict[Colour, Prover]:
        """Read ever wider enclosures, until each side's result is proved or the solver gives up."""
        positions = 1 + int(POSITIONS_PER_MEGABYTE * min(SOLVER_MEGABYTES, self._megabytes))
        solver = ProofNumberSolver(positions, lambda: self._limit.is_past(self._solvers_share))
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
        """List the legal moves after a line, the likeliest first. Out of time, the line ends."""
        if line and self._limit.is_past(1):
            return []
        position = self._frame.position(first, line)
        policy, legal = self._engine.evaluate(position)["policy"], position.legal_moves()
        return [move for move in np.argsort(-policy[:-1]).tolist() if legal[move]]


def _agree(exact: Reading, found: Reading) -> bool:
    is_same_move = not exact.moves or not set(found.moves[:1]).isdisjoint(exact.moves)
    return found.result is exact.result and is_same_move


def _believed(exact: Reading, found: Reading, is_shut_in: bool, is_clear: bool) -> Reading:
    """Choose between a reading of the solver's that is not proved, and the search's.

    The defender is sure of the solver's result, and may get more by what lies outside the
    enclosure. If that shuts him in, this is seldom so, and only a search that is clear is believed.
    """
    if found.result.is_better_for_defender(exact.result):
        if not is_shut_in or (is_clear and found.result is not Status.KO):
            return found
    elif not is_shut_in and exact.result is Status.DEAD:
        return found
    return exact if exact.moves else found._replace(result=exact.result)
