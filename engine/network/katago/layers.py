"""KataGo's layers as its files store them. Each reader is told the channels that it must fit."""

from typing import NamedTuple

import numpy as np

from kosumi.engine.network.description import NetworkError
from kosumi.engine.network.katago.tokens import Tokens
from kosumi.engine.network.runtime import Floats

MAX_CHANNELS = 16384
ACTIVATIONS = ("identity", "relu", "mish", "silu")


class Affine(NamedTuple):
    """A batch norm at inference: a scale and a shift for each channel."""

    scale: Floats
    shift: Floats


class Layers:
    def __init__(self, tokens: Tokens, version: int) -> None:
        self.tokens, self.version = tokens, version

    def channels(self, what: str, expected: int | None = None) -> int:
        return self.tokens.integer(what, expected or 1, expected or MAX_CHANNELS)

    def reserved(self, count: int) -> None:
        for _ in range(count):
            self.tokens.integer("an option that this version of Kosumi does not know", 0, 0)

    def convolution(self, inputs: int, outputs: int | None = None) -> Floats:
        """[outputs, inputs, height, width]"""
        name = self._name()
        kernel = [self.tokens.integer(f"the kernel size of {name}", 1, 9) for _ in range(2)]
        if not all(side % 2 for side in kernel):
            raise NetworkError(f"{name} has a kernel of even size")
        shape = self._inputs_and_outputs(name, inputs, outputs)
        for _ in range(2):
            self.tokens.integer(f"the dilation of {name}", 1, 1)
        return self.tokens.floats(*kernel, *shape).transpose(3, 2, 0, 1)

    def matrix(self, inputs: int, outputs: int | None = None) -> Floats:
        """[inputs, outputs]"""
        return self.tokens.floats(*self._inputs_and_outputs(self._name(), inputs, outputs))

    def bias(self, channels: int) -> Floats:
        return self.tokens.floats(self.channels(f"the width of {self._name()}", channels))

    def batch_norm(self, channels: int) -> Affine:
        name, epsilon = self.norm_header(channels)
        has_scale, has_shift = (self.tokens.flag(f"a flag of {name}") for _ in range(2))
        mean, variance = (self.tokens.floats(channels) for _ in range(2))
        if variance.min() + epsilon <= 0:
            raise NetworkError(f"{name} has a negative variance")
        scale = (self.tokens.floats(channels) if has_scale else 1) / np.sqrt(variance + epsilon)
        shift = (self.tokens.floats(channels) if has_shift else 0) - scale * mean
        return Affine(scale.astype(np.float32), shift.astype(np.float32))

    def norm_header(self, channels: int) -> tuple[str, float]:
        """The name and the epsilon."""
        name = self._name()
        self.channels(f"the width of {name}", channels)
        return name, self.tokens.positive(f"the epsilon of {name}")

    def activation(self) -> str:
        name = self._name()
        if self.version < 11:
            return "relu"
        kind = self.tokens.word()
        if kind.removeprefix("ACTIVATION_").lower() not in ACTIVATIONS:
            raise NetworkError(f"{name} is an unsupported activation, {kind[:40]!a}")
        return kind.removeprefix("ACTIVATION_").lower()

    def _name(self) -> str:
        return ascii(self.tokens.word()[:80])

    def _inputs_and_outputs(self, name: str, inputs: int, outputs: int | None) -> tuple[int, int]:
        return (
            self.channels(f"the input width of {name}", inputs),
            self.channels(f"the output width of {name}", outputs),
        )
