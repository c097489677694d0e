"""Running a network on ONNX Runtime."""

import hashlib
import math
import threading
from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
import onnxruntime
from numpy.typing import NDArray

from kosumi.engine.machine import release_freed_memory
from kosumi.engine.network.description import NetworkError, read_description
from kosumi.native.board.position import Position
from kosumi.native.board.symmetry import oriented_moves
from kosumi.native.features.patterns import RolloutPolicy
from kosumi.native.features.planes import Human
from kosumi.native.search.latent_environment import FROM_OBSERVATION

CPU = "CPUExecutionProvider"
SEARCH_OUTPUTS = ("policy", "value", "score", "score_spread")
LATENT_INPUTS = ("last_state", "last_move")
POLICIES = ("policy", "optimistic_policy")
# A CPU gains nothing from a larger batch than 8 full boards, and activations grow with it.
POINTS_PER_RUN = 8 * 19 * 19
_SILENT = 4  # ONNX Runtime's log level for fatal errors alone; the others reach us as exceptions

Floats = NDArray[np.float32]
Outputs = dict[str, Floats]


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
    onnxruntime.set_default_logger_severity(_SILENT)
    options = onnxruntime.SessionOptions()
    options.log_severity_level = _SILENT
    options.intra_op_num_threads = 1  # a search thread for each core does better
    _share_one_arena()
    options.add_session_config_entry("session.use_env_allocators", "1")
    options.add_session_config_entry("session.use_device_allocator_for_initializers", "1")
    for dimension, size in dimensions.items():
        options.add_free_dimension_override_by_name(dimension, size)
    try:
        if operators:
            options.register_custom_ops_library(operators)
    except Exception as error:  # its exceptions have no common base
        raise NetworkError(f"ONNX Runtime refuses Kosumi's operators: {_cause(error)}") from None
    try:
        # Its fallback to another provider would announce itself on stdout.
        session = onnxruntime.InferenceSession(content, options, [provider], enable_fallback=False)
    except Exception as error:
        raise NetworkError(f"not a usable ONNX model: {_cause(error)}") from None
    if provider not in session.get_providers():
        raise NetworkError(f"{provider} could not start; are its libraries installed?")
    return session


@cache
def _share_one_arena() -> None:
    """Or each session would keep the most that its activations ever took."""
    kind, place = onnxruntime.OrtAllocatorType.ORT_ARENA_ALLOCATOR, onnxruntime.OrtMemType.DEFAULT
    onnxruntime.create_and_register_allocator(
        onnxruntime.OrtMemoryInfo("Cpu", kind, 0, place), None
    )


def _cause(error: Exception) -> str:
    if "INVALID_PROTOBUF" in str(error):
        return "the file is truncated, or of another kind"
    return " ".join(str(error).split(" : ")[-1].split())[:300]


class Interface(NamedTuple):
    """What a file shows of itself."""

    metadata: dict[str, str]
    inputs: set[str]
    outputs: set[str]


class BoundSession(NamedTuple):
    runtime: Any  # ONNX Runtime's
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
        self._sessions: dict[tuple[int, int], BoundSession] = {}
        metadata, inputs, outputs = self._read_interface()
        self.description = read_description(metadata)
        self.features = self.description.feature_set()
        self.inputs = ("planes", "scalars") if self.features.scalars else ("planes",)
        self.outputs = self.description.outputs
        self.is_latent = self.description.state_channels > 0
        expected = {*self.inputs, *(LATENT_INPUTS if self.is_latent else ())}
        if inputs != expected or not {"policy"} <= set(self.outputs) <= outputs:
            raise NetworkError("its inputs or outputs are not those of a Kosumi network")

    @property
    def precision(self) -> str:
        return self.description.precision

    @property
    def is_human_style(self) -> bool:
        """If so, it must be given positions that have a profile."""
        return isinstance(self.features, Human)

    @property
    def knows_advantage(self) -> bool:
        """Whether it was trained on games between unequal sides, as only KataGo's are."""
        return "katago_version" in self.description.origin and not self.is_human_style

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()

    @cached_property
    def rollout_policy(self) -> RolloutPolicy | None:
        return self.description.rollout_policy()

    @property
    def sizes(self) -> str:
        low, high = self.description.smallest_side, self.description.largest_side
        return f"{low}x{low} only" if low == high else f"sizes {low} to {high}"

    def accepts(self, width: int, height: int) -> bool:
        sides = range(self.description.smallest_side, self.description.largest_side + 1)
        return width in sides and height in sides

    def nearest_side(self, side: int) -> int:
        return min(max(side, self.description.smallest_side), self.description.largest_side)

    def with_content(self, content: bytes) -> "Network":
        """Another file, run in the same way."""
        return Network(content, self.provider)

    def check_size(self, width: int, height: int) -> None:
        if not self.accepts(width, height):
            raise NetworkError(f"the network plays {self.sizes}, not {width}x{height}")

    def session_for(self, width: int, height: int) -> BoundSession:
        """The graph optimised for one board size. Only the latest is kept, to bound memory."""
        self.check_size(width, height)
        with self._lock:
            if (width, height) not in self._sessions:
                self._sessions.clear()
                release_freed_memory()
                self._sessions[width, height] = self._open_session(width, height)
                release_freed_memory()
            return self._sessions[width, height]

    def _read_interface(self) -> Interface:
        session = open_session(self.content, self.provider)
        return Interface(
            session.get_modelmeta().custom_metadata_map,
            {tensor.name for tensor in session.get_inputs()},
            {tensor.name for tensor in session.get_outputs()},
        )

    def _open_session(self, width: int, height: int) -> BoundSession:
        return BoundSession(
            open_session(self.content, self.provider, width=width, height=height), {}
        )

    def evaluate(self, position: Position, symmetries: Sequence[int] = (0,)) -> Outputs:
        """Every output for the side to move, with one row for each symmetry, turned back upright.

        The policy comes as probabilities over the legal moves.
        """
        width, height, legal = position.width, position.height, position.legal_moves()
        rows: list[Outputs] = []
        for symmetry in symmetries:
            planes, scalars = self.features.encode(position, symmetry)
            batch = Batch(self, planes.shape[2], planes.shape[1], 1, self.outputs)
            batch.planes[0], batch.scalars[0] = planes, scalars
            batch.run(1)
            row = {name: batch.outputs[name][0] for name in self.outputs}
            landing = oriented_moves(width, height, symmetry)
            for name in row.keys() & POLICIES:
                row[name] = softmax(np.where(legal, row[name][landing], -np.inf))
            if "ownership" in row:
                row["ownership"] = row["ownership"][landing[:-1]]
            rows.append(row)
        return {name: np.stack([row[name] for row in rows]) for name in self.outputs}


