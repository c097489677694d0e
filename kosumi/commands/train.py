"""`kosumi train`"""

import math
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kosumi.engine.errors import KosumiError
from kosumi.flags import options
from kosumi.flags.config import ConfigOption
from kosumi.output.console import progress_bars, say

TRAINING_PACKAGES = ("torch", "onnxscript", "filelock", "tomli_w", "tensorboard", "matplotlib")
RECIPES = (
    "fast, refine, alphago-zero, alphazero, thesis-5x5, muzero, alphago, zetago, supervised, "
    "distill"
)


def check_installed() -> None:
    if missing := [name for name in TRAINING_PACKAGES if find_spec(name) is None]:
        raise KosumiError(
            f"training needs {missing[0]}, which is not installed and which no ready-made folder "
            'holds; with Python, in a copy of Kosumi\'s source, run: pip install ".[train]"'
        )


def train(
    folder: Annotated[
        Path, Option("--dir", metavar="RUN", help="The run's folder. Give it again to resume.")
    ],
    recipe: Annotated[
        str | None,
        Argument(
            help=f"{RECIPES}, or a TOML file of changes.", show_default="the run's own, or fast"
        ),
    ] = None,
    hours: Annotated[
        float | None,
        Option(
            min=1e-6,
            callback=options.finite,
            help="Fit the whole schedule to this long, over however many sittings.",
        ),
    ] = None,
    minutes: Annotated[
        float | None,
        Option(min=0, callback=options.finite, help="Stop and export after this long."),
    ] = None,
    changes: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key of the recipe.")
    ] = None,
    threads: Annotated[
        int | None,
        Option(
            min=1, max=1024, help="The learner's threads.", show_default="the cores that are free"
        ),
    ] = None,
    workers: Annotated[
        int | None,
        Option(min=1, max=10_000, help="Self-play workers.", show_default="one for each core"),
    ] = None,
    ray: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run the workers on this Ray cluster.")
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Train a network, and export it for the engine."""
    check_installed()
    from kosumi.training.resuming import resolve_recipe
    from kosumi.training.runs import RunFolder, TrainingJob

    run = RunFolder(folder)
    settings = [*(changes or []), *([f"schedule.hours={hours}"] if hours else [])]
    resolved = resolve_recipe(run, recipe, settings, say)
    from kosumi.training import pipeline  # Torch is slow to load, so the recipe is checked first.

    with progress_bars() as progress:
        time = math.inf if minutes is None else minutes
        pipeline.train(resolved, run, TrainingJob(progress, time, threads, workers, ray))
