"""From a path to a network that is ready to play, in the precision that suits this machine."""

import logging
import platform
import re
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import onnxruntime

from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.comparison import (
    disagreement,
    evaluate_each,
    is_clearly_faster,
    spot_checks,
)
from kosumi.engine.network.file import NetworkFile
from kosumi.engine.network.metadata import GO, Disagreement, NetworkError, within
from kosumi.engine.network.precision import ON_KERNELS, Precision, instruction_set
from kosumi.engine.network.runtime import CPU, Network
from kosumi.engine.version import VERSION
from kosumi.native.board.position import Position

CHEAP_CHOICE_BYTES = 2**22  # Choosing a precision holds the network in all of them at once.
USUAL_SIDE, TIMED_BATCH = 19, 2
# These lie far beyond rounding, even on a few positions. A precision that passes them goes wrong
# on this network or this processor.
LIMITS: dict[str, Disagreement] = {
    Precision.INT16: Disagreement(policy_divergence=0.005, win_rate_error=0.01, lead_error=0.3),
    Precision.MIXED: Disagreement(policy_divergence=0.03, win_rate_error=0.03, lead_error=1),
    Precision.INT8: Disagreement(policy_divergence=0.1, win_rate_error=0.06, lead_error=2),
}
# An int8 file records its error on many positions, so that has a closer limit.
RECORDED_LIMIT = Disagreement(policy_divergence=0.02, win_rate_error=0.014, lead_error=np.inf)

log = logging.getLogger(__name__)


def open_network(path: Path = BUNDLED, provider: str = CPU, *, any_game: bool = False) -> Network:
    """Open a network in the precision of its file, and check that it runs."""
    with within(f"cannot load {path}"):
        network = NetworkFile(path).as_stored(provider)
        return network if any_game and network.metadata.game != GO else _checked(network)


def load_network(
    path: Path = BUNDLED,
    precision: Precision = Precision.AUTO,
    provider: str = CPU,
    *,
    must_cache: bool = False,
) -> Network:
    """Open a network in the given precision, and check that it runs."""
    with within(f"cannot load {path}"):
        network = _in_precision(NetworkFile(path, must_cache=must_cache), precision, provider)
    log.info(f"{network.metadata.name[:80]!a} plays in {network.precision}")
    return network


def is_prepared(path: Path, precision: Precision) -> bool:
    """Tell whether loading needs no conversion and no costly choice of precision."""
    try:
        file = NetworkFile(path)
        if precision is Precision.INT8 and not file.int8_checksum():
            precision = Precision.AUTO
        is_costly = precision is Precision.AUTO and file.size > CHEAP_CHOICE_BYTES
        return not (file.needs_converting or (is_costly and not remembered_precision(file)))
    except NetworkError:
        return True  # No work would help.


def remembered_precision(file: NetworkFile) -> Precision | None:
    name = file.recall(_choice_key(file))
    return Precision(name.decode()) if name else None


def remember_precision(file: NetworkFile, precision: str) -> None:
    file.remember(_choice_key(file), precision.encode())


def processor_name() -> str:
    with suppress(OSError):
        kinds = r"^(?:model name|cpu family|model|CPU part)\s*: (.*)$"
        return " ".join(dict.fromkeys(re.findall(kinds, Path("/proc/cpuinfo").read_text(), re.M)))
    return platform.processor()


def _choice_key(file: NetworkFile) -> str:
    """Make a cache key of all that the choice rests on, as one cache may serve many machines."""
    machine = processor_name(), instruction_set(), onnxruntime.__version__, VERSION
    return f"fastest-{zlib.crc32(repr((machine, file.int8_checksum())).encode()):08x}"


def _in_precision(file: NetworkFile, precision: Precision, provider: str) -> Network:
    if precision is Precision.INT8:
        if int8 := file.int8_beside(provider):
            return _checked(int8)
        network = _in_precision(file, Precision.AUTO, provider)
        if network.precision != Precision.INT8:
            log.warning(f"kosumi: {file.path} has no int8 file, so it plays in {network.precision}")
        return network
    if precision is Precision.AUTO and provider == CPU:
        return _in_automatic_precision(file)
    if precision not in ON_KERNELS:
        network = _checked(file.as_stored(provider))
    elif provider == CPU:
        network = _on_kernels_or_stored(file, precision)
    else:
        raise NetworkError(f"{precision} runs only on the CPU; leave out --precision or --provider")
    if network.precision == Precision.INT8 and precision is not Precision.AUTO:
        raise NetworkError(f"it is an int8 network; {precision} needs the file it came from")
    return network


def _in_automatic_precision(file: NetworkFile) -> Network:
    remembered = remembered_precision(file)
    if remembered is Precision.INT8 and (int8 := file.int8_beside()):
        return int8
    if remembered is Precision.FLOAT32:
        return _checked(file.as_stored())
    network = _on_kernels_or_stored(
        file, remembered if remembered in ON_KERNELS else Precision.AUTO
    )
    if network.precision == remembered:
        return network
    if network.precision == Precision.FLOAT32:  # What kept int16 out may pass, so choose each time.
        return _fastest_accurate(file, network, None)
    if network.precision in ON_KERNELS:
        network = _fastest_accurate(file, _checked(file.as_stored()), network)
    remember_precision(file, network.precision)
    return network


def _fastest_accurate(file: NetworkFile, float32: Network, on_kernels: Network | None) -> Network:
    """Choose the kernels unless another precision is clearly faster, but no inaccurate one."""
    side = float32.nearest_side(USUAL_SIDE)
    shape, best = (side, side, TIMED_BATCH), float32
    if on_kernels and not is_clearly_faster(float32, on_kernels, *shape):
        if _is_accurate(on_kernels, float32):
            best = on_kernels
        elif on_kernels.precision == Precision.MIXED:
            return _fastest_accurate(file, float32, _on_kernels_or_stored(file, Precision.INT16))
    int8 = file.int8_beside()
    if int8 and is_clearly_faster(int8, best, *shape) and _is_accurate(int8, float32):
        best = int8
    return best


def _is_accurate(network: Network, float32: Network) -> bool:
    if (error := network.metadata.int8_error) and not error.is_within(RECORDED_LIMIT):
        log.info(f"int8 changes this network too much: {error}")
        return False
    positions, expected = spot_checks(float32, float32.nearest_side(USUAL_SIDE))
    error = disagreement(expected, evaluate_each(network, positions))
    is_accurate = error.is_within(LIMITS[network.precision])
    verdict = "agrees" if is_accurate else "disagrees"
    log.info(f"{network.precision} {verdict} with float32: {error}")
    return is_accurate


def _on_kernels_or_stored(file: NetworkFile, precision: Precision) -> Network:
    from kosumi.engine.network.int16.network import Int16Network  # slow to import

    content = file.content
    try:
        return _checked(Int16Network(content, instruction_set(), precision))
    except NetworkError as error:
        network = _checked(file.as_stored())  # which names the cause, if the file is at fault
        log.info(f"not using int16: {error}")
        return network


def _checked(network: Network) -> Network:
    if (game := network.metadata.game) != GO:
        raise NetworkError(f"it plays {game[:40]}, not Go; only `kosumi train` can use it")
    side = network.nearest_side(USUAL_SIDE)
    [outputs] = evaluate_each(network, [Position(side, side)])
    if not all(np.isfinite(output).all() for output in outputs.values()):
        raise NetworkError("the network's output is not finite")
    return network
