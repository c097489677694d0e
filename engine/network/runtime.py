"""Running a network on ONNX Runtime."""

import hashlib
import os
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from kosumi.engine.machine import release_freed_memory
from kosumi.engine.network.devices import FixedShapeSessions, load_libraries
from kosumi.engine.network.metadata import NetworkError, read_metadata
from kosumi.native.features.patterns import RolloutPolicy
from kosumi.native.features.planes import Human

CPU = "CPUExecutionProvider"
LATENT_INPUTS = ("last_state", "last_move")
# A CPU gains nothing from a larger batch than 8 full boards, and activations grow with it.
POINTS_PER_RUN = 8 * 19 * 19
# ONNX Runtime's levels of logging. On a CPU, its errors all reach us as exceptions.
_ERRORS, _SILENT = 3, 4

Floats = NDArray[np.float32]

# Some builds for Windows report through its event tracing, which this variable does not stop.
if os.environ["ORT_DISABLE_TELEMETRY"] != "0":
    onnxruntime.disable_telemetry_events()


def find_provider(name: str) -> str:
    """ONNX Runtime's name for an execution provider such as `cpu`, `cuda` or `coreml`."""
    # The Azure provider calls remote services and runs no graph.
    known = {
        provider.removesuffix("ExecutionProvider").lower(): provider
        for provider in onnxruntime.get_available_providers()
        if not provider.startswith("Azure")
    }
    provider: str | None = known.get(name.lower().removesuffix("executionprovider"))
    if provider is None:
        raise NetworkError(f"no {name!r} provider in this ONNX Runtime; it has {', '.join(known)}")
    return provider


def open_session(
    content: bytes, provider: str = CPU, *, operators: str | None = None, **dimensions: int
) -> Any:
    """`operators` is the path of a library of custom ones."""
    # Only the log says why a provider could not start.
    onnxruntime.set_default_logger_severity(_SILENT if provider == CPU else _ERRORS)
    failed_libraries = load_libraries(provider)
    options = onnxruntime.SessionOptions()
    options.log_severity_level = _SILENT
    options.intra_op_num_threads = 1  # Kosumi's own threads do better.
    options.enable_mem_pattern = provider != "DmlExecutionProvider"  # DirectML forbids it.
    _share_one_arena()
    options.add_session_config_entry("session.use_env_allocators", "1")
    options.add_session_config_entry("session.use_device_allocator_for_initializers", "1")
    for dimension, size in dimensions.items():
        options.add_free_dimension_override_by_name(dimension, size)
    try:
        if operators:
            options.register_custom_ops_library(operators)
    except Exception as error:  # its exceptions have no common base
        raise NetworkError(
            f"ONNX Runtime refuses Kosumi's operators: {error_cause(error)}"
        ) from None
    try:
        session = onnxruntime.InferenceSession(content, options, [provider], enable_fallback=False)
    except Exception as error:
        fault = "not a usable ONNX model" if provider == CPU else f"{provider} could not start"
        raise NetworkError(f"{fault}: {failed_libraries or error_cause(error)}") from None
    if provider not in session.get_providers():  # ONNX Runtime has put the CPU in its place.
        cause = failed_libraries or "see ONNX Runtime's message above"
        raise NetworkError(f"{provider} could not start: {cause}")
    session.disable_fallback()  # ONNX Runtime 1.22 ignores `enable_fallback`.
    return session


@cache
def _share_one_arena() -> None:
    """Or each session would keep the most that its activations ever took."""
    kind, place = onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, onnxruntime.OrtMemType.DEFAULT
    onnxruntime.create_and_register_allocator(
        onnxruntime.OrtMemoryInfo("Cpu", kind, 0, place), None
    )


def error_cause(error: Exception) -> str:
    if "INVALID_PROTOBUF" in str(error):
        return "the file is truncated, or of another kind"
    return " ".join(str(error).split(" : ")[-1].split())[:300]


class Interface(NamedTuple):
    """What a file shows of itself."""

    properties: dict[str, str]
    inputs: set[str]
    outputs: set[str]


