"""What self-play needs from a game."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.network.runtime import Floats
from kosumi.engine.search.settings import SearchSettings
from kosumi.engine.search.slot import BatchSlot
from kosumi.native.search.environment import Environment
from kosumi.training.models.layout import Layout

Actions = NDArray[np.int16]
NO_OWNERSHIP: NDArray[np.int8] = np.zeros(0, np.int8)


class Result(NamedTuple):
    """For the first player."""

    outcome: float  # from -1 to 1
    score: float = np.nan  # unless the game was counted
    ownership: NDArray[np.int8] = NO_OWNERSHIP


class State(Protocol):
    """A game in progress."""

    komi: float

    @property
    def side(self) -> int:
        """+1 if the first player is to move, else -1."""

    def legal_actions(self) -> NDArray[np.intp]:
        """Those fit for a random opening."""

    def play(self, action: int) -> None: ...

    def result(self) -> Result | None: ...

    def environment(self, slot: BatchSlot, settings: SearchSettings, seed: int) -> Environment: ...

    def uct_action(self, simulations: int, random: np.random.Generator) -> int:
        """What a search with random playouts and no network would do."""


AnyState = TypeVar("AnyState", bound=State)


def played_on(state: AnyState, actions: Actions) -> AnyState:
    for action in actions.tolist():
        state.play(action)
    return state


class Domain(Protocol):
    layout: Layout
    # [symmetries, actions] where each action lands. The first symmetry changes nothing.
    permutations: NDArray[np.intp]

    def start(self, komi: float) -> State: ...

    def encode_after(
        self, games: Sequence[Actions], komis: Sequence[float], symmetries: NDArray[np.int64]
    ) -> tuple[Floats, Floats]:
        """A batch of planes and of scalars, for the state that each game's actions lead to."""
