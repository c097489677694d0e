"""The weights that a worker is sent, and its choice of the form that it runs fastest."""

from contextlib import suppress
from typing import NamedTuple

from kosumi.engine.network.description import NetworkError
from kosumi.engine.network.fastest import is_clearly_faster
from kosumi.engine.network.int16.network import Int16Network
from kosumi.engine.network.precision import Precision, instruction_set
from kosumi.engine.network.runtime import CPU, Network
from kosumi.training.models.layout import Layout

MOST_TIMED_ROWS = 32


class Weights(NamedTuple):
    """Network files."""

    float32: bytes
    int8: bytes | None = None


class FastestForm:
    """Each worker chooses for itself, as the processors of a cluster may differ."""

    def __init__(self, provider: str, layout: Layout, rows: int) -> None:
        self._provider = provider
        self._timed_shape = layout.width, layout.height, min(rows, MOST_TIMED_ROWS)
        self._untried = [Precision.INT16, Precision.INT8] if provider == CPU else []
        self._faster = [Precision.FLOAT32]  # each beat the one before it

    @property
    def wants_int8(self) -> bool:
        return Precision.INT8 in (*self._faster, *self._untried)

    def open(self, weights: Weights) -> Network:
        missing = None if weights.int8 else Precision.INT8
        best = self._in([each for each in self._faster if each is not missing][-1], weights)
        for precision in [each for each in self._untried if each is not missing]:
            self._untried.remove(precision)
            with suppress(NetworkError):  # the int16 kernels do not take every graph
                rival = self._in(precision, weights)
                if is_clearly_faster(rival, best, *self._timed_shape):
                    best = rival
                    self._faster.append(precision)
        return best

    def _in(self, precision: Precision, weights: Weights) -> Network:
        if precision is Precision.INT16:
            return Int16Network(weights.float32, instruction_set())
        content = weights.int8 if precision is Precision.INT8 else weights.float32
        assert content
        return Network(content, self._provider)
