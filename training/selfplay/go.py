"""Go for self-play: area scoring, with every stone alive at the end."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.network.runtime import Floats
from kosumi.engine.search.settings import PLAIN_UCT, SearchSettings
from kosumi.engine.search.slot import BatchSlot
from kosumi.native.board.position import Position
from kosumi.native.board.rules import HandicapBonus, Ko, Rules
from kosumi.native.board.symmetry import oriented_moves, symmetry_count
from kosumi.native.features.planes import FeatureSet
from kosumi.native.features.replay import encode_after
from kosumi.native.search.environment import Environment
from kosumi.native.search.go_environment import GoEnvironment
from kosumi.native.search.searcher import Searcher
from kosumi.training.models.layout import go_layout
from kosumi.training.recipes.schema import GameSettings
from kosumi.training.selfplay.domain import Actions, Result

MOVES_PER_POINT = 2  # after which a game is counted as it stands
UCT_MEGABYTES = 16


def rules_of(game: GameSettings) -> Rules:
    return Rules(Ko[game.ko.upper()], handicap_bonus=HandicapBonus.NONE, agreed_dead=False)


class GoDomain:
    def __init__(self, game: GameSettings, size: int, features: FeatureSet, settles: bool) -> None:
        """One that `settles` ends a game once no point can change hands."""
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

    def environment(self, slot: BatchSlot, settings: SearchSettings, seed: int) -> Environment:
        return slot.go_environment(self.position, settings, seed)

    def uct_action(self, simulations: int, random: np.random.Generator) -> int:
        tree = PLAIN_UCT.tree(self.position.pass_move + 1, UCT_MEGABYTES)
        seed = int(random.integers(2**62))
        searcher = Searcher(
            tree, GoEnvironment(self.position, seed), PLAIN_UCT.selection(), seed + 1
        )
        searcher.roll_out(simulations + 1, simulations + 1)
        return tree.statistics().branches[0].move
