"""The stages of AlphaGo and of ZetaGo, and the one network file that each ends with."""

import copy
from collections.abc import Callable

from kosumi.engine.network.loading import load_network
from kosumi.engine.network.metadata import packed_weights
from kosumi.native.features.patterns import Patterns
from kosumi.training.data.dataset import load_dataset
from kosumi.training.domain import go_layout
from kosumi.training.models.export import Exporter, save_network
from kosumi.training.models.parts import Trainable, load_state
from kosumi.training.models.rollout import RolloutModel
from kosumi.training.models.stacks import (
    AlphaGoNetworks,
    PolicyNetwork,
    TransferTrunk,
    plain_policy,
)
from kosumi.training.recipes.schema import AlphaGoRecipe, ZetaGoRecipe
from kosumi.training.runs import RunFolder, TrainingJob
from kosumi.training.staged.experts import gather_expert_games
from kosumi.training.staged.reinforce import Reinforcement
from kosumi.training.staged.value import ValueRegression
from kosumi.training.supervised import Imitation
from kosumi.training.trainer import Trainer, TrainingMethod


class Stages:
    """Runs a recipe's stages in turn, each in a folder of its own."""

    def __init__(
        self, recipe: AlphaGoRecipe | ZetaGoRecipe, run: RunFolder, job: TrainingJob
    ) -> None:
        self._recipe, self._run, self._job = recipe, run, job
        self._are_finished = True  # This holds for all the stages that have been run so far.
        self._just_trained = ""
        self.samples = 0
        self.untrained: list[str] = []

    def run(
        self,
        name: str,
        model: Trainable,
        method: Callable[[], TrainingMethod],
        *,
        exports: bool = True,
    ) -> None:
        """Give the model the stage's averaged weights, training them first if that is still due.

        A stage begins only once those before it have finished.
        """
        schedule, folder = self._recipe.schedules().get(name), self._run.stage(name)
        stored, rows, _ = folder.load()
        if stored and self._just_trained:
            self._job.say(
                f"The stage {name} began before {self._just_trained} was trained further. "
                f"To begin it again, delete {folder.path}"
            )
        done = (rows[-1]["samples"], rows[-1]["seconds"]) if rows else (0, 0)
        is_due = schedule is not None and schedule.progress(*done) < 1
        may_train = is_due and self._are_finished and not self._job.is_over()
        lacks_export = exports and bool(stored) and not folder.latest_network.exists()
        if schedule and (may_train or lacks_export):
            exporter = Exporter(self._recipe) if exports else None
            trainer = Trainer(self._recipe, schedule, model, method(), folder, self._job, exporter)
            trainer.train(name)
            self._just_trained = name if is_due else self._just_trained
            stored, is_due = trainer.learner.state(), not trainer.is_finished
        if stored:
            load_state(model, stored["average"])
            self.samples += stored["samples"]
        else:
            self.untrained.append(name)
        self._are_finished &= not is_due

    def reinforce(self, name: str, model: PolicyNetwork, komi: float) -> None:
        """Run a stage of REINFORCE, with the auxiliary heads that the recipe asks for."""
        if self._recipe.reinforce.baseline:
            model.add_baseline()
        if self._recipe.loss.next_board:
            model.add_next_board()
        self.run(name, model, lambda: Reinforcement(self._recipe, model, komi))
        model.cpu().helpers.clear()


def train_alphago(recipe: AlphaGoRecipe, run: RunFolder, job: TrainingJob) -> None:
    """Train the supervised, rollout and reinforced policies, and then the value network."""
    game, validation_samples = recipe.game, recipe.schedule.held_out_samples
    layout, stages = go_layout(recipe.model.feature_set(), game.size), Stages(recipe, run, job)
    if not recipe.data.games and not gather_expert_games(recipe, run, job):
        return
    games = load_dataset(recipe.data, run, job, game.size)
    networks = AlphaGoNetworks(recipe.model, layout)

    imitation = Imitation(games, layout.features, validation_samples, varied=False)
    stages.run("policy", networks.policy, lambda: imitation)

    patterns = Imitation(games, Patterns(), validation_samples, varied=False)
    rollout = RolloutModel(go_layout(Patterns(), game.size))
    stages.run("rollout", rollout, lambda: patterns, exports=False)

    stages.reinforce("reinforce", copy.deepcopy(networks.policy).cpu(), game.komi)

    def value_regression() -> ValueRegression:
        supervised = run.stage("policy")
        players = supervised, _first_exported(run, "reinforce") or supervised
        return ValueRegression(recipe, *(load_network(each.latest_network) for each in players))

    # With so few games, the value network needs what the policy has already learned to see.
    networks.value.trunk.load_state_dict(networks.policy.trunk.state_dict())
    stages.run("value", networks.value, value_regression, exports=False)

    whole = recipe.model_copy(update={"model": recipe.model.model_copy(update={"kind": "alphago"})})
    weights = packed_weights(rollout.native_weights())
    save_network(
        run, Exporter(whole).export(networks.cpu(), stages.samples, rollout_weights=weights)
    )
    if missing := [name for name in stages.untrained if name != "reinforce"]:
        job.say(f"The network is incomplete. Untrained stages: {', '.join(missing)}")


def train_zetago(recipe: ZetaGoRecipe, run: RunFolder, job: TrainingJob) -> None:
    """Train a policy for a small board, and then one for a large board that builds on it."""
    transfer, shape = recipe.transfer, recipe.model
    features, stages = shape.feature_set(), Stages(recipe, run, job)

    small = plain_policy(shape, go_layout(features, transfer.small_size), point_bias=False)
    if transfer.kind != "none":
        stages.reinforce("small", small, transfer.small_komi)

    layout = go_layout(features, recipe.game.size)
    large = plain_policy(shape, layout, point_bias=False)
    if transfer.kind == "weights":
        large.load_state_dict(small.state_dict())
    elif transfer.kind == "paper":
        trunk = TransferTrunk(copy.deepcopy(small), shape, transfer, layout)
        large = PolicyNetwork(trunk, shape.channels, layout, point_bias=False)
    stages.reinforce("large", large, recipe.game.komi)

    # The furthest stage that has begun is the one to play.
    last = _first_exported(run, "large", "small")
    save_network(
        run, last.latest_network.read_bytes() if last else Exporter(recipe).export(large, 0)
    )


def _first_exported(run: RunFolder, *stages: str) -> RunFolder | None:
    """Return the folder of the first of these stages that has a network file."""
    return next((each for each in map(run.stage, stages) if each.latest_network.exists()), None)
