"""From a torch model to the network files that the engine plays, and back."""

import copy
import logging
import warnings
from collections.abc import Sequence
from pathlib import Path

import torch
from onnx import ModelProto, load_from_string, numpy_helper
from torch import Tensor, nn

from engine.errors import KosumiError
from engine.files import write_atomically
from engine.network.description import Description
from engine.network.loading import int8_path, open_network
from engine.network.quantise import quantise
from engine.network.runtime import Network
from native.features import FeatureSet
from native.position import Position
from training.model import ResidualNetwork, expectation

OPSET = 18
OUTPUTS = ("policy", "value", "score", "score_spread", "ownership")


class _AsPlayed(nn.Module):
    def __init__(self, network: ResidualNetwork) -> None:
        super().__init__()
        self.network = network

    def forward(self, planes: Tensor, scalars: Tensor | None = None) -> tuple[Tensor, ...]:
        policy, win, score, spread, ownership, _ = self.network(planes, scalars)
        return policy, expectation(win), score, spread, expectation(ownership)


def to_onnx(
    model: ResidualNetwork, features: FeatureSet, name: str, origin: dict[str, object]
) -> ModelProto:
    """A float32 network for any batch and board size."""
    batch, height, width = (torch.export.Dim(axis) for axis in ("batch", "height", "width"))
    examples = {"planes": torch.zeros(3, features.planes, 9, 7)}
    shapes = {"planes": {0: batch, 2: height, 3: width}}
    if features.scalars:
        examples["scalars"], shapes["scalars"] = torch.zeros(3, features.scalars), {0: batch}
    played = _AsPlayed(copy.deepcopy(model)).cpu().eval()
    for weights in played.parameters():
        weights.data = weights.data.contiguous()
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            played,
            tuple(examples.values()),
            input_names=list(examples),
            output_names=OUTPUTS,
            dynamic_shapes=shapes,
            opset_version=OPSET,
            verbose=False,
        )
    assert program is not None
    exported: ModelProto = program.model_proto
    graph = exported.graph
    # The exporter's notes hold stack traces, with the paths of the machine that made the file.
    for part in (graph, *graph.node, *graph.input, *graph.output, *graph.initializer):
        part.ClearField("metadata_props")
    graph.ClearField("value_info")
    description = Description(
        name=name, features=features.name, planes=features.planes, outputs=OUTPUTS, origin=origin
    )
    description.stamp(exported)
    return exported


def save_both_precisions(model: ModelProto, path: Path, calibration: Sequence[Position]) -> None:
    network = Network(model.SerializeToString())
    write_atomically(path, network.content)
    write_atomically(int8_path(path), quantise(network, calibration))


def load_weights(model: ResidualNetwork, path: Path) -> None:
    """From a float32 file that `to_onnx` made of a model with the same shape."""
    graph = load_from_string(open_network(path).content).graph
    stored = {
        weights.name.removeprefix("network."): torch.tensor(numpy_helper.to_array(weights))
        for weights in graph.initializer
        if weights.name.startswith("network.")
    }
    try:
        model.load_state_dict(stored)
    except RuntimeError:
        raise KosumiError(f"{path} is not a float32 network of the recipe's shape") from None
