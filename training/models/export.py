"""From a torch model to the network files that the engine plays, and back."""

import copy
import logging
import warnings
from pathlib import Path
from typing import Any

import torch
from onnx import ModelProto, load_from_string, numpy_helper
from torch import Tensor, nn

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.loading import open_network
from kosumi.engine.network.metadata import GO, Metadata
from kosumi.training.models.parts import Trainable
from kosumi.training.recipes.schema import Recipe
from kosumi.training.runs import RunFolder

OPSET = 18
_PREFIX = "network."


class Exporter:
    """Exports a model to ONNX. Tracing takes seconds, so later exports only replace weights."""

    def __init__(self, recipe: Recipe) -> None:
        self._recipe = recipe
        self._traced: ModelProto | None = None

    def export(self, model: Trainable, samples: int, **described: Any) -> bytes:
        """Return a float32 network file. `described` adds to its description."""
        self._traced = exported = self._traced or _trace(model)
        weights = model.state_dict()
        for stored in exported.graph.initializer:
            if stored.name.startswith(_PREFIX):
                array = weights[stored.name.removeprefix(_PREFIX)].cpu().contiguous().numpy()
                stored.CopyFrom(numpy_helper.from_array(array, stored.name))
        recipe, layout = self._recipe, model.layout
        if layout.game != GO:
            sides = sorted([layout.height, layout.width])
            described |= {"game": layout.game, "actions": layout.actions}
            described |= {"smallest_side": sides[0], "largest_side": sides[1]}
        elif not model.is_size_free:
            described |= {"smallest_side": layout.width, "largest_side": layout.width}
        metadata = Metadata(
            name=f"{recipe.method}-b{recipe.model.blocks}c{recipe.model.channels}-s{samples}",
            features=layout.features.name,
            planes=layout.features.planes,
            outputs=model.outputs,
            state_channels=model.state_channels,
            origin={"recipe": recipe.without_folders(), "samples": samples},
            **described,
        )
        metadata.embed_in(exported)
        content: bytes = exported.SerializeToString()
        return content


class _AsPlayed(nn.Module):
    def __init__(self, network: Trainable, input_names: list[str]) -> None:
        super().__init__()
        self.network, self._input_names = network, input_names

    def forward(self, *inputs: Tensor) -> tuple[Tensor, ...]:
        named = dict(zip(self._input_names, inputs, strict=True))
        return tuple(self.network.as_played(named).values())


def _examples(model: Trainable) -> dict[str, tuple[Tensor, dict[int, Any]]]:
    """Return an example of each input, with the axes on which it may vary."""
    batch, steps, height, width = map(torch.export.Dim, ("batch", "steps", "height", "width"))
    features, is_free = model.layout.features, model.is_size_free
    board = (9, 7) if is_free else (model.layout.height, model.layout.width)
    axes = {0: batch, 2: height, 3: width} if is_free else {0: batch}
    examples = {"planes": (torch.zeros(3, features.planes, *board), axes)}
    if features.scalars:
        examples["scalars"] = torch.zeros(3, features.scalars), {0: batch}
    if model.state_channels:
        examples["last_state"] = torch.zeros(2, model.state_channels, *board), {0: steps}
        examples["last_move"] = torch.zeros(2, 1, *board), {0: steps}
    return examples


def _trace(model: Trainable) -> ModelProto:
    from onnxscript import optimizer  # slow to import

    examples = _examples(model)
    played = _AsPlayed(copy.deepcopy(model), list(examples)).cpu().eval()
    for weights in played.parameters():
        weights.data = weights.data.contiguous()
    logging.getLogger("torch.onnx").setLevel(logging.ERROR)
    with warnings.catch_warnings(action="ignore"):
        program = torch.onnx.export(
            played,
            tuple(tensor for tensor, _ in examples.values()),
            input_names=list(examples),
            output_names=[*model.outputs, *(["state"] if model.state_channels else [])],
            dynamic_shapes=(tuple(axes for _, axes in examples.values()),),
            opset_version=OPSET,
            optimize=False,  # it would merge weights with each other, and lose their names
            verbose=False,
        )
    assert program is not None
    optimizer.fold_constants(program.model, should_fold=_reads_no_weights)
    optimizer.remove_unused_nodes(program.model)
    exported: ModelProto = program.model_proto
    graph = exported.graph
    # The exporter's notes hold stack traces, with the paths of the machine that made the file.
    for part in (graph, *graph.node, *graph.input, *graph.output, *graph.initializer):
        part.ClearField("metadata_props")
    graph.ClearField("value_info")
    return exported


def _reads_no_weights(node: Any) -> bool | None:
    """Return False for a node that reads weights, and None to leave folding to the optimiser."""
    reads = any(value is not None and value.name.startswith(_PREFIX) for value in node.inputs)
    return False if reads else None


def save_network(run: RunFolder, network: bytes) -> None:
    """Write a run's latest network, and delete any int8 file that it made from an older one."""
    run.remove([run.latest_int8])
    run.write(run.latest_network, network)


def load_weights(model: Trainable, path: Path) -> None:
    """Load the weights of a float32 file that was exported from a model with the same shape."""
    graph = load_from_string(open_network(path, any_game=True).content).graph
    stored = {
        weights.name.removeprefix(_PREFIX): torch.tensor(numpy_helper.to_array(weights))
        for weights in graph.initializer
        if weights.name.startswith(_PREFIX)
    }
    counters = {name: value for name, value in model.state_dict().items() if not value.dim()}
    try:
        model.load_state_dict(counters | stored)
    except RuntimeError:
        raise KosumiError(f"{path} is not a float32 network of the recipe's shape") from None
