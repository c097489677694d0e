"""Weights on int8's grid, rounded so that a layer's output changes as little as it can.

A layer's inputs are much like each other, so the error of one weight can be made good by those
that are not yet rounded (Frantar et al., 2022).
"""

import copy
from collections.abc import Iterable, Mapping

import numpy as np
import onnx
from numpy.lib.stride_tricks import sliding_window_view
from onnx import TensorProto, helper, numpy_helper

from kosumi.engine.network.runtime import Floats, open_session

WEIGHT_STEPS = 64  # on each side of zero
WHOLE_BOARD_WEIGHT = 10.0  # an error that all points share adds up in the score; others cancel
DAMPING = 0.001  # of the inputs' mean square, against trusting the sample too far


class InputMoments:
    """The second moments of a convolution's inputs, with channels and offsets independent."""

    def __init__(self, channels: int, kernel: tuple[int, int]) -> None:
        self._kernel, offsets = kernel, kernel[0] * kernel[1]
        self._channels, self._offsets = np.zeros((channels,) * 2), np.zeros((offsets,) * 2)
        self._board_means: list[Floats] = []  # each [boards, channels * offsets]

    def add(self, planes: Floats) -> None:
        """Count a batch of inputs, [boards, channels, height, width]."""
        boards, channels, height, width = planes.shape
        points = planes.swapaxes(0, 1).reshape(channels, -1)
        self._channels += points @ points.T / (height * width)
        padded = np.pad(planes, [(0, 0), (0, 0), *((side // 2,) * 2 for side in self._kernel)])
        windows = sliding_window_view(padded, self._kernel, (2, 3))
        shifted = np.moveaxis(windows, (4, 5), (0, 1)).reshape(len(self._offsets), -1)
        self._offsets += shifted @ shifted.T / (height * width)
        means = shifted.reshape(len(shifted), boards, channels, -1).mean(3)
        self._board_means.append(np.moveaxis(means, 0, 2).reshape(boards, -1))

    def matrix(self) -> Floats:
        """Return the matrix for which `e @ matrix @ e` is the harm done by a filter's errors e."""
        local = np.kron(self._channels, self._offsets) / max(self._channels.trace(), 1e-30)
        means = np.concatenate(self._board_means).astype(float)
        damping = DAMPING * (local.diagonal().mean() or 1) * np.eye(len(local))
        matrix: Floats = local + damping + WHOLE_BOARD_WEIGHT * means.T @ means
        return matrix


def rounded_kernels(
    model: onnx.ModelProto, layers: list[str], feeds: Iterable[Mapping[str, Floats]]
) -> dict[str, Floats]:
    """Round the convolutions among these layers, and return their weights by name."""
    probe = copy.deepcopy(model)
    graph = probe.graph
    stored = {weights.name: weights for weights in graph.initializer}
    convolutions = [node for node in graph.node if node.op_type == "Conv" and node.name in layers]
    kernels = {node.input[1]: numpy_helper.to_array(stored[node.input[1]]) for node in convolutions}
    moments = {name: InputMoments(k.shape[1], k.shape[2:]) for name, k in kernels.items()}
    taps = [f"{node.name}/input" for node in convolutions]
    for node, tap in zip(convolutions, taps, strict=True):
        graph.node.append(helper.make_node("Identity", node.input[:1], [tap]))
        graph.output.append(helper.make_tensor_value_info(tap, TensorProto.FLOAT, None))
    session = open_session(probe.SerializeToString())
    for feed in feeds if taps else ():
        for node, planes in zip(convolutions, session.run(taps, feed), strict=True):
            moments[node.input[1]].add(planes)
    return {name: rounded(kernel, moments[name]) for name, kernel in kernels.items()}


def rounded(kernel: Floats, moments: InputMoments) -> Floats:
    """Round [filters, channels, height, width], each filter to a grid of its own."""
    harm = moments.matrix()
    order = harm.diagonal().argsort()  # rounded from the last, so the weakest inputs are left over
    amends = np.linalg.cholesky(harm[np.ix_(order, order)])
    amends = np.ascontiguousarray((amends / amends.diagonal()).T, np.float32)
    step = np.maximum(abs(kernel).max((1, 2, 3)), 1e-30) / WEIGHT_STEPS
    exact = kernel.reshape(len(kernel), -1).T[order] / step  # [inputs, filters]
    # A filter's largest weight must stay so, as the quantiser finds the grid from it.
    is_largest = abs(exact) == abs(exact).max(0)
    steps, errors = np.empty_like(exact), np.zeros_like(exact)
    for index in reversed(range(len(exact))):
        owed = amends[index, index:] @ errors[index:]
        wanted = np.where(is_largest[index], exact[index], exact[index] + owed)
        steps[order[index]] = wanted.round().clip(-WEIGHT_STEPS, WEIGHT_STEPS)
        errors[index] = exact[index] - steps[order[index]]
    result: Floats = (steps * step).T.reshape(kernel.shape)
    return result
