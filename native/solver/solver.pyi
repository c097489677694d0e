from kosumi.native.board.rules import Colour
from kosumi.native.solver.problem import Problem

MOST_POINTS: int  # the most points inside a problem

class Solver:
    """A solver of one problem at a time, which gives up on each after `nodes` positions."""

    def __init__(self, nodes: int) -> None: ...
    def succeeds(self, problem: Problem, to_move: Colour) -> bool | None:
        """Return whether the problem's colour can force its goal, or None if the nodes ran out."""
    def outcomes(self, problem: Problem, to_move: Colour) -> dict[int, bool]:
        """Map each legal move inside to whether the goal can then be forced.

        A move for which the nodes ran out is left out.
        """
