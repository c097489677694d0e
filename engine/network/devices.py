"""What a GPU needs from its caller: its libraries loaded, fixed shapes, and often one thread."""

import io
import threading
from collections.abc import Callable, Sequence
from contextlib import nullcontext, redirect_stdout
from functools import cache
from typing import Any

import numpy as np
import onnxruntime
from numpy.typing import NDArray

CUDA = "CUDAExecutionProvider"
_NEED_CUDA = (CUDA, "TensorrtExecutionProvider")
_ONE_CALLER = threading.Lock()  # DirectML forbids two calls at once, and only CUDA promises them.


@cache
def load_libraries(provider: str) -> str:
    """Load the libraries that a provider needs, and return what was said of any that failed."""
    with redirect_stdout(io.StringIO()) as printed:
        if provider in _NEED_CUDA:
            onnxruntime.preload_dlls()
    lines = printed.getvalue().splitlines()
    return "; ".join(line.partition(": ")[0] for line in lines if line.startswith("Failed"))


class FixedShapeSessions:
    """Runs batches of any size on a few sessions, each of which only ever sees one size.

    A device plans or compiles the graph again whenever a shape changes, which costs far more than
    the padding does.
    """

    def __init__(self, provider: str, open_for_rows: Callable[[int], Any]) -> None:
        self._open_for_rows, self._opening = open_for_rows, threading.Lock()
        self._caller = nullcontext() if provider == CUDA else _ONE_CALLER
        self._sessions: dict[int, Any] = {}

    def reserve(self, rows: int) -> None:
        """Open the session for batches of so many rows, ahead of the search that needs it."""
        rows = 1 << (rows - 1).bit_length()  # Powers of two keep the sessions few.
        with self._opening, self._caller:
            if rows not in self._sessions:
                self._sessions = self._sessions | {rows: self._open_for_rows(rows)}

    def run(self, outputs: Sequence[str], inputs: dict[str, NDArray[Any]]) -> list[NDArray[Any]]:
        """Run as ONNX Runtime's session does, on the smallest open shape that holds the inputs."""
        needed = max(map(len, inputs.values()))
        if needed > max(self._sessions, default=0):
            self.reserve(needed)
        rows = min(each for each in self._sessions if each >= needed)
        padded = {name: _padded(array, rows) for name, array in inputs.items()}
        with self._caller:
            results = self._sessions[rows].run(outputs, padded)
        # A latent network answers for its observations, and then for its steps.
        steps = len(inputs.get("last_state", ()))
        real_rows = np.r_[: len(inputs["planes"]), rows : rows + steps]
        return [result[real_rows] for result in results]


def _padded(array: NDArray[Any], rows: int) -> NDArray[Any]:
    padded = np.zeros((rows, *array.shape[1:]), array.dtype)
    padded[: len(array)] = array
    return padded