@dataclass(frozen=True)
class BoundSession:
    runtime: Any  # ONNX Runtime's session, or on a GPU `FixedShapeSessions`
    fixed_inputs: dict[str, NDArray[Any]]  # the same in every run

    def run(self, outputs: Sequence[str], inputs: dict[str, Floats]) -> list[Floats]:
        results: list[Floats] = self.runtime.run(outputs, inputs | self.fixed_inputs)
        return results


class Network:
    """An ONNX file's contents, ready to run. Threads may share it."""

    points_per_run = POINTS_PER_RUN  # on a CPU

    def __init__(self, content: bytes, provider: str = CPU) -> None:
        self.content, self.provider = content, provider
        self._lock = threading.Lock()
        self._sessions = WeakValueDictionary[tuple[int, int], BoundSession]()
        self._latest: BoundSession | None = None
        properties, inputs, outputs = self._read_interface()
        self.metadata = read_metadata(properties)
        self.features = self.metadata.feature_set()
        self.inputs = ("planes", "scalars") if self.features.scalars else ("planes",)
        self.outputs = self.metadata.outputs
        self.is_latent = self.metadata.state_channels > 0
        expected = {*self.inputs, *(LATENT_INPUTS if self.is_latent else ())}
        if inputs != expected or not {"policy"} <= set(self.outputs) <= outputs:
            raise NetworkError("its inputs or outputs are not those of a Kosumi network")

    @property
    def precision(self) -> str:
        return self.metadata.precision

    @property
    def is_human_style(self) -> bool:
        """If so, it must be given positions that have a profile."""
        return isinstance(self.features, Human)

    @property
    def knows_advantage(self) -> bool:
        """Whether it was trained on games between unequal sides, as only KataGo's are."""
        return "katago_version" in self.metadata.origin and not self.is_human_style

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @cached_property
    def rollout_policy(self) -> RolloutPolicy | None:
        return self.metadata.rollout_policy()

    @property
    def sizes(self) -> str:
        low, high = self.metadata.smallest_side, self.metadata.largest_side
        return f"{low}x{low} only" if low == high else f"sizes {low} to {high}"

    def accepts(self, width: int, height: int) -> bool:
        sides = range(self.metadata.smallest_side, self.metadata.largest_side + 1)
        return width in sides and height in sides

    def nearest_side(self, side: int) -> int:
        return min(max(side, self.metadata.smallest_side), self.metadata.largest_side)

    def cores_for(self, points: int) -> int:
        """Say how many cores can share one run on so many points, and each have work enough."""
        return 1

    def inputs_for_run(self, rows: int) -> dict[str, NDArray[Any]]:
        """Give any inputs that depend on how a run is made, and not on its positions."""
        return {}

    def with_content(self, content: bytes) -> "Network":
        """Another file, run in the same way."""
        return Network(content, self.provider)

    def check_size(self, width: int, height: int) -> None:
        if not self.accepts(width, height):
            raise NetworkError(f"the network plays {self.sizes}, not {width}x{height}")

    def session_for(self, width: int, height: int) -> BoundSession:
        """Give the graph optimised for one board size. Older ones last only while they are held."""
        self.check_size(width, height)
        with self._lock:
            self._latest = self._sessions.get((width, height))
            if self._latest is None:
                release_freed_memory()
                self._latest = self._sessions[width, height] = self._open_session(width, height)
                release_freed_memory()
            return self._latest

    def _read_interface(self) -> Interface:
        session = open_session(self.content)
        return Interface(
            session.get_modelmeta().custom_metadata_map,
            {tensor.name for tensor in session.get_inputs()},
            {tensor.name for tensor in session.get_outputs()},
        )

    def _open_session(self, width: int, height: int) -> BoundSession:
        content, provider = self.content, self.provider
        if provider == CPU:
            return BoundSession(open_session(content, width=width, height=height), {})

        def open_for_rows(rows: int) -> Any:
            return open_session(
                content, provider, width=width, height=height, batch=rows, steps=rows
            )

        return BoundSession(FixedShapeSessions(provider, open_for_rows), {})


def softmax(logits: NDArray[np.floating[Any]]) -> Floats:
    weights = np.exp(logits - logits.max(-1, keepdims=True))
    probabilities: Floats = (weights / weights.sum(-1, keepdims=True)).astype(np.float32)
    return probabilities
