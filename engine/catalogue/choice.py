"""Which network will be strongest on this machine. docs/models.md gives the evidence."""

import math
from pathlib import Path
from typing import NamedTuple

from kosumi.engine.benchmark import network_rate
from kosumi.engine.catalogue.entries import Entry, entries
from kosumi.engine.machine import default_threads, spare_megabytes
from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.loading import load_network
from kosumi.engine.network.precision import Precision
from kosumi.engine.search.settings import SearchSettings
from kosumi.native.board.position import Position

SECONDS_A_MOVE = 2
ELO_PER_DOUBLING = 200  # of the visits
FEWEST_VISITS = 32  # in a move; fewer read nothing out, and make a review or a clock too coarse
TIMINGS, TIMING_SECONDS = 3, 0.15


class Machine(NamedTuple):
    rate: float  # of the bundled network, in the form that a download would take
    megabytes: float  # that the engine may take

    def visits_per_second(self, entry: Entry) -> float:
        return self.rate / entry.cost

    def holds(self, entry: Entry) -> bool:
        return entry.megabytes <= self.megabytes


def rate_of(path: Path, precision: Precision) -> float:
    """Evaluations a second on 19x19, on every default thread."""
    network, position, threads = load_network(path, precision), Position(19, 19), default_threads()
    # The quickest timing is the one that other programs disturbed least.
    return max(
        network_rate(network, position, threads, SearchSettings.batch_size, TIMING_SECONDS)
        for _ in range(TIMINGS)
    )


def measure_machine() -> Machine:
    """Not in int8, which a download is never calibrated for, and whose lead varies by CPU."""
    rate = max(rate_of(BUNDLED, precision) for precision in (Precision.INT16, Precision.FLOAT32))
    return Machine(rate, spare_megabytes())


def strongest_on(machine: Machine) -> Entry:
    """Of the rated networks that it can hold and search with; failing any, the lightest."""
    strengths = [
        (entry.elo + ELO_PER_DOUBLING * math.log2(visits), entry)
        for entry in entries()
        if entry.elo is not None and machine.holds(entry)
        if (visits := SECONDS_A_MOVE * machine.visits_per_second(entry)) >= FEWEST_VISITS
    ]
    if not strengths:
        return min(entries(), key=lambda entry: entry.cost)
    return max(strengths, key=lambda pair: pair[0])[1]
