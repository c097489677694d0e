"""From a recipe to a trained network. The tables that a recipe has say which parts it uses."""

from pathlib import Path

import torch

from kosumi.engine.catalogue.home import locate
from kosumi.engine.errors import KosumiError
from kosumi.engine.network.description import GO
from kosumi.engine.network.loading import open_network
from kosumi.training.data.dataset import load_dataset
from kosumi.training.distill.method import Distillation, Teachers
from kosumi.training.method import TrainingMethod
from kosumi.training.models.build import build
from kosumi.training.models.export import Exporter
from kosumi.training.models.layout import USUAL_SIDE, go_layout
from kosumi.training.optimisation.allocator import keep_freed_memory
from kosumi.training.recipes.loading import checked
from kosumi.training.recipes.schema import Recipe, flattened
from kosumi.training.runs.folder import RunFolder
from kosumi.training.runs.job import TrainingJob
from kosumi.training.selfplay.domain_factory import domain_of
from kosumi.training.selfplay.method import SelfPlayMethod
from kosumi.training.staged.alphago import train_alphago
from kosumi.training.staged.zetago import train_zetago
from kosumi.training.supervised import Imitation
from kosumi.training.trainer import Trainer


def train(recipe: Recipe, folder: Path, job: TrainingJob) -> None:
    """Train until the schedule or the job ends, going on from any checkpoint."""
    if not recipe.selfplay and (job.workers or job.ray_address):
        raise KosumiError(f"{recipe.method} has no self-play workers; drop --workers and --ray")
    if job.threads:
        torch.set_num_threads(job.threads)
    torch.set_flush_denormal(True)  # a softmax's tail is full of them, and they are very slow
    keep_freed_memory()
    torch.manual_seed(recipe.seed)
    run = RunFolder(folder)
    recipe = _untied_if_it_began_so(_with_the_shape_of_its_start(recipe, run), run, job)
    if recipe.stages:
        with run.claimed_for(recipe):
            (train_zetago if recipe.transfer else train_alphago)(recipe, run, job)
    else:
        _train_one_network(recipe, run, job)
    if run.latest_network.exists() and (not recipe.game or recipe.game.name == GO):
        job.say(f"Play it with: kosumi --model {run.latest_network}")
    if job.is_interrupted:
        raise KeyboardInterrupt


def _train_one_network(recipe: Recipe, run: RunFolder, job: TrainingJob) -> None:
    features, exporter = recipe.model.feature_set(), Exporter(recipe)
    layout = domain_of(recipe).layout if recipe.game else go_layout(features, USUAL_SIDE)
    model = build(recipe.model, layout, is_resuming=run.checkpoint.exists())
    teachers = Teachers(recipe.teaching, features) if recipe.teaching else None
    if recipe.data and not recipe.data.games and not teachers:
        raise KosumiError("name the games to learn from: --set data.games=PATH")
    method: TrainingMethod | None = None
    if recipe.selfplay:
        method = SelfPlayMethod(recipe, run, job, exporter)
    with run.claimed_for(recipe):
        if method is None:
            assert recipe.data
            games = load_dataset(recipe.data, run, job)
            validation_samples = recipe.schedule.held_out_samples
            method = (
                Distillation(teachers, games, features, validation_samples)
                if teachers
                else Imitation(games, features, validation_samples)
            )
        Trainer(recipe, model, method, run, job, exporter).train()


def _with_the_shape_of_its_start(recipe: Recipe, run: RunFolder) -> Recipe:
    """A run that starts from a network is of that network's kind and shape."""
    start = recipe.model.start_from
    if not start:
        return recipe
    if recipe.stages:
        raise KosumiError(f"{recipe.method} starts from random weights; leave model.start_from out")
    if run.has_begun and (stored := run.stored_recipe().model).start_from == start:
        return recipe.model_copy(update={"model": stored})  # the file may be gone by now
    description = open_network(locate(start), any_game=True).description
    origin = description.origin.get("recipe")
    if not isinstance(origin, dict) or not isinstance(origin.get("model"), dict):
        raise KosumiError(f"{start} was not trained by Kosumi; `distill` can learn from it")
    if "value" not in description.outputs:
        raise KosumiError(f"{start} is a policy alone, and training it further needs a value too")
    shape = {"kind": "residual", **origin["model"], "start_from": start}
    return checked(flattened(recipe.as_table() | {"model": shape}))


def _untied_if_it_began_so(recipe: Recipe, run: RunFolder, job: TrainingJob) -> Recipe:
    """Tying weights that were learned apart would ruin them."""
    if recipe.model.equivariant and run.has_begun and not run.stored_recipe().model.equivariant:
        job.say(f"{run.path} began without model.equivariant, and goes on without it")
        return checked(flattened(recipe.as_table()) | {"model.equivariant": False})
    return recipe
