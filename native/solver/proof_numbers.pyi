from collections.abc import Callable, Sequence

from kosumi.native.board.rules import Colour
from kosumi.native.solver.problem import GroupProblem

class ProofNumberSolver:
    """A solver for long questions. It remembers what it has read while its table has room."""

    def __init__(self, positions: int, should_stop: Callable[[], bool] = ...) -> None:
        """It gives up when so many `positions` fill its table, or when it `should_stop`."""
    def succeeds(
        self, problem: GroupProblem, to_move: Colour, moves: Sequence[int] = ()
    ) -> bool | None:
        """Return whether the goal can be forced, or None if the solver gave up.

        The `moves` are played first, by `to_move` and then in turn. A move that is not inside is a
        pass, and an illegal one raises IllegalMoveError.
        """
