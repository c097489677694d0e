"""`kosumi train`"""

import math
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from engine.errors import KosumiError
from kosumi import options
from kosumi.config import ConfigOption
from kosumi.console import progress_bars

TRAINING_PACKAGES = ("torch", "onnxscript", "filelock", "tomli_w")


def train(
    recipe: Annotated[str, Argument(help="supervised, distill, or a TOML file of changes.")],
    folder: Annotated[
        Path, Option("--dir", metavar="RUN", help="The run's folder. Give it again to resume.")
    ],
    minutes: Annotated[
        float | None,
        Option(min=0, callback=options.finite, help="Stop and export after this long."),
    ] = None,
    changes: Annotated[
        list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a key of the recipe.")
    ] = None,
    threads: Annotated[
        int | None, Option(min=1, max=1024, help="CPU threads.", show_default="one for each core")
    ] = None,
    config: ConfigOption = None,
) -> None:
    """Train a network, and export it for the engine."""
    if missing := [name for name in TRAINING_PACKAGES if find_spec(name) is None]:
        raise KosumiError(
            f"training needs {missing[0]}: in Kosumi's folder, pip install '.[train]'"
        )
    from training.recipe import load_recipe

    resolved = load_recipe(recipe, changes or [])
    from training import methods  # after the recipe's check, as torch is slow to load

    with progress_bars() as progress:
        methods.train(resolved, folder, math.inf if minutes is None else minutes, threads, progress)
