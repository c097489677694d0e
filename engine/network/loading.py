"""From a path to a network that is ready to play, in the precision that suits this machine."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.description import GO, NetworkError
from kosumi.engine.network.fastest import USUAL_SIDE, fastest_form, remembered_precision
from kosumi.engine.network.forms import NetworkFile
from kosumi.engine.network.precision import Precision, instruction_set
from kosumi.engine.network.runtime import CPU, Network
from kosumi.native.board.position import Position

CHEAP_CHOICE_BYTES = 2**22  # choosing a precision holds several forms of the network at once

log = logging.getLogger(__name__)


def open_network(path: Path = BUNDLED, provider: str = CPU, *, any_game: bool = False) -> Network:
    """The network in a file, as it stands, once it has been seen to run."""
    with _naming(path):
        network = NetworkFile(path).as_stored(provider)
        return network if any_game and network.description.game != GO else _checked(network)


def load_network(
    path: Path = BUNDLED,
    precision: Precision = Precision.AUTO,
    provider: str = CPU,
    *,
    must_cache: bool = False,
) -> Network:
    with _naming(path):
        network = _in_precision(NetworkFile(path, must_cache=must_cache), precision, provider)
    log.info(f"{network.description.name[:80]!a} plays in {network.precision}")
    return network


def is_prepared(path: Path, precision: Precision) -> bool:
    """Whether loading can do without a conversion, a calibration or a costly choice of form."""
    try:
        file = NetworkFile(path)
        is_costly = precision is Precision.AUTO and path.stat().st_size > CHEAP_CHOICE_BYTES
        return file.is_prepared(precision) and not (is_costly and not remembered_precision(file))
    except NetworkError:
        return True  # no work would help


def _in_precision(file: NetworkFile, precision: Precision, provider: str) -> Network:
    if provider != CPU and precision is Precision.INT16:
        raise NetworkError("int16 runs only on the CPU; leave out --precision or --provider")
    if provider == CPU and precision is Precision.AUTO:
        return _automatic_form(file)
    if precision is Precision.INT16:
        network = _int16_or_stored(file)
    else:
        network = _checked(file.as_stored(provider))
    if network.precision == Precision.INT8:
        if precision in (Precision.FLOAT32, Precision.INT16):
            raise NetworkError(f"it is an int8 network; {precision} needs the file it came from")
    elif precision is Precision.INT8:
        if network.is_latent:
            raise NetworkError("it is a MuZero network, which has no int8 form")
        return file.int8(network)
    return network


def _automatic_form(file: NetworkFile) -> Network:
    remembered = remembered_precision(file)
    if remembered is Precision.INT8 and (int8 := file.prepared_int8()):
        return int8
    if remembered is Precision.FLOAT32:
        return _checked(file.as_stored())
    network = _int16_or_stored(file)
    return network if network.precision == remembered else fastest_form(file, network)


def _int16_or_stored(file: NetworkFile) -> Network:
    from kosumi.engine.network.int16.network import Int16Network  # slow to import

    content = file.content
    try:
        return _checked(Int16Network(content, instruction_set()))
    except NetworkError as error:
        network = _checked(file.as_stored())  # which names the cause, if the file is at fault
        log.info(f"not using int16: {error}")
        return network


def _checked(network: Network) -> Network:
    if (game := network.description.game) != GO:
        raise NetworkError(f"it plays {game[:40]}, not Go; only `kosumi train` can use it")
    side = network.nearest_side(USUAL_SIDE)
    with np.errstate(invalid="ignore"):
        outputs = network.evaluate(Position(side, side))
    if not all(np.isfinite(output).all() for output in outputs.values()):
        raise NetworkError("the network's output is not finite")
    return network


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    try:
        yield
    except NetworkError as error:
        raise NetworkError(f"cannot load {path}: {error}") from None
