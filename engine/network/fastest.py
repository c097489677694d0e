"""What `--precision auto` takes: int16, unless another form is clearly faster on this machine."""

import logging
import platform
import re
import time
import zlib
from contextlib import suppress
from pathlib import Path

import onnxruntime

from kosumi.engine.network.description import Disagreement
from kosumi.engine.network.forms import NetworkFile
from kosumi.engine.network.precision import Precision, instruction_set
from kosumi.engine.network.runtime import SEARCH_OUTPUTS, Batch, Network
from kosumi.engine.network.samples import TOLERANCE, disagreement, opinions, sample_game
from kosumi.engine.version import VERSION

USUAL_SIDE = 19
CLEARLY_FASTER = 1.1  # beyond the noise of timings by turns
TIMED_BATCH, FEWEST_TIMINGS, TIMING_SECONDS = 2, 2, 0.15
# Far beyond rounding, even on a few positions: a sign that this CPU's int8 kernels go wrong.
BROKEN = Disagreement(policy_divergence=0.1, win_rate_error=0.06)
CHECK_SIDE, CHECK_POSITIONS = 9, 16

log = logging.getLogger(__name__)


def remembered_precision(file: NetworkFile) -> Precision | None:
    name = file.recall(_choice_name(file))
    return Precision(name.decode()) if name else None


def remember_precision(file: NetworkFile, precision: str) -> None:
    file.remember(_choice_name(file), precision.encode())


def fastest_form(file: NetworkFile, preferred: Network) -> Network:
    """Of those that need no calibration. A choice that int16 took part in is remembered."""
    best, side = preferred, preferred.nearest_side(USUAL_SIDE)
    shape = side, side, TIMED_BATCH
    if preferred.precision == Precision.INT16 and is_clearly_faster(
        stored := file.as_stored(), best, *shape
    ):
        best = stored
    int8 = file.prepared_int8()
    if int8 and is_clearly_faster(int8, best, *shape) and _is_accurate(int8, best):
        best = int8
    if preferred.precision == Precision.INT16:
        remember_precision(file, best.precision)
    return best


def processor_name() -> str:
    with suppress(OSError):
        kinds = r"^(?:model name|cpu family|model|CPU part)\s*: (.*)$"
        return " ".join(dict.fromkeys(re.findall(kinds, Path("/proc/cpuinfo").read_text(), re.M)))
    return platform.processor()


def _choice_name(file: NetworkFile) -> str:
    """It changes with all that the choice rests on, as a home folder may serve many machines."""
    machine = processor_name(), instruction_set(), onnxruntime.__version__, VERSION
    return f"fastest-{zlib.crc32(repr((machine, file.is_prepared(Precision.INT8))).encode()):08x}"


def is_clearly_faster(rival: Network, best: Network, width: int, height: int, rows: int) -> bool:
    """They are timed by turns. Each one's quickest run is the one that was disturbed least."""
    times: dict[Batch, list[float]] = {
        Batch(network, width, height, rows, SEARCH_OUTPUTS): [] for network in (rival, best)
    }
    rivals, bests = times.values()
    while len(bests) < FEWEST_TIMINGS or sum(rivals + bests) < TIMING_SECONDS:
        for batch, seconds in times.items():
            start = time.perf_counter()
            batch.run(rows)
            seconds.append(time.perf_counter() - start)
    log.info(f"{rival.precision} takes {min(rivals) / min(bests):.2f} of {best.precision}'s time")
    return CLEARLY_FASTER * min(rivals) < min(bests)


def _is_accurate(int8: Network, exact: Network) -> bool:
    if (error := int8.description.int8_error) and not error.is_within(TOLERANCE):
        log.info(f"int8 changes this network too much: {error}")
        return False
    positions = list(sample_game(exact, exact.nearest_side(CHECK_SIDE), CHECK_POSITIONS, seed=0))
    found = disagreement(opinions(exact, positions), opinions(int8, positions))
    if not found.is_within(BROKEN):
        log.info(f"int8 disagrees with {exact.precision} on this CPU: {found}")
    return found.is_within(BROKEN)