class Batch:
    """One thread's input and output buffers, which ONNX Runtime reads and writes in place."""

    def __init__(
        self, network: Network, width: int, height: int, size: int, outputs: Sequence[str]
    ) -> None:
        self._sides, area = (width, height), width * height
        self.use(network)
        self.action_count = network.description.actions or area + 1
        self.planes = np.zeros((size, network.features.planes, height, width), np.float32)
        self.scalars = np.zeros((size, network.features.scalars), np.float32)
        shapes = dict.fromkeys(POLICIES, (size, self.action_count)) | {"ownership": (size, area)}
        # An output that the network lacks stays zero.
        self.outputs = {name: np.zeros(shapes.get(name, size), np.float32) for name in outputs}
        # A latent network takes each row's state one action further, in place.
        self.states = np.zeros((size, network.description.state_channels * area), np.float32)
        self.last_actions = np.full(size, FROM_OBSERVATION, np.intc)

    def use(self, network: Network) -> None:
        """Keep the buffers for another network with the same inputs."""
        self.network, self._session = network, network.session_for(*self._sides)
        self._bindings: dict[range, Any] = {}

    def run(self, count: int) -> None:
        """Evaluate the first `count` rows."""
        try:
            if self.network.is_latent:
                self._run_latent(count)
                return
            is_cpu = self.network.provider == CPU
            step = (
                max(1, self.network.points_per_run // math.prod(self._sides)) if is_cpu else count
            )
            for rows in (range(at, min(at + step, count)) for at in range(0, count, step)):
                # Other devices copy their input when it is bound, so they cannot keep a binding.
                if rows not in self._bindings or not is_cpu:
                    self._bindings[rows] = self._bind(slice(rows.start, rows.stop))
                self._session.runtime.run_with_iobinding(self._bindings[rows])
        except Exception as error:
            raise NetworkError(f"the network failed to run: {_cause(error)}") from None

    def run_rows(self, rows: Sequence[int]) -> None:
        """Evaluate only these, given in order. The inputs of every row are then spoiled."""
        count = len(rows)
        if rows[-1] == count - 1:
            self.run(count)
            return
        for buffer in (self.planes, self.scalars, self.states, self.last_actions):
            buffer[:count] = buffer[rows]
        self.run(count)
        for buffer in (*self.outputs.values(), self.states):
            buffer[rows] = buffer[:count].copy()

    def _run_latent(self, count: int) -> None:
        """The graph answers for the observations first, and then for the steps."""
        is_step = self.last_actions[:count] != FROM_OBSERVATION
        observed, stepped = np.flatnonzero(~is_step), np.flatnonzero(is_step)
        board = self.planes.shape[2:]
        moves = self.last_actions[stepped, None] == np.arange(self.action_count - 1)
        arrays = (
            *(self.planes[observed], self.scalars[observed])[: len(self.network.inputs)],
            self.states[stepped].reshape(-1, self.network.description.state_channels, *board),
            moves.astype(np.float32).reshape(-1, 1, *board),
        )
        buffers = {name: self.outputs[name] for name in self.outputs.keys() & self.network.outputs}
        buffers["state"] = self.states
        feed = dict(zip((*self.network.inputs, *LATENT_INPUTS), arrays, strict=True))
        order = np.concatenate([observed, stepped])
        for name, result in zip(buffers, self._session.run(list(buffers), feed), strict=True):
            buffers[name][order] = result.reshape(count, *buffers[name].shape[1:])

    def _bind(self, rows: slice) -> Any:
        binding = self._session.runtime.io_binding()
        inputs = zip(self.network.inputs, (self.planes[rows], self.scalars[rows]), strict=False)
        for name, array in (*inputs, *self._session.fixed_inputs.items()):
            binding.bind_input(name, "cpu", 0, array.dtype.type, array.shape, array.ctypes.data)
        for name, buffer in self.outputs.items():
            if name in self.network.outputs:
                array = buffer[rows]
                binding.bind_output(name, "cpu", 0, np.float32, array.shape, array.ctypes.data)
        return binding


def softmax(logits: NDArray[np.floating[Any]]) -> Floats:
    weights = np.exp(logits - logits.max(-1, keepdims=True))
    probabilities: Floats = (weights / weights.sum(-1, keepdims=True)).astype(np.float32)
    return probabilities
