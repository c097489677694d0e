from collections.abc import Callable, Sequence

from kosumi.native.search.environment import Environment

class PythonEnvironment(Environment):
    """A game with rules in Python, for a tree with no transpositions and a searcher with no cache.

    `observe` is given the actions from the root to a state. It returns the side to move there (+1
    for the first player), the legal actions, and if there are none, the first player's outcome.
    `write` encodes the state last observed into a slot. Their errors come out of the searcher.
    """

    def __init__(
        self,
        action_count: int,
        slots: int,
        observe: Callable[[list[int]], tuple[int, Sequence[int], float]],
        write: Callable[[int], None],
    ) -> None: ...
