"""AlphaGo's four stages, and the one file that plays with what they made."""

import copy
from pathlib import Path
from statistics import mode

import numpy as np

from kosumi.engine.errors import KosumiError
from kosumi.engine.files import write_atomically
from kosumi.engine.network.description import packed_weights
from kosumi.engine.network.loading import load_network
from kosumi.engine.network.runtime import Network
from kosumi.native.board.position import Position
from kosumi.native.features.patterns import Patterns
from kosumi.training.data import expert_games
from kosumi.training.data.dataset import Dataset, load_dataset, split
from kosumi.training.models.export import Exporter, save_int8
from kosumi.training.models.layout import go_layout
from kosumi.training.models.rollout import RolloutModel
from kosumi.training.models.stacks import AlphaGoNetworks
from kosumi.training.recipes.schema import Recipe
from kosumi.training.runs.folder import RunFolder
from kosumi.training.runs.job import TrainingJob
from kosumi.training.selfplay.go import rules_of
from kosumi.training.staged.experts import gather_expert_games
from kosumi.training.staged.reinforce import Reinforcement
from kosumi.training.staged.stage import Stages
from kosumi.training.staged.value import ValueRegression
from kosumi.training.supervised import Imitation
from kosumi.training.trainer import CALIBRATION_POSITIONS


def train_alphago(recipe: Recipe, run: RunFolder, job: TrainingJob) -> None:
    assert recipe.data and recipe.game and recipe.reinforce
    game, reinforce = recipe.game, recipe.reinforce
    validation_samples = recipe.schedule.held_out_samples
    layout, stages = go_layout(recipe.model.feature_set(), game.size), Stages(recipe, run, job)
    if not recipe.data.games and not gather_expert_games(recipe, run, job):
        return
    games, networks = _games(recipe, run, job), AlphaGoNetworks(recipe.model, layout)

    imitation = Imitation(games, layout.features, validation_samples, varied=False)
    stages.run("policy", networks.policy, lambda: imitation)

    patterns = Imitation(games, Patterns(), validation_samples, varied=False)
    rollout = RolloutModel(go_layout(Patterns(), game.size))
    stages.run("rollout", rollout, lambda: patterns, exports=False)

    reinforced = copy.deepcopy(networks.policy).cpu()
    if reinforce.baseline:
        reinforced.add_baseline()
    if recipe.loss.next_board:
        reinforced.add_next_board()
    rules = rules_of(game)
    stages.run(
        "reinforce", reinforced, lambda: Reinforcement(reinforce, reinforced, rules, game.komi)
    )

    def value_regression() -> ValueRegression:
        empty = Position(game.size, game.size, rules, game.komi)
        return ValueRegression(
            _played(run, "policy"), _played(run, "reinforce", "policy"), empty, validation_samples
        )

    # With so few games, the value network needs what the policy has already learned to see.
    networks.value.trunk.load_state_dict(networks.policy.trunk.state_dict())
    stages.run("value", networks.value, value_regression, exports=False)

    whole = recipe.model_copy(update={"model": recipe.model.model_copy(update={"kind": "alphago"})})
    weights = packed_weights(rollout.native_weights())
    content = Exporter(whole).export(networks.cpu(), stages.samples, rollout_weights=weights)
    write_atomically(run.latest_network, content)
    random = np.random.default_rng(recipe.seed)
    save_int8(run.latest_network, imitation.positions(CALIBRATION_POSITIONS, random))
    if missing := [name for name in stages.untrained if name != "reinforce"]:
        job.say(f"The network is incomplete. Untrained stages: {', '.join(missing)}")


def _played(run: RunFolder, *stages: str) -> Network:
    """The network of the first of these stages that was not left out."""
    return load_network(next(filter(Path.exists, (run.stage(s).latest_network for s in stages))))


def _games(recipe: Recipe, run: RunFolder, job: TrainingJob) -> Dataset:
    assert recipe.data and recipe.game
    size = recipe.game.size
    if not run.games.exists():
        load_dataset(recipe.data, run, job)
    stored = expert_games.load(run.games)
    games = [game for game in stored if game.width == game.height == size]
    if not games:
        run.games.unlink()  # or the folder would be tied to this mistake
        width, height = mode((game.width, game.height) for game in stored)
        raise KosumiError(f"game.size is {size}, but most of the games are on {width}x{height}")
    return split(games, recipe.data.held_out)
