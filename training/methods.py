"""From a recipe to a trained network."""

from pathlib import Path

import torch
from rich.progress import Progress

from engine.errors import KosumiError
from training.collection import collect
from training.distill.course import Distillation, Faculty
from training.recipe import Recipe
from training.run_folder import RunFolder
from training.supervised import Imitation
from training.trainer import Trainer


def train(
    recipe: Recipe, folder: Path, minutes: float, threads: int | None, progress: Progress
) -> None:
    """Train until the schedule ends or the minutes are up, going on from any checkpoint."""
    if threads:
        torch.set_num_threads(threads)
    torch.set_flush_denormal(True)  # a softmax's tail is full of them, and they are very slow
    features = recipe.model.feature_set()
    faculty = Faculty(recipe.teaching, features) if recipe.teaching else None
    if not faculty and not recipe.data.games:
        raise KosumiError("name the games to learn from: --set data.games=PATH")
    run = RunFolder(folder)
    with run.claimed_for(recipe):
        games = collect(recipe.data, run, threads, progress)
        course = Distillation(faculty, games, features) if faculty else Imitation(games, features)
        Trainer(recipe, course, run, progress).train(minutes)
