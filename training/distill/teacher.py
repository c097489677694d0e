"""A network that labels positions."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
import onnx
import torch
from onnx import TensorProto, helper

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.runtime import Floats, Network, softmax
from kosumi.engine.network.samples import sample_game
from kosumi.engine.play.ladders import futile_runs
from kosumi.native.board.position import Position
from kosumi.native.board.symmetry import oriented_moves
from kosumi.native.features.planes import FeatureSet
from kosumi.training.data.batch import TrainingBatch

SCALING_SIDE = 9  # of the game on which hints are scaled to a variance of one
FUTILE_STONES = 2  # a lone stone pulled down a lost ladder is often a sacrifice or a ko threat
_TARGETS = ("policy", "value", "score", "score_spread", "ownership")


class Teacher:
    def __init__(self, network: Network, students_features: FeatureSet, hints: int) -> None:
        """`hints` is how many of its layers to show the student, beside its outputs."""
        if network.is_latent or "value" not in network.outputs:
            raise KosumiError("a MuZero network, or one with no value, cannot be a teacher")
        self.network, self._students_features = network, students_features
        model = onnx.load_from_string(network.content)
        self._hints = _expose_layers(model, hints)
        self._outputs = [name for name in _TARGETS if name in network.outputs] + self._hints
        self._session = cache(network.with_content(model.SerializeToString()).session_for)
        side = max(SCALING_SIDE, network.description.smallest_side)
        game = list(sample_game(network, side, side * side // 2 if hints else 1, seed=0))
        self._hint_scales = dict.fromkeys(self._hints, 1.0)
        sample = self.label(game, [0] * len(game)).hints
        self.hint_channels = [hint.shape[-1] for hint in sample]
        for name, hint in zip(self._hints, sample, strict=True):
            self._hint_scales[name] = hint.var((0, 1, 2)).mean().rsqrt().item()

    def label(self, positions: Sequence[Position], symmetries: Sequence[int]) -> TrainingBatch:
        """The positions share a board size. Its symmetry applies to each one and its labels."""
        width, height, count = positions[0].width, positions[0].height, len(positions)
        inputs = _encode(self.network.features, positions, symmetries)
        feed = dict(zip(self.network.inputs, inputs, strict=False))
        results = self._session(width, height).run(self._outputs, feed)
        outputs = dict(zip(self._outputs, results, strict=True))
        if _kind(self._students_features) != _kind(self.network.features):
            inputs = _encode(self._students_features, positions, symmetries)
        sound = np.empty((count, width * height + 1), bool)
        for row, position, symmetry in zip(sound, positions, symmetries, strict=True):
            # In a teacher's own games, a ladder that has begun is one that works for the runner.
            moves = position.legal_moves() & ~futile_runs(position, FUTILE_STONES)
            row[oriented_moves(width, height, symmetry)] = moves
        unknown = np.full(count, np.nan, np.float32)
        arrays = (
            *inputs,
            softmax(np.where(sound, outputs["policy"], -np.inf)),
            outputs["value"],
            outputs.get("score", unknown),
            outputs.get("score_spread", np.zeros_like(unknown)),
            outputs.get("ownership", np.zeros((count, width * height), np.float32)),
            np.full(count, "ownership" in outputs, np.float32),
        )
        tensors: list[Any] = [torch.from_numpy(array) for array in arrays]
        hints = [torch.from_numpy(outputs[name] * by) for name, by in self._hint_scales.items()]
        return TrainingBatch(*tensors)._replace(hints=hints)


def _kind(features: FeatureSet) -> tuple[str, int]:
    return features.name, features.planes


def _encode(
    features: FeatureSet, positions: Sequence[Position], symmetries: Sequence[int]
) -> list[Floats]:
    rows = map(features.encode, positions, symmetries)
    return [np.stack(column) for column in zip(*rows, strict=True)]


def _expose_layers(model: onnx.ModelProto, count: int) -> list[str]:
    """Add outputs for the trunk as blocks read it, at even steps of depth up to the heads."""
    graph = model.graph
    makers = {name: node for node in graph.node for name in node.output}
    widths = {weights.name: weights.dims[1] for weights in graph.initializer if weights.dims[1:]}

    def stored(name: str) -> str:
        is_rounded = name in makers and makers[name].op_type == "DequantizeLinear"
        return stored(makers[name].input[0]) if is_rounded else name

    def follows_a_sum(name: str) -> bool:
        """Whether it comes of two convolutions' outputs, as only a residual stream does."""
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
