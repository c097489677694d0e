"""Which recipe a command means in its folder, and whether that leaves anything to train."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from kosumi.engine.catalogue.home import is_file_like, locate
from kosumi.engine.errors import KosumiError
from kosumi.engine.network.loading import open_network
from kosumi.training.recipes.loading import changed, given_values, load_recipe
from kosumi.training.recipes.schema import (
    NETWORK_KEYS,
    Model,
    Recipe,
    StagedRecipe,
    Values,
    ZetaGoRecipe,
    flattened,
)
from kosumi.training.runs import RunFolder

DEFAULT_RECIPE = "fast"
# Once a run has begun, only keys with these prefixes may change.
_MAY_CHANGE = (
    *("schedule.", "loss.", "stages.", "teaching.boards", "teaching.small_board_"),
    *("search.", "selfplay.", "replay.", "evaluation.", "reinforce.", "game.most_moves"),
)
_MAY_CHANGE_IF_SIZE_FREE = ("game.size", "game.komi")
_SHAPE_THE_CHECKPOINT = (".optimiser", "reinforce.baseline", "loss.next_board")

Say = Callable[[str], None]


def resolve_recipe(run: RunFolder, name: str | None, settings: Sequence[str], say: Say) -> Recipe:
    """Lay what a command gives over the run's stored recipe or, in a new run, a built-in one.

    `name` is a built-in recipe or a file, if the command has one. `settings` are KEY=VALUE.
    """
    stored = run.stored_recipe() if run.stored_recipe_path() else None
    if name is None and stored is None and run.recipe.is_file():
        say(f"The recipe is {run.recipe}, as the command names none.")
        name = str(run.recipe)
    if name is None:
        name = stored.method if stored else DEFAULT_RECIPE
    given = given_values(name, settings)
    given |= {key: _full_path(given[key]) for key in given.keys() & NETWORK_KEYS}
    if stored and stored.method != given["method"]:
        if run.has_begun:
            raise _cannot_change(run, "method", stored.method, given["method"])
        stored = None
    recipe = changed(stored or load_recipe(given["method"]), given)
    for key in _changes(stored, recipe) if stored else ():
        hours = key.removesuffix("samples") + "hours"
        if key.endswith(".samples") and hours not in given:
            recipe = changed(recipe, {hours: 0.0})  # Hours would overrule the new length.
    if start := recipe.model.start_from:
        is_same_start = stored and stored.model.start_from == start
        model = stored.model if stored and is_same_start else _model_of(start)
        recipe = _with_model(recipe, model, given, say)
    if stored and run.has_begun:
        _check_changes(run, stored, recipe)
    return recipe


def describe_changes(run: RunFolder, recipe: Recipe) -> list[str]:
    """Describe each key in which a recipe departs from the one that the run has stored."""
    stored = run.stored_recipe() if run.stored_recipe_path() else recipe
    if stored.method != recipe.method:
        return [f"method: {stored.method} -> {recipe.method}"]
    changes = _changes(stored, recipe).items()
    return [f"{key}: {_shown(before)} -> {_shown(after)}" for key, (before, after) in changes]


def finished_notice(run: RunFolder, recipe: Recipe) -> str | None:
    """Say that a run is finished, if it has filled the recipe's schedules and exported."""
    if not run.stored_recipe_path():
        return None
    samples, seconds, schedules = [], 0.0, recipe.schedules()
    for name, schedule in schedules.items():
        last = (run.stage(name).load().metrics or [{"samples": 0, "seconds": 0}])[-1]
        if schedule.progress(last["samples"], last["seconds"]) < 1:
            return None
        samples.append(last["samples"])
        seconds += last["seconds"]
    if not run.latest_network.exists():
        return None
    if run.owns(run.latest_network):  # A kill may have come between the checkpoint and the export.
        origin = open_network(run.latest_network, any_game=True).metadata.origin
        expected = sum(samples[-1:] if isinstance(recipe, ZetaGoRecipe) else samples)
        if isinstance(exported := origin["samples"], int) and exported < expected:
            return None
    is_staged = isinstance(recipe, StagedRecipe)
    more = "stages.NAME.samples or hours" if is_staged else "--hours or schedule.samples"
    return (
        f"The run in {run.path} is finished, after {sum(samples):,} samples in "
        f"{seconds / 60:,.0f} minutes, and is left as it is. To train it further, raise {more}."
    )


def _changes(before: Recipe, after: Recipe) -> dict[str, tuple[Any, Any]]:
    """Return each changed key's two values. The first is None for a search key that is new."""
    values = before.values()
    return {
        key: (values.get(key), new) for key, new in after.values().items() if new != values.get(key)
    }


def _check_changes(run: RunFolder, stored: Recipe, recipe: Recipe) -> None:
    """Refuse a change that the run's checkpoint or dataset could not follow."""
    free = _MAY_CHANGE + (_MAY_CHANGE_IF_SIZE_FREE if recipe.model.kind == "residual" else ())
    for key, (before, after) in _changes(stored, recipe).items():
        if key.startswith(free) and not key.endswith(_SHAPE_THE_CHECKPOINT):
            continue
        if not (key in NETWORK_KEYS and _is_same_network(before, after)):
            raise _cannot_change(run, key, before, after)


def _is_same_network(before: str, after: str) -> bool:
    """Whether two paths name one file, which may have moved since the first was stored."""
    has_moved = not Path(before).exists() and Path(before).name == Path(after).name
    return has_moved or _full_path(before) == after


def _cannot_change(run: RunFolder, key: str, before: Any, after: Any) -> KosumiError:
    return KosumiError(
        f"{run.path} began with {key} = {_shown(before)}, not {_shown(after)}, and that cannot "
        "change; leave it out, or use another folder"
    )


def _shown(value: Any) -> str:
    return "the default" if value is None else json.dumps(value, ensure_ascii=False, default=str)


def _full_path(network: Any) -> Any:
    """Make a file's path absolute, so that the run resumes from any working folder."""
    path = Path(str(network)).expanduser()
    return str(path.absolute()) if is_file_like(path) else network


def _model_of(start: str) -> Model:
    """Read the `model` table of the recipe that trained a network."""
    metadata = open_network(locate(start), any_game=True).metadata
    origin = metadata.origin.get("recipe")
    if not isinstance(origin, dict) or not isinstance(origin.get("model"), dict):
        raise KosumiError(f"{start} was not trained by Kosumi; `distill` can learn from it")
    if "value" not in metadata.outputs:
        raise KosumiError(f"{start} is a policy alone, and training it further needs a value too")
    try:
        return Model.model_validate(origin["model"] | {"start_from": start})
    except ValueError:
        raise KosumiError(f"{start} has a shape that this Kosumi cannot train") from None


def _with_model(recipe: Recipe, model: Model, given: Values, say: Say) -> Recipe:
    """Give a recipe the shape of the network that it starts from, and say what that overrules."""
    values = flattened({"model": model.model_dump()})
    for key, value in values.items():
        if given.get(key, value) != value:
            say(f"{key} is {_shown(value)}, as in {model.start_from}, not {_shown(given[key])}.")
    return changed(recipe, values)
