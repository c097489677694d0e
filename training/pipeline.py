"""From a recipe to a trained network."""

import ctypes
import platform
from collections.abc import Callable

import torch
from torch import nn

from kosumi.engine.catalogue.home import locate
from kosumi.engine.errors import KosumiError
from kosumi.engine.network.metadata import GO
from kosumi.training.data.dataset import load_dataset
from kosumi.training.distill.method import Distillation
from kosumi.training.distill.teacher import Teachers
from kosumi.training.domain import USUAL_SIDE, Layout, go_layout
from kosumi.training.models.dual import DualNetwork, LatentNetwork
from kosumi.training.models.export import Exporter, load_weights
from kosumi.training.models.parts import Trainable
from kosumi.training.models.residual import ResidualNetwork
from kosumi.training.models.stacks import AlphaGoNetworks
from kosumi.training.recipes.schema import (
    AlphaGoRecipe,
    DistillRecipe,
    Model,
    Recipe,
    SelfPlayRecipe,
    SupervisedRecipe,
    ZetaGoRecipe,
)
from kosumi.training.resuming import describe_changes, finished_notice
from kosumi.training.runs import RunFolder, TrainingJob
from kosumi.training.selfplay.method import SelfPlayMethod
from kosumi.training.selfplay.worker import domain_of
from kosumi.training.staged.stages import train_alphago, train_zetago
from kosumi.training.supervised import Imitation
from kosumi.training.trainer import Trainer, TrainingMethod

KEPT_BYTES, LARGEST_KEPT_BLOCK = 2**30, 2**25
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3  # These are glibc's numbers for mallopt's parameters.
_MODELS = {
    "residual": ResidualNetwork,
    "dual": DualNetwork,
    "latent": LatentNetwork,
    "alphago": AlphaGoNetworks,
}


def train(recipe: Recipe, run: RunFolder, job: TrainingJob) -> None:
    """Train until the schedule or the job ends, going on from any checkpoint."""
    if not isinstance(recipe, SelfPlayRecipe) and (job.workers or job.ray_address):
        raise KosumiError(f"{recipe.method} has no self-play workers; drop --workers and --ray")
    changes = describe_changes(run, recipe)
    if notice := finished_notice(run, recipe):
        job.say(notice)
        for change in changes:
            job.say(f"Not changed: {change}")
    else:
        _set_up_torch(recipe.seed, job.threads)
        learn = _prepare(recipe, run, job)
        is_resuming = run.has_begun
        with run.claimed_for(recipe):
            job.say(f"{'Resuming' if is_resuming else 'Starting'} {recipe.method} in {run.path}.")
            for change in changes:
                job.say(f"Changed {change}")
            if run.stored_recipe_path() == run.resolved_recipe:
                job.say(f"{run.recipe} is left as it is; the run follows {run.resolved_recipe}.")
            learn()
    if run.latest_network.exists() and recipe.values().get("game.name", GO) == GO:
        job.say(f"Play it with: kosumi --model {run.latest_network}")
    if job.is_interrupted:
        raise KeyboardInterrupt


def build(shape: Model, layout: Layout, *, is_resuming: bool = False) -> Trainable:
    """Make the network that a recipe's `model` table describes, with its first weights."""
    model: Trainable = _MODELS[shape.kind](shape, layout)
    if shape.initialisation == "xavier":
        for layer in model.modules():
            if isinstance(layer, nn.Conv2d | nn.Linear) and layer.weight.any():
                nn.init.xavier_uniform_(layer.weight)
    if shape.start_from and not is_resuming:
        load_weights(model, locate(shape.start_from))
    return model


def _prepare(recipe: Recipe, run: RunFolder, job: TrainingJob) -> Callable[[], None]:
    """Load what may be refused before the folder is touched, and return the work that remains."""
    if isinstance(recipe, AlphaGoRecipe):
        return lambda: train_alphago(recipe, run, job)
    if isinstance(recipe, ZetaGoRecipe):
        return lambda: train_zetago(recipe, run, job)
    features, schedule, exporter = recipe.model.feature_set(), recipe.schedule, Exporter(recipe)
    layout = go_layout(features, USUAL_SIDE)
    if isinstance(recipe, SelfPlayRecipe):
        layout = domain_of(recipe).layout
    elif isinstance(recipe, SupervisedRecipe) and recipe.data.size:
        layout = go_layout(features, recipe.data.size)
    model = build(recipe.model, layout, is_resuming=run.checkpoint.exists())

    def learn(method: TrainingMethod) -> None:
        Trainer(recipe, schedule, model, method, run, job, exporter).train()

    samples = schedule.held_out_samples
    match recipe:
        case SelfPlayRecipe(data=data):

            def records() -> Imitation | None:
                games = load_dataset(data, run, job, recipe.game.size) if data.games else None
                return Imitation(games, features, samples) if games else None

            return lambda: learn(SelfPlayMethod(recipe, run, job, exporter, records()))
        case DistillRecipe(data=data):
            teachers = Teachers(recipe.teaching, features)
            return lambda: learn(
                Distillation(teachers, load_dataset(data, run, job), features, samples)
            )
        case SupervisedRecipe(data=data):
            if not data.games:
                raise KosumiError("name the games to learn from: --set data.games=PATH")
            # A network for one board has no input for the komi or rules, so they are not varied.
            is_free = model.is_size_free
            size = data.size or (None if is_free else USUAL_SIDE)
            return lambda: learn(
                Imitation(load_dataset(data, run, job, size), features, samples, varied=is_free)
            )


def _set_up_torch(seed: int, threads: int | None) -> None:
    if threads:
        torch.set_num_threads(threads)
    torch.set_flush_denormal(True)  # A softmax's tail is full of denormals, which are very slow.
    torch.manual_seed(seed)
    # By default glibc returns a step's tensors to the system, and the next step faults them in.
    if platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(_TRIM_THRESHOLD, KEPT_BYTES)
        library.mallopt(_MMAP_THRESHOLD, LARGEST_KEPT_BLOCK)
