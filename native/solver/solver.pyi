from kosumi.native.board.rules import Colour
from kosumi.native.solver.problem import Problem

MOST_POINTS: int  # inside a problem

class Solver:
    """Reads out one problem at a time, giving up on each after `nodes` positions."""

    def __init__(self, nodes: int) -> None: ...
    def succeeds(self, problem: Problem, to_move: Colour) -> bool | None:
        """Whether the problem's colour can force its goal, or None if the nodes ran out."""
    def outcomes(self, problem: Problem, to_move: Colour) -> dict[int, bool]:
        """The same, after each legal move inside for which the nodes sufficed."""
