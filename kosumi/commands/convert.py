"""`kosumi convert`, which prepares a network ahead of time."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from kosumi.engine.catalogue.home import locate
from kosumi.engine.errors import KosumiError
from kosumi.engine.files import write_atomically
from kosumi.engine.network.precision import Precision
from kosumi.flags.config import ConfigOption
from kosumi.output.console import waiting


def convert(
    model: Annotated[
        Path, Argument(metavar="NAME|FILE", readable=False, help="A KataGo or ONNX network.")
    ],
    output: Annotated[
        Path | None, Option(metavar="FILE.onnx", help="Also save it here, with FILE.int8.onnx.")
    ] = None,
    int8: Annotated[bool, Option(help="Make the int8 network too.")] = True,
    config: ConfigOption = None,
) -> None:
    """Convert and calibrate a network ahead of time, so that its first game starts at once."""
    from kosumi.engine.network.comparison import TOLERANCE
    from kosumi.engine.network.file import cache_folder, int8_path
    from kosumi.engine.network.loading import load_network, open_network

    if output and output.suffix != ".onnx":
        raise KosumiError(f"--output must end in .onnx, unlike {output}")
    paths = [output, int8_path(output)] if output else []
    _check_free(paths)
    model = locate(model)
    with waiting(f"converting {model.name}"):
        networks = [open_network(model)]
        if int8:
            networks.append(load_network(model, Precision.INT8, must_cache=not output))
        if not output:
            load_network(model, must_cache=True)  # which settles its precision
    _check_free(paths)  # A calibration takes minutes, in which another file may have come.
    for path, network in zip(paths, networks, strict=False):
        write_atomically(path, network.content)
    print(f"{networks[0].metadata.name!a} is ready, in {output or cache_folder()}")
    if error := networks[-1].metadata.int8_error:
        verdict = (
            "" if error.is_within(TOLERANCE) else "; too far, so only --precision int8 will use it"
        )
        print(f"int8 against float32: {error}{verdict}")


def _check_free(paths: list[Path]) -> None:
    if taken := [path for path in paths if os.path.lexists(path)]:
        raise KosumiError(f"{taken[0]} exists; choose another --output")
