"""Any two-player game of perfect information from OpenSpiel."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.errors import KosumiError, unknown
from kosumi.engine.network.evaluator import Slot
from kosumi.engine.network.runtime import Floats
from kosumi.engine.params import Params
from kosumi.native.features.planes import Foreign
from kosumi.native.search.environment import Environment
from kosumi.native.search.python_environment import PythonEnvironment
from kosumi.native.search.tree import MAX_ACTIONS
from kosumi.training.domain import Actions, Layout, Result, played_on
from kosumi.training.recipes.schema import Evaluation, GameSettings

try:
    import pyspiel
except ImportError:
    raise KosumiError('games other than Go need OpenSpiel: pip install ".[games]"') from None

MOST_MOVES = 512  # AlphaZero's limit, after which a game is a draw
UCT_EXPLORATION, UCT_MEGABYTES = 2.0, 100  # as in OpenSpiel's own examples


def _load(name: str) -> Any:
    types = {kind.short_name: kind for kind in pyspiel.registered_games()}
    if (short_name := name.partition("(")[0]) not in types:
        raise unknown("game", short_name, types)
    try:
        game = pyspiel.load_game(name)
    except pyspiel.SpielError as error:
        raise KosumiError(f"cannot set up {name}: {error}") from None
    kind, types = game.get_type(), pyspiel.GameType
    needs = {
        "two players": game.num_players() == 2,
        "turns": kind.dynamics == types.Dynamics.SEQUENTIAL,
        "no chance": kind.chance_mode == types.ChanceMode.DETERMINISTIC,
        "perfect information": kind.information == types.Information.PERFECT_INFORMATION,
        "a zero sum": kind.utility == types.Utility.ZERO_SUM,
        "an observation tensor": kind.provides_observation_tensor,
        f"at most {MAX_ACTIONS} actions": game.num_distinct_actions() <= MAX_ACTIONS,
    }
    if lacking := [need for need, is_met in needs.items() if not is_met]:
        raise KosumiError(f"{name} will not do: AlphaZero needs a game with {', '.join(lacking)}")
    return game


class SpielDomain:
    def __init__(self, game: GameSettings) -> None:
        self.game = _load(game.name)
        self.first_player = self.game.new_initial_state().current_player()
        self.most_moves = game.most_moves or MOST_MOVES
        shape = self.game.observation_tensor_shape()
        self.shape = shape if len(shape) == 3 else (math.prod(shape), 1, 1)
        planes, height, width = self.shape
        actions = self.game.num_distinct_actions()
        # One more plane says who is to move, which not every game's observation does.
        self.layout = Layout(game.name, Foreign(planes + 1), height, width, actions)
        self.permutations = np.arange(actions)[None]

    def start(self, komi: float) -> "SpielState":
        return SpielState(self, self.game.new_initial_state())

    def encode_after(
        self, games: Sequence[Actions], komis: Sequence[float], symmetries: NDArray[np.int64]
    ) -> tuple[Floats, Floats]:
        states = map(played_on, map(self.start, komis), games)
        return np.array([state.planes() for state in states]), np.zeros((len(games), 0), np.float32)


class SpielState:
    komi = 0.0

    def __init__(self, domain: SpielDomain, state: Any) -> None:
        self._domain, self.state = domain, state

    @property
    def side(self) -> int:
        return 1 if self.state.current_player() == self._domain.first_player else -1

    def legal_actions(self) -> NDArray[np.intp]:
        return np.array(self.state.legal_actions())

    def play(self, action: int) -> None:
        self.state.apply_action(action)

    def result(self) -> Result | None:
        if self.state.is_terminal():
            domain = self._domain
            return Result(self.state.returns()[domain.first_player] / domain.game.max_utility())
        return Result(0.0) if self.state.move_number() >= self._domain.most_moves else None

    def planes(self) -> Floats:
        layout = self._domain.layout
        planes = np.empty((layout.features.planes, layout.height, layout.width), np.float32)
        planes[:-1].flat[:] = self.state.observation_tensor()
        planes[-1] = self.side > 0
        return planes

    def environment(self, slot: Slot, params: Params, seed: int) -> Environment:
        leaf = SpielState(self._domain, self.state)

        def look(line: list[int]) -> tuple[int, list[int], float]:
            leaf.state = self.state.clone()
            for action in line:
                leaf.play(action)
            result = leaf.result()
            return (1, [], result.outcome) if result else (leaf.side, leaf.state.legal_actions(), 0)

        def write(row: int) -> None:
            slot.planes[row] = leaf.planes()

        return PythonEnvironment(self._domain.layout.actions, len(slot.planes), look, write)

    def uct_action(self, config: Evaluation, random: np.random.Generator) -> int:
        seeds = random.integers(2**31, size=2).tolist()
        playouts = pyspiel.RandomRolloutEvaluator(1, seeds[0])
        options = UCT_EXPLORATION, max(config.uct_simulations, 2), UCT_MEGABYTES
        bot = pyspiel.MCTSBot(self._domain.game, playouts, *options, True, seeds[1], False)
        return int(bot.step(self.state))
