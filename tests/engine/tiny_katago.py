"""Writes a random network in KataGo's format, and evaluates one position with it in plain numpy.

Each method appends a layer to the file and applies it. Activations are [height, width, channels].
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

ACTIVATIONS = {
    "RELU": lambda x: np.maximum(x, 0),
    "MISH": lambda x: x * np.tanh(np.logaddexp(0, x)),
    "SILU": lambda x: x / (1 + np.exp(-x)),
}
WIDTH = 8


class TinyKataGo:
    """A block is a kind's name, or a list of blocks for a nested bottleneck."""

    def __init__(
        self,
        planes,
        scalars,
        version,
        blocks,
        *,
        activation="RELU",
        binary=True,
        scaled=True,
        last_norm=None,
        untaxed_territory=False,
    ):
        self.version, self.activation, self.binary, self.scaled = (
            version,
            activation,
            binary,
            scaled,
        )
        self.random, self.content = np.random.default_rng(version), b""
        self.words("tiny", version, 22, 19, *[20, 20, 20, 20, 40, 0.25, 150] * (version >= 13))
        scalars, profile = scalars[:19], scalars[19:]
        options = [int(len(profile) > 0), 0, int(untaxed_territory), 0, 0, 0, 0, 0]
        self.words(*options * (version >= 15), "trunk", len(blocks), *[WIDTH] * 5)
        self.words(*[int(last_norm is not None), 0, 0, 0, 0, 0] * (version >= 15))
        x = self.convolve(planes.transpose(1, 2, 0), WIDTH, 5) + self.multiply(scalars, WIDTH)
        if len(profile):
            self.words("metadata", len(profile))
            hidden = self.activate(self.dense(self.activate(self.dense(profile, 6)), 6))
            x = x + self.multiply(hidden, WIDTH)
        x = self.stack(x, blocks)
        x = self.activate(self.norm(x) if last_norm is None else self.last_rms_norm(x, last_norm))
        self.policy = self.policy_head(x)
        self.value_head(x)

    def words(self, *words):
        self.content += "".join(f"{word}\n" for word in words).encode()

    def floats(self, values):
        values = values.astype("<f4")
        text = " ".join(map(str, values.ravel())).encode()
        self.content += (b"@BIN@" + values.tobytes() if self.binary else text) + b"\n"
        return values.astype(float)

    def weights(self, *shape):
        return self.floats(self.random.normal(size=shape) / np.prod(shape[:-1]) ** 0.5)

    def convolve(self, x, outputs, kernel):
        self.words("conv", kernel, kernel, x.shape[-1], outputs, 1, 1)
        padded = np.pad(x, [(kernel // 2,) * 2] * 2 + [(0, 0)])
        windows = sliding_window_view(padded, (kernel, kernel), (0, 1))
        return np.einsum(
            "hwiyx,yxio->hwo", windows, self.weights(kernel, kernel, x.shape[-1], outputs)
        )

    def multiply(self, x, outputs):
        self.words("matmul", x.shape[-1], outputs)
        return x @ self.weights(x.shape[-1], outputs)

    def dense(self, x, outputs):
        x = self.multiply(x, outputs)
        self.words("bias", outputs)
        return x + self.weights(outputs)

    def norm(self, x):
        channels = x.shape[-1]
        self.words("norm", channels, 1e-20, int(self.scaled), 1)
        mean = self.weights(channels)
        x = (x - mean) / self.floats(self.random.uniform(1, 1 + self.scaled, channels)) ** 0.5
        return x * (self.weights(channels) if self.scaled else 1) + self.weights(channels)

    def rms_norm(self, x, axis=-1, options=()):
        self.words("rms", x.shape[-1], 1e-6, *options)
        return x / np.sqrt((x**2).mean(axis, keepdims=True) + 1e-6) * self.weights(x.shape[-1])

    def last_rms_norm(self, x, kind):
        is_spatial = kind == "spatial"
        return self.rms_norm(x, None if is_spatial else -1, (int(is_spatial), 0)) + self.weights(
            WIDTH
        )

    def activate(self, x):
        self.words("activation", *[f"ACTIVATION_{self.activation}"] * (self.version >= 11))
        return ACTIVATIONS[self.activation](x)

    def pool(self, x, for_value=False):
        mean, offset = x.mean((0, 1)), (np.sqrt(x[..., 0].size) - 14) / 10
        third = mean * (offset**2 - 0.1) if for_value else x.max((0, 1))
        return np.concatenate([mean, mean * offset, third])

    def with_pooled_bias(self, x, kernel):
        local = self.convolve(x, WIDTH, kernel)
        pooled = self.pool(self.activate(self.norm(self.convolve(x, 4, kernel))))
        return self.activate(self.norm(local + self.multiply(pooled, WIDTH))), pooled

    def stack(self, x, blocks):
        for block in blocks:
            x = x + (self.nested(x, block) if isinstance(block, list) else getattr(self, block)(x))
        return x

    def ordinary(self, x):
        self.words("ordinary_block", "block")
        hidden = self.convolve(self.activate(self.norm(x)), WIDTH + 2, 3)
        return self.convolve(self.activate(self.norm(hidden)), x.shape[-1], 3)

    def pooling(self, x):
        self.words("gpool_block", "block")
        return self.convolve(
            self.with_pooled_bias(self.activate(self.norm(x)), 3)[0], x.shape[-1], 3
        )

    def nested(self, x, blocks):
        self.words("nested_bottleneck_block", "block", len(blocks))
        inner = self.stack(self.convolve(self.activate(self.norm(x)), 12, 1), blocks)
        return self.convolve(self.activate(self.norm(inner)), x.shape[-1], 1)

    def attention(self, x, learned=False):
        height, width, channels = x.shape
        self.words("transformer_attention_block", "block", 4, 2, 8, 3, 1, int(learned))
        flat = self.rms_norm(x).reshape(-1, channels)
        query, key, value = (
            self.multiply(flat, heads * size).reshape(-1, heads, size).repeat(4 // heads, 1)
            for heads, size in ((4, 8), (2, 8), (2, 3))
        )
        output = self.multiply(np.eye(12), channels)
        rows, columns = np.divmod(np.arange(height * width)[:, None, None], width)
        if learned:
            self.words("frequencies", 2, 4, 2)
            frequencies = self.weights(2, 4, 2).repeat(2, 0)
            angles = columns * frequencies[..., 0] + rows * frequencies[..., 1]
        else:
            self.words("theta", 100)
            angles = np.concatenate([rows * [1, 0.1], columns * [1, 0.1]], 2)
        query, key = (part.view(complex) * np.exp(1j * angles) for part in (query, key))
        weights = np.exp(np.einsum("qhp,khp->hqk", query, key.conj()).real / 8**0.5)
        mixed = np.einsum("hqk,khv->qhv", weights / weights.sum(-1, keepdims=True), value)
        return mixed.reshape(height, width, 12) @ output

    def learned_attention(self, x):
        return self.attention(x, learned=True)

    def unrotated_attention(self, x):
        self.words("transformer_attention_block", "block", 2, 2, 5, 3, 0, 0)
        flat = self.rms_norm(x).reshape(-1, x.shape[-1])
        query, key, value = (self.multiply(flat, 2 * n).reshape(-1, 2, n) for n in (5, 5, 3))
        weights = np.exp(np.einsum("qhp,khp->hqk", query, key) / 5**0.5)
        mixed = np.einsum("hqk,khv->qhv", weights / weights.sum(-1, keepdims=True), value)
        return self.multiply(mixed.reshape(*x.shape[:2], 6), x.shape[-1])

    def feed_forward(self, x):
        self.words("transformer_ffn_block", "block", x.shape[-1], 16, 1)
        normalised = self.rms_norm(x)
        hidden = ACTIVATIONS["SILU"](self.multiply(normalised, 16)) * self.multiply(normalised, 16)
        return self.multiply(hidden, x.shape[-1])

    def policy_head(self, x):
        policies = 4 if self.version == 16 else 2 if self.version >= 12 else 1
        self.words("policy", *[policies, 0, 0, 0] * (self.version >= 17))
        hidden, pooled = self.with_pooled_bias(x, 1)
        moves = self.convolve(hidden, policies, 1)
        if self.version >= 15:
            pooled = self.activate(self.dense(pooled, WIDTH))
        return np.append(moves[..., 0], self.multiply(pooled, policies)[0])

    def value_head(self, x):
        self.words("value", *[0, 0, 0] * (self.version >= 17))
        x = self.activate(self.norm(self.convolve(x, 4, 1)))
        hidden = self.activate(self.dense(self.pool(x, for_value=True), 5))
        odds = np.exp(self.dense(hidden, 3))
        self.win, self.loss, self.no_result = odds / odds.sum()
        self.lead = 20 * self.dense(hidden, 6 if self.version >= 9 else 4)[2] * (1 - self.no_result)
        self.ownership = np.tanh(self.convolve(x, 1, 1)).ravel()


def write_human_network(path):
    tiny = TinyKataGo(np.zeros((22, 3, 3)), np.zeros(19 + 192), 15, ["ordinary"], activation="MISH")
    path.write_bytes(tiny.content)
    return path
