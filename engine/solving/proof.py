"""Exact reading of a group in an enclosure: the result, the moves that get it, and a line."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from kosumi.engine.solving.answer import LONGEST_LINE, RESULTS, Moves, Reading, Status, worst_result
from kosumi.engine.solving.board import is_ko_capture
from kosumi.engine.solving.enclosure import Enclosure
from kosumi.native.board.rules import Colour, IllegalMoveError
from kosumi.native.solver.problem import GroupProblem
from kosumi.native.solver.proof_numbers import ProofNumberSolver

KO_THREATS = 5  # A result is unconditional if it stands against an opponent with this many.
TRIES = 4  # A line ends when none of so many of the loser's likeliest moves needs an answer.

Ranking = Callable[[Colour, Moves], Sequence[int]]  # It lists the likeliest moves after a line.


class GaveUpError(Exception):
    """The solver ran out of nodes or time."""


class Prover:
    """Reads with one side moving first. Making one may raise GaveUpError.

    The `result` is read with the outside given to the attacker, as is the custom in problems.
    It `is_proved` if the attacker gets as much with the outside given to the defender.
    """

    def __init__(self, solver: ProofNumberSolver, enclosure: Enclosure, first: Colour) -> None:
        self._solver, self.enclosure, self._first = solver, enclosure, first
        self._defender = enclosure.board.colour_of(enclosure.group)
        self._attacker = self._defender.opponent
        self._stones = [enclosure.stones_favouring(colour) for colour in Colour]
        self._is_closed = bool((self._stones[0] == self._stones[1]).all())
        self.is_proved = False
        self.refuted: list[int] = []  # These first moves of the attacker's are proved too slow.
        if self._attacker_gets(Status.KO):
            self.result = Status.DEAD if self._attacker_gets(Status.DEAD) else Status.KO
        else:
            self.result = Status.SEKI if self._attacker_gets(Status.SEKI) else Status.ALIVE
        with suppress(GaveUpError):
            self.is_proved = (
                self.result is Status.ALIVE
                or self._is_closed
                or self._attacker_gets(self.result, favoured=self._defender)
            )

    def reading(self, ranking: Ranking) -> Reading:
        """Find the first moves that get the result, as far as time allows, and a line."""
        moves = []
        if self.result is not worst_result(self._first, self._defender):
            for move in self._inside(ranking(self._first, ())):
                with suppress(GaveUpError, IllegalMoveError):
                    if self._keeps_result(self._first, (move,)):
                        moves.append(move)
                    elif self._first is self._attacker:
                        self.refuted.append(move)
        line = self._line(tuple(moves[:1]), ranking)
        return Reading(self.result, tuple(moves), line, self.is_proved)

    def _line(self, start: Moves, ranking: Ranking) -> Moves:
        """Go on with natural moves that need an answer, until the result is plain."""
        line, position = start, self.enclosure.board.with_turn(self._first)
        with suppress(GaveUpError, IllegalMoveError):
            for ply in range(LONGEST_LINE):
                if ply == len(line):
                    if (move := self._next_move(line, ranking)) is None:
                        break
                    line = (*line, move)
                if self.result is Status.KO and is_ko_capture(position, line[ply]):
                    break
                position.play(line[ply])
        return line

    def _next_move(self, line: Moves, ranking: Ranking) -> int | None:
        mover, no_move = self._mover(line), self.enclosure.board.position.pass_move
        is_losing = self.result is worst_result(mover, self._defender)
        if not is_losing and self._keeps_result(mover, (*line, no_move)):
            return None
        for move in self._inside(ranking(self._first, line))[: TRIES if is_losing else None]:
            with suppress(IllegalMoveError):
                if is_losing and not self._keeps_result(mover.opponent, (*line, move, no_move)):
                    return move
                if not is_losing and self._keeps_result(mover, (*line, move)):
                    return move
        return None

    def _mover(self, line: Moves) -> Colour:
        return self._first.opponent if len(line) % 2 else self._first

    def _inside(self, moves: Sequence[int]) -> list[int]:
        enclosure = self.enclosure
        return [move for move in moves if enclosure.board.point(move) & enclosure.inside]

    def _keeps_result(self, colour: Colour, line: Moves) -> bool:
        if colour is self._defender:
            return not self._attacker_gets(RESULTS[RESULTS.index(self.result) + 1], line)
        return self._attacker_gets(self.result, line, self._defender if self.is_proved else None)

    def _attacker_gets(
        self, result: Status, line: Moves = (), favoured: Colour | None = None
    ) -> bool:
        """Return whether the attacker can force this result or a better one, after a line."""
        enclosure, grid = self.enclosure, self.enclosure.board.grid
        problem = GroupProblem(
            self._stones[self._attacker if favoured is None else favoured],
            grid.unpack(enclosure.inside),
            grid.unpack(enclosure.group),
            self._defender,
            needs_eyes=result is Status.SEKI,
            ko_threats=KO_THREATS,
            ko_winner=self._defender if result is Status.DEAD else self._attacker,
            suicide=enclosure.board.position.rules.suicide,
        )
        succeeds = self._solver.succeeds(problem, self._first, line)
        if succeeds is None:
            raise GaveUpError
        return succeeds != problem.needs_eyes
