"""The networks that label positions for a student."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import onnx
import torch
from onnx import TensorProto, helper

from kosumi.engine.catalogue.home import locate
from kosumi.engine.errors import KosumiError
from kosumi.engine.network.comparison import sample_game
from kosumi.engine.network.loading import load_network
from kosumi.engine.network.runtime import Network, softmax
from kosumi.engine.play.ladders import futile_runs
from kosumi.native.board.position import Position
from kosumi.native.features.planes import FeatureSet
from kosumi.training.data.batch import (
    TrainingBatch,
    batch_of,
    concatenate,
    encode,
    permutations_of,
    turned,
)
from kosumi.training.recipes.schema import TeacherSettings

ROWS_AT_ONCE = 4  # More rows on one thread would overflow a CPU's cache.
SCALING_SIDE = 9  # Hints are scaled to a variance of one over a game on this board.
FUTILE_STONES = 2  # A lone stone pulled down a lost ladder is often a sacrifice or a ko threat.
_TARGETS = ("policy", "value", "score", "score_spread", "ownership")


class Teacher:
    def __init__(self, network: Network, students_features: FeatureSet, hints: int) -> None:
        """Prepare a network to give its outputs, and `hints` of its hidden layers."""
        if network.is_latent or "value" not in network.outputs:
            raise KosumiError("a MuZero network, or one with no value, cannot be a teacher")
        self.network, self._students_features = network, students_features
        model = onnx.load_from_string(network.content)
        self._hints = _expose_layers(model, hints)
        self._outputs = [name for name in _TARGETS if name in network.outputs] + self._hints
        self._session = cache(network.with_content(model.SerializeToString()).session_for)
        side = max(SCALING_SIDE, network.metadata.smallest_side)
        game = list(sample_game(network, side, side * side // 2 if hints else 1, seed=0))
        self._hint_scales = dict.fromkeys(self._hints, 1.0)
        sample = self.label(game, [0] * len(game)).hints
        self.hint_channels = [hint.shape[-1] for hint in sample]
        for name, hint in zip(self._hints, sample, strict=True):
            self._hint_scales[name] = hint.var((0, 1, 2)).mean().rsqrt().item()

    def label(self, positions: Sequence[Position], symmetries: Sequence[int]) -> TrainingBatch:
        """Label positions of one size. Each one's symmetry applies to it and to its labels."""
        width, height, count = positions[0].width, positions[0].height, len(positions)
        inputs = encode(self.network.features, positions, symmetries)
        feed = dict(zip(self.network.inputs, inputs, strict=False))
        results = self._session(width, height).run(self._outputs, feed)
        outputs = dict(zip(self._outputs, results, strict=True))
        if _kind(self._students_features) != _kind(self.network.features):
            inputs = encode(self._students_features, positions, symmetries)
        # In a teacher's own games, a ladder that has begun is one that works for the runner.
        moves = [each.legal_moves() & ~futile_runs(each, FUTILE_STONES) for each in positions]
        is_sound = turned(moves, permutations_of(width, height, symmetries))
        batch = batch_of(
            planes=inputs[0],
            scalars=inputs[1],
            policy=softmax(np.where(is_sound, outputs["policy"], -np.inf)),
            outcome=outputs["value"],
            score=outputs.get("score", np.full(count, np.nan)),
            score_spread=outputs.get("score_spread", np.zeros(count)),
            ownership=outputs.get("ownership", np.zeros((count, width * height))),
            ownership_weight=np.full(count, "ownership" in outputs),
        )
        hints = [torch.from_numpy(outputs[name] * by) for name, by in self._hint_scales.items()]
        return batch._replace(hints=hints)


class Teachers:
    """The teachers, and the boards that they teach on."""

    def __init__(self, config: TeacherSettings, features: FeatureSet) -> None:
        if not config.teacher:
            raise KosumiError("name the network to learn from: --set teaching.teacher=FILE")

        def load(path: str, hints: int) -> Teacher:
            return Teacher(load_network(locate(path)), features, hints)

        main = load(config.teacher, config.hints)
        small = load(config.small_board_teacher, 0) if config.small_board_teacher else main
        self.hint_channels = main.hint_channels
        self._by_board = {
            (width, height): small if width * height <= config.small_board_points else main
            for width, height, _ in config.boards
        }
        for (width, height), teacher in self._by_board.items():
            if not teacher.network.accepts(width, height):
                raise KosumiError(f"the teacher does not play {width}x{height}")
        total = sum(weight for _, _, weight in config.boards)
        self.shares = dict.fromkeys(self._by_board, 0.0)
        for width, height, weight in config.boards:
            self.shares[width, height] += weight / total
        self._threads = ThreadPoolExecutor(torch.get_num_threads())

    def label(self, positions: Sequence[Position], symmetries: Sequence[int]) -> TrainingBatch:
        """Label positions of one size by that size's teacher, a few on each thread."""
        teacher = self._by_board[positions[0].width, positions[0].height]

        def label_from(start: int) -> TrainingBatch:
            rows = slice(start, start + ROWS_AT_ONCE)
            return teacher.label(positions[rows], symmetries[rows])

        batches = self._threads.map(label_from, range(0, len(positions), ROWS_AT_ONCE))
        return concatenate(list(batches))


def _kind(features: FeatureSet) -> tuple[str, int]:
    return features.name, features.planes


def _expose_layers(model: onnx.ModelProto, count: int) -> list[str]:
    """Add outputs for the trunk as blocks read it, at even steps of depth up to the heads."""
    graph = model.graph
    makers = {name: node for node in graph.node for name in node.output}
    widths = {weights.name: weights.dims[1] for weights in graph.initializer if weights.dims[1:]}

    def stored(name: str) -> str:
        is_rounded = name in makers and makers[name].op_type == "DequantizeLinear"
        return stored(makers[name].input[0]) if is_rounded else name

    def follows_a_sum(name: str) -> bool:
        """Whether a tensor comes of two convolutions' outputs, as only a residual stream does."""
        found: set[str] = set()
        due = [name]
        while due and len(found) < 2:
            node = makers.get(due.pop())
            if node and node.op_type == "Conv":
                found.add(node.name)
            elif node and not node.op_type.startswith("Reduce"):
                due += node.input
        return len(found) > 1

    readers = {
        node.input[0]: widths.get(stored(node.input[1]), 0)
        for node in graph.node
        if count and node.op_type == "Conv" and follows_a_sum(node.input[0])
    }
    layers = [name for name, width in readers.items() if width == max(readers.values())]
    if len(layers) < count:
        raise KosumiError(f"the teacher has {len(layers)} layers to give as hints, not {count}")
    names = [f"hint{number}" for number in range(1, count + 1)]
    for number, name in enumerate(names, 1):
        layer = layers[len(layers) * number // count - 1]
        graph.node.append(helper.make_node("Transpose", [layer], [name], perm=[0, 2, 3, 1]))
        graph.output.append(helper.make_tensor_value_info(name, TensorProto.FLOAT, [None] * 4))
    return names
