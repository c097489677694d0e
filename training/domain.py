"""What training needs from a game, and Go as such a game. This module imports no torch."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.network.evaluator import Slot
from kosumi.engine.network.metadata import GO
from kosumi.engine.network.runtime import Floats
from kosumi.engine.params import Params, SearchKind, preset
from kosumi.engine.search.go_search import go_environment
from kosumi.engine.search.search import new_tree
from kosumi.native.board.position import Position
from kosumi.native.board.rules import HandicapBonus, Ko, Rules
from kosumi.native.board.symmetry import oriented_moves, symmetry_count
from kosumi.native.features.planes import FeatureSet
from kosumi.native.features.replay import encode_after
from kosumi.native.search.environment import Environment
from kosumi.native.search.go_environment import GoEnvironment
from kosumi.native.search.searcher import Searcher
from kosumi.native.search.selection import Uct
from kosumi.training.recipes.schema import Evaluation, GameSettings

USUAL_SIDE = 19  # This is the board of a recipe that names none.
MOVES_PER_POINT = 2  # After so many, a game of Go is counted as it stands.
PLAIN_UCT = preset(SearchKind.UCT)
UCT_MEGABYTES = 16
NO_OWNERSHIP: NDArray[np.int8] = np.zeros(0, np.int8)

Actions = NDArray[np.int16]


class Layout(NamedTuple):
    """The shapes of a network's inputs and of its policy."""

    game: str
    features: FeatureSet
    height: int
    width: int
    actions: int

    @property
    def points(self) -> int:
        return self.height * self.width


def go_layout(features: FeatureSet, side: int) -> Layout:
    return Layout(GO, features, side, side, side * side + 1)


class Result(NamedTuple):
    """How a game ended, from the first player's view."""

    outcome: float  # from -1 to 1
    score: float = np.nan  # unless the game was counted
    ownership: NDArray[np.int8] = NO_OWNERSHIP


class State(Protocol):
    """A game in progress."""

    komi: float

    @property
    def side(self) -> int:
        """The side to move: +1 for the first player, and -1 for the second."""

    def legal_actions(self) -> NDArray[np.intp]:
        """Return the legal actions that are fit for a random opening."""

    def play(self, action: int) -> None: ...

    def result(self) -> Result | None: ...

    def environment(self, slot: Slot, params: Params, seed: int) -> Environment: ...

    def uct_action(self, config: Evaluation, random: np.random.Generator) -> int:
        """Return the choice of a search with random playouts and no network."""


AnyState = TypeVar("AnyState", bound=State)


def played_on(state: AnyState, actions: Actions) -> AnyState:
    """Play stored actions on a state, and return it."""
    for action in actions.tolist():
        state.play(action)
    return state


class Domain(Protocol):
    """A game's rules, and the way from its stored actions to a network's inputs."""

    layout: Layout
    # [symmetries, actions] says where each action goes. The first symmetry changes nothing.
    permutations: NDArray[np.intp]

    def start(self, komi: float) -> State: ...

    def encode_after(
        self, games: Sequence[Actions], komis: Sequence[float], symmetries: NDArray[np.int64]
    ) -> tuple[Floats, Floats]:
        """Replay each game's actions, and return the planes and scalars of where they lead."""


def rules_of(game: GameSettings) -> Rules:
    return Rules(Ko[game.ko.upper()], handicap_bonus=HandicapBonus.NONE, agreed_dead=False)


class GoDomain:
    """Go under area scoring, with every stone alive at the end.

    If it `settles`, a game ends once no point can change hands.
    """

    def __init__(self, game: GameSettings, size: int, features: FeatureSet, settles: bool) -> None:
        self.layout, self.rules, self.settles = go_layout(features, size), rules_of(game), settles
        self.most_moves = game.most_moves or MOVES_PER_POINT * size * size
        symmetries = range(symmetry_count(size, size))
        self.permutations = np.array([oriented_moves(size, size, each) for each in symmetries])

    def start(self, komi: float) -> "GoState":
        return GoState(self, komi)

    def encode_after(
        self, games: Sequence[Actions], komis: Sequence[float], symmetries: NDArray[np.int64]
    ) -> tuple[Floats, Floats]:
        return encode_after(self.layout.features, self.start(0).position, games, komis, symmetries)


def encode_as_territory(
    layout: Layout, games: Sequence[Actions], komis: Sequence[float], symmetries: NDArray[np.int64]
) -> tuple[Floats, Floats]:
    """Encode games that were scored by area under Japanese rules, with the same results.

    Territory scoring charges each side a point for each stone played, so the komi gives those back.
    """
    start = Position(layout.width, layout.height, RULESETS["japanese"])
    stones = [actions != start.pass_move for actions in games]
    extra_black = [int(each[::2].sum() - each[1::2].sum()) for each in stones]
    return encode_after(layout.features, start, games, np.subtract(komis, extra_black), symmetries)


class GoState:
    def __init__(self, domain: GoDomain, komi: float) -> None:
        self._domain = domain
        self.position = Position(domain.layout.width, domain.layout.height, domain.rules, komi)

    @property
    def komi(self) -> float:
        return self.position.komi

    @komi.setter
    def komi(self, komi: float) -> None:
        self.position.komi = komi

    @property
    def side(self) -> int:
        return -1 if self.position.plies % 2 else 1

    def legal_actions(self) -> NDArray[np.intp]:
        return np.flatnonzero(self.position.moves_outside_eyes())

    def play(self, action: int) -> None:
        self.position.play(action)

    def result(self) -> Result | None:
        position, domain = self.position, self._domain
        if position.passes >= 2:
            return self._counted(position.area())
        if position.plies >= domain.most_moves:
            certain = position.pass_alive() * domain.settles
            return self._counted(np.where(certain, certain, position.area()))
        if domain.settles and 2 * position.plies > position.pass_move:
            certain = position.pass_alive()
            return self._counted(certain) if certain.all() else None
        return None

    def _counted(self, ownership: NDArray[np.int8]) -> Result:
        score = float(ownership.sum()) - self.komi
        return Result(float(np.sign(score)), score, ownership)

    def environment(self, slot: Slot, params: Params, seed: int) -> Environment:
        return go_environment(slot, self.position, params, seed)

    def uct_action(self, config: Evaluation, random: np.random.Generator) -> int:
        tree = new_tree(PLAIN_UCT, self.position.pass_move + 1, UCT_MEGABYTES)
        seed = int(random.integers(2**62))
        rule = Uct(exploration=config.uct_exploration)
        searcher = Searcher(tree, GoEnvironment(self.position, seed), rule, seed + 1)
        searcher.roll_out(config.uct_simulations + 1, config.uct_simulations + 1)
        return tree.move_infos()[1][0].move
