"""`kosumi convert`, which prepares a network ahead of time."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kosumi.engine.catalogue.home import locate
from kosumi.engine.errors import KosumiError
from kosumi.engine.files import write_atomically
from kosumi.flags.config import ConfigOption
from kosumi.output.console import waiting


def convert(
    model: Annotated[
        Path, Argument(metavar="NAME|FILE", readable=False, help="A KataGo or ONNX network.")
    ],
    output: Annotated[Path | None, Option(metavar="FILE.onnx", help="Also save it here.")] = None,
    config: ConfigOption = None,
) -> None:
    """Convert a network ahead of time, so that its first game starts at once."""
    from kosumi.engine.network.file import cache_folder
    from kosumi.engine.network.loading import load_network, open_network

    if output:
        _check_output(output)
    model = locate(model)
    with waiting(f"converting {model.name}"):
        # Without an output, loading also settles the precision that `auto` takes.
        network = open_network(model) if output else load_network(model, must_cache=True)
    if output:
        _check_output(output)  # Another file may have come during the conversion.
        write_atomically(output, network.content)
    print(f"{network.metadata.name!a} is ready, in {output or cache_folder()}")


def _check_output(path: Path) -> None:
    if path.suffix != ".onnx":
        raise KosumiError(f"--output must end in .onnx, unlike {path}")
    if os.path.lexists(path):
        raise KosumiError(f"{path} exists; choose another --output")
