"""The Evaluator, through which everything that plays, analyses or counts calls a network."""

import copy
import math
import threading
from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from kosumi.engine import timing
from kosumi.engine.network.metadata import NetworkError
from kosumi.engine.network.profiles import profile_named
from kosumi.engine.network.runtime import (
    CPU,
    LATENT_INPUTS,
    BoundSession,
    Floats,
    Network,
    error_cause,
    softmax,
)
from kosumi.engine.network.team import team
from kosumi.engine.network.timer import LeafTimer
from kosumi.native.board.position import Position
from kosumi.native.board.symmetry import oriented_moves
from kosumi.native.features.planes import FeatureSet
from kosumi.native.search.cache import Cache
from kosumi.native.search.go_environment import cache_key
from kosumi.native.search.latent_environment import FROM_OBSERVATION
from kosumi.native.search.searcher import Evaluations

# A cached row holds these outputs in this order, which is the one that `Evaluations` expects.
VALUES = (
    *("value", "score", "score_spread", "value_error", "score_error"),
    *("no_result", "selfplay_score", "variance_time"),
)
POLICIES = ("policy", "optimistic_policy")
PLAIN_OUTPUTS = ("policy", "value", "score", "score_spread")  # Self-play needs no others.

Sides = tuple[int, int]  # a board's width and height
# A network's outputs for one position, upright and from the view of the side to move. Policies
# are probabilities over the legal moves. An output that the network lacks is left out.
Outputs = dict[str, Floats]


class Inputs(NamedTuple):
    """What a network is told besides the position."""

    advantage: float = 0  # Black's, in doublings of its playouts
    profile: str = ""  # the people whom a human-style network imitates
    first_ply: int = 0  # The moves that led to this ply are hidden.


class Batch:
    """One thread's input and output buffers, which ONNX Runtime reads and writes in place."""

    def __init__(
        self, network: Network, width: int, height: int, size: int, outputs: Collection[str]
    ) -> None:
        self._sides, area = (width, height), width * height
        self.planes = np.zeros((size, network.features.planes, height, width), np.float32)
        self.use(network)
        self.scalars = np.zeros((size, network.features.scalars), np.float32)
        wanted = [name for name in outputs if name in network.outputs]
        lengths = _lengths(network, area, wanted)
        self.boards = {name: np.zeros((size, lengths[name]), np.float32) for name in lengths}
        self.values = np.zeros((len(VALUES), size), np.float32)  # One that is not run stays zero.
        self.outputs = dict(zip(VALUES, self.values, strict=True)) | self.boards
        self._bound = {name: self.outputs[name] for name in wanted if name in self.outputs}
        # A latent network takes each row's state one action further, in place.
        self.states = np.zeros((size, network.metadata.state_channels * area), np.float32)
        self.last_actions = np.full(size, FROM_OBSERVATION, np.intc)

    def use(self, network: Network) -> None:
        """Keep the buffers for another network with the same inputs and outputs."""
        self.network, self._session = network, network.session_for(*self._sides)
        self._bindings: dict[range, Any] = {}
        if network.provider != CPU:
            self._session.runtime.reserve(len(self.planes))

    def run(self, count: int) -> None:
        """Evaluate the first `count` rows."""
        try:
            if self.network.is_latent:
                self._run_latent(count)
            elif self.network.provider == CPU:
                self._run_in_place(count)
            else:
                self._run_by_copying((self.planes[:count], self.scalars[:count]), np.arange(count))
        except Exception as error:  # ONNX Runtime's exceptions have no common base.
            raise NetworkError(f"the network failed to run: {error_cause(error)}") from None

    def run_rows(self, rows: Sequence[int]) -> None:
        """Evaluate only these rows, given in order. The inputs of every row are then spoiled."""
        count = len(rows)
        if rows[-1] == count - 1:
            self.run(count)
            return
        for buffer in (self.planes, self.scalars, self.states, self.last_actions):
            buffer[:count] = buffer[rows]
        self.run(count)
        for buffer in (self.values.T, *self.boards.values(), self.states):
            buffer[rows] = buffer[:count].copy()

    def _run_in_place(self, count: int) -> None:
        area = math.prod(self._sides)
        team.grow_to(self.network.cores_for(count * area))
        step = max(1, team.size * self.network.points_per_run // area)
        for rows in (range(at, min(at + step, count)) for at in range(0, count, step)):
            if rows not in self._bindings:
                self._bindings[rows] = self._bind(slice(rows.start, rows.stop))
            self._session.runtime.run_with_iobinding(self._bindings[rows])

    def _run_latent(self, count: int) -> None:
        """The graph answers for the observations first, and then for the steps."""
        is_step = self.last_actions[:count] != FROM_OBSERVATION
        observed, stepped = np.flatnonzero(~is_step), np.flatnonzero(is_step)
        board = self.planes.shape[2:]
        moves = self.last_actions[stepped, None] == np.arange(self.boards["policy"].shape[1] - 1)
        states = self.states[stepped].reshape(-1, self.network.metadata.state_channels, *board)
        steps = states, moves.astype(np.float32).reshape(-1, 1, *board)
        observations = self.planes[observed], self.scalars[observed]
        self._run_by_copying(observations, np.concatenate([observed, stepped]), steps)

    def _run_by_copying(
        self, observations: Sequence[Floats], rows: NDArray[np.intp], steps: Sequence[Floats] = ()
    ) -> None:
        """Run the network on these inputs, and copy its results into these `rows`."""
        feed = dict(zip(self.network.inputs, observations, strict=False))
        feed |= zip(LATENT_INPUTS, steps, strict=False)
        buffers = self._bound | ({"state": self.states} if steps else {})
        for name, result in zip(buffers, self._session.run(list(buffers), feed), strict=True):
            buffers[name][rows] = result.reshape(len(rows), *buffers[name].shape[1:])

    def _bind(self, rows: slice) -> Any:
        binding = self._session.runtime.io_binding()
        inputs = zip(self.network.inputs, (self.planes[rows], self.scalars[rows]), strict=False)
        others = self._session.fixed_inputs | self.network.inputs_for_run(rows.stop - rows.start)
        for name, array in (*inputs, *others.items()):
            binding.bind_input(name, "cpu", 0, array.dtype.type, array.shape, array.ctypes.data)
        for name, buffer in self._bound.items():
            array = buffer[rows]
            binding.bind_output(name, "cpu", 0, np.float32, array.shape, array.ctypes.data)
        return binding


class Slot:
    """The rows of a batch that one search fills with its leaves."""

    def __init__(
        self, batch: Batch, rows: slice, features: FeatureSet, cache: Cache | None
    ) -> None:
        self.batch, self.rows, self.features, self.cache = batch, rows, features, cache
        self.planes, self.scalars = batch.planes[rows], batch.scalars[rows]
        self.states, self.last_actions = batch.states[rows], batch.last_actions[rows]
        boards = {name: buffer[rows] for name, buffer in batch.boards.items()}
        self.evaluations = Evaluations(batch.values[:, rows], **boards)


class Evaluator:
    """A network with its batches and its one cache, for any board size. Threads may share it."""

    def __init__(
        self,
        network: Network,
        megabytes: float = 0,
        *,
        outputs: Collection[str] | None = None,
        sizes_kept: int = 1,
    ) -> None:
        """`megabytes` is for the cache. Sessions stay open for the last `sizes_kept` boards."""
        self.network, self.inputs, self._cache = network, Inputs(), Cache(megabytes)
        self.outputs = [name for name in network.outputs if outputs is None or name in outputs]
        self._sizes_kept, self._lock = sizes_kept, threading.Lock()
        # Each board has its session, and a batch for each thread. The board used last comes last.
        self._boards: dict[Sides, tuple[BoundSession, dict[int, Batch]]] = {}
        self._timers = defaultdict[Sides, LeafTimer](LeafTimer)

    def with_inputs(self, inputs: Inputs) -> "Evaluator":
        """Return a view, with the same batches and cache, that tells the network what it knows."""
        view, network = copy.copy(self), self.network
        advantage = inputs.advantage if network.knows_advantage else 0
        view.inputs = Inputs(advantage, inputs.profile * network.is_human_style, inputs.first_ply)
        return view

    def with_new_cache(self, megabytes: float) -> "Evaluator":
        """Return a view whose results owe nothing to earlier evaluations."""
        view = copy.copy(self)
        view._cache = Cache(megabytes)
        return view

    def clear_cache(self) -> None:
        self._cache.clear()

    def free_batches(self) -> None:
        for _, batches in self._boards.values():
            batches.clear()

    def use(self, network: Network) -> None:
        """Go on with newer weights of the same model, in the middle of searches if need be."""
        if network is not self.network:
            self.network = network
            self.clear_cache()
            for sides, (_, batches) in self._boards.items():
                self._boards[sides] = network.session_for(*sides), batches
                for batch in batches.values():
                    batch.use(network)

    @property
    def features(self) -> FeatureSet:
        advantage, profile, first_ply = self.inputs
        people = profile_named(profile) if profile else None
        return self.network.features.with_inputs(advantage, people, first_ply)

    def timer(self, position: Position) -> LeafTimer:
        """Give the timer that searches share on a board of this size."""
        return self._timers[position.width, position.height]

    def slot(self, sides: Sides, size: int, thread: int = 0, row: int | None = None) -> Slot:
        """Give a search the thread's batch of `size` rows, or one `row` of it.

        Searches share these batches, so each must leave no leaf waiting when another's turn comes.
        """
        with self._lock:
            batches = self._batches_for(sides)
            if thread not in batches or len(batches[thread].planes) < size:
                batches[thread] = Batch(self.network, *sides, size, self.outputs)
        # Other games' states, and those that a network has learned, have no keys.
        has_keys = not (self.network.metadata.actions or self.network.is_latent)
        rows = slice(size) if row is None else slice(row, row + 1)
        return Slot(batches[thread], rows, self.features, self._cache if has_keys else None)

    def evaluate(self, position: Position, symmetry: int | None = None) -> Outputs:
        """Evaluate one position. With no `symmetry` named, a search's cached evaluation will do."""
        features = self.features
        key, history = cache_key(position, features)
        key ^= 0 if symmetry is None else 1 + symmetry
        row = self._cache.get(key, history, self._row_length(position))
        if row is None:
            with self._lock:
                self._batches_for((position.width, position.height))
            planes, scalars = features.encode(position, symmetry or 0)
            batch = Batch(self.network, planes.shape[2], planes.shape[1], 1, self.outputs)
            batch.planes[0], batch.scalars[0] = planes, scalars
            start = timing.now()
            batch.run(1)
            self.timer(position).record(1, timing.now() - start)
            landing = oriented_moves(position.width, position.height, symmetry or 0)
            boards = (board[0, landing[: board.shape[1]]] for board in batch.boards.values())
            row = np.concatenate([batch.values[:, 0], *boards])
            self._cache.put(key, history, row)
        return self._outputs_in(row, position)

    def cached_ownership(self, position: Position) -> Floats | None:
        """Return the mover's ownership as a search has evaluated it, if the cache still has it."""
        key, _ = cache_key(position, self.features)
        row = self._cache.get(key, None, self._row_length(position))
        return (
            None if row is None or "ownership" not in self.outputs else row[-position.pass_move :]
        )

    def logits(self, positions: Sequence[Position]) -> Floats:
        """Return the policy's logits [position, move], upright, for positions that never recur."""
        first, features = positions[0], self.features
        batch = Batch(self.network, first.width, first.height, len(positions), ["policy"])
        for row, position in enumerate(positions):
            batch.planes[row], batch.scalars[row] = features.encode(position)
        batch.run(len(positions))
        return batch.boards["policy"]

    def _batches_for(self, sides: Sides) -> dict[int, Batch]:
        """Hold a board's session open, having closed the oldest one if too many would be."""
        self.network.check_size(*sides)
        board = self._boards.pop(sides, None)
        if len(self._boards) >= self._sizes_kept:
            del self._boards[next(iter(self._boards))]
        self._boards[sides] = board = board or (self.network.session_for(*sides), {})
        return board[1]

    def _row_length(self, position: Position) -> int:
        return len(VALUES) + sum(_lengths(self.network, position.pass_move, self.outputs).values())

    def _outputs_in(self, row: Floats, position: Position) -> Outputs:
        outputs = {name: row[at] for at, name in enumerate(VALUES) if name in self.outputs}
        start, legal = len(VALUES), position.legal_moves()
        for name, length in _lengths(self.network, position.pass_move, self.outputs).items():
            board, start = row[start : start + length], start + length
            outputs[name] = softmax(np.where(legal, board, -np.inf)) if name in POLICIES else board
        return outputs


def _lengths(network: Network, area: int, outputs: Collection[str]) -> dict[str, int]:
    """Give the length of each output that covers the board, in the order of a cached row."""
    actions = network.metadata.actions or area + 1
    lengths = dict.fromkeys(POLICIES, actions) | {"ownership": area}
    return {name: length for name, length in lengths.items() if name in outputs}
