"""Random layers with their inputs, and what ONNX Runtime's own operators make of them."""

from dataclasses import dataclass, field

import numpy as np
import onnx.parser
from hypothesis import strategies as st

from kosumi.engine.network.runtime import open_session
from kosumi.native.kernels.layers import ACTIVATIONS, Layer

FORMULAS = {
    "identity": "output = Identity(normed)",
    "relu": "output = Relu(normed)",
    "mish": "output = Mish(normed)",
    "silu": "s = Sigmoid(normed)\noutput = Mul(normed, s)",
    "swiglu": "s = Sigmoid(normed)\nopen = Mul(normed, s)\noutput = Mul(open, gates)",
}
# All ones, and ones of either sign, are the worst that a sum can meet.
FILLS = {
    "normal": lambda random, shape: random.normal(size=shape),
    "ones": lambda random, shape: np.ones(shape),
    "signs": lambda random, shape: random.choice([-1, 1], shape),
    "spikes": lambda random, shape: random.normal(size=shape) * (random.random(shape) < 0.05),
}
SIDES = st.one_of(st.integers(1, 11), st.sampled_from([13, 19, 25]))
CHANNELS = st.one_of(st.integers(1, 70), st.sampled_from([16, 32, 64]))


@dataclass
class Case:
    """Arrays are channels-last. `header` holds the fields of a Layer in kernels.h."""

    header: dict
    input: np.ndarray
    expected: dict  # the output, and a convolution's sum
    tolerance: float
    weights: list = field(default_factory=list)  # filters, bias, scale, shift
    residual: np.ndarray | None = None
    tables: list = field(default_factory=list)  # cosines, sines

    def layer(self, instruction_set):
        header = self.header
        if not self.weights:
            heads = header["heads"]
            widths = header["key_width"], header["outputs"] // heads
            return Layer.attention(instruction_set, heads, *widths)
        options = {"activation": ACTIVATIONS[header["activation"]], "epsilon": header["epsilon"]}
        return Layer.convolution(instruction_set, *self.weights, **options, bits=header["bits"])

    def check(self, found):
        for name, expected in self.expected.items():
            assert np.isfinite(expected).all()
            error = abs(found[name].reshape(expected.shape) - expected).max(initial=0)
            assert error <= self.tolerance, name


def by_onnx_runtime(text, outputs, **inputs):
    def declared(names, ranks):
        return ", ".join(f"float[{','.join('?' * ranks[name])}] {name}" for name in names)

    ranks = {name: array.ndim for name, array in inputs.items()} | dict.fromkeys(outputs, 4)
    signature = f"({declared(inputs, ranks)}) => ({declared(outputs, ranks)})"
    header = '<ir_version: 9, opset_import: ["" : 18]>'
    model = onnx.parser.parse_model(f"{header} reference {signature} {{ {text} }}")
    results = open_session(model.SerializeToString()).run(outputs, inputs)
    return dict(zip(outputs, results, strict=True))


def floats(*arrays):
    return [np.asarray(array, np.float32) for array in arrays]


def convolution(
    shape, outputs, kernel, activation="identity", *, fill="normal", size=1.0, epsilon=0.0,
    residual=None, bits=16, seed=0,
):  # fmt: skip
    """`shape` is the input's, and `size` its magnitude. `residual` says over what that varies."""
    random, inputs = np.random.default_rng(seed), shape[3]
    count = outputs * (2 if activation == "swiglu" else 1)
    x, filters = floats(
        size * FILLS[fill](random, shape),
        FILLS[fill](random, (count, inputs, kernel, kernel)) / kernel / inputs**0.5,
    )
    size = 1 if epsilon else size
    bias, scale, shift = floats(*(random.normal(size=n) for n in (count, outputs, outputs)))
    bias, shift = bias * np.float32(size), shift * np.float32(size)
    sizes = {"boards": (shape[0], 1, 1), "points": (1, *shape[1:3]), "both": shape[:3]}
    [added] = floats(size * random.normal(size=(*sizes[residual], outputs)) if residual else [0])
    normalise = f"""
        last = Constant<value_ints = [3]>()
        epsilon = Constant<value_float = {epsilon:.9f}>()
        squares = Mul(x, x)
        mean = ReduceMean(squares, last)
        padded = Add(mean, epsilon)
        root = Sqrt(padded)
        seen = Div(x, root)"""
    text = f"""{normalise if epsilon else "seen = Identity(x)"}
        planes = Transpose<perm = [0, 3, 1, 2]>(seen)
        convolved = Conv<pads = {[kernel // 2] * 4}>(planes, filters, bias)
        products = Transpose<perm = [0, 2, 3, 1]>(convolved)
        {"signals, gates = Split<axis = 3, num_outputs = 2>(products)" * (count > outputs)}
        sum = Add({"signals" if count > outputs else "products"}, added)
        scaled = Mul(sum, scale)
        normed = Add(scaled, shift)
        {FORMULAS[activation]}"""
    arrays = {"filters": filters, "bias": bias, "scale": scale, "shift": shift, "added": added}
    found = by_onnx_runtime(text, ["output", "sum", "products", "normed"], x=x, **arrays)
    # Rounding is in proportion to the norms of a point's inputs and of a filter.
    point = inputs**0.5 if epsilon else np.linalg.norm(x.astype(float), axis=3).max(initial=0)
    reach = point * np.linalg.norm(filters.reshape(count, -1), axis=1).max() + size
    gain = max(1, abs(scale).max())
    if count > outputs:
        gain *= abs(found["products"]).max(initial=1) + abs(found["normed"]).max(initial=1)
    header = {"kind": 1, "inputs": inputs, "outputs": outputs, "kernel": kernel}
    header |= {"activation": ACTIVATIONS.index(activation), "epsilon": epsilon, "bits": bits}
    expected = {name: found[name] for name in ("output", "sum")}
    tolerance = (2e-2 if bits == 8 else 1e-4 if kernel == 1 else 1.5e-3) * reach * gain
    return Case(
        header, x, expected, tolerance, [filters, bias, scale, shift], added if residual else None
    )


def attention(shape, heads, key_width, value_width, *, is_rotary=True, sharpness=1.0, seed=0):
    random, (boards, height, width) = np.random.default_rng(seed), shape
    q, k, v = floats(
        *(random.normal(size=(boards, height * width, heads, n)) for n in (key_width,) * 2),
        random.normal(size=(boards, height * width, heads, value_width)),
    )
    q *= sharpness / key_width**0.5
    x = np.concatenate([q, k, v], 3).reshape(boards, height, width, -1)
    q, k, v = (array.swapaxes(1, 2) for array in (q, k, v))
    tables = []
    if is_rotary:
        angles = random.normal(size=(heads, height * width, key_width // 2))
        tables = floats(np.cos(angles), np.sin(angles))
        halves = (np.split(array, 2, 3) for array in (q, k))
        turned = ((first + 1j * second) * np.exp(1j * angles) for first, second in halves)
        q, k = floats(*(np.concatenate([each.real, each.imag], 3) for each in turned))
    text = """
        keys = Transpose<perm = [0, 1, 3, 2]>(k)
        logits = MatMul(q, keys)
        weights = Softmax(logits)
        mixed = MatMul(weights, v)
        output = Transpose<perm = [0, 2, 1, 3]>(mixed)"""
    header = {"kind": 2, "inputs": x.shape[3], "outputs": heads * value_width}
    header |= {"heads": heads, "key_width": key_width}
    expected = by_onnx_runtime(text, ["output"], q=q, k=k, v=v)
    return Case(header, x, expected, 1e-3 * max(1, sharpness), tables=tables)


@st.composite
def convolutions(draw):
    kernel = draw(st.sampled_from([1, 1, 3, 3, 5]))
    activation = draw(st.sampled_from(ACTIVATIONS if kernel == 1 else ACTIVATIONS[:-1]))
    return convolution(
        (draw(st.integers(1, 5)), draw(SIDES), draw(SIDES), draw(CHANNELS)),
        draw(CHANNELS),
        kernel,
        activation,
        fill=draw(st.sampled_from(list(FILLS))),
        size=draw(st.sampled_from([1, 1, 1e-12, 100, 1e12])),
        epsilon=draw(st.sampled_from([0, 1e-6, 1])) if kernel == 1 else 0,
        residual=draw(st.sampled_from([None, "boards", "points", "both"])),
        bits=draw(st.sampled_from([8, 16])) if kernel == 1 else 16,
        seed=draw(st.integers(0, 99)),
    )


@st.composite
def attentions(draw):
    is_rotary = draw(st.booleans())
    return attention(
        (draw(st.integers(1, 2)), draw(SIDES), draw(SIDES)),
        draw(st.integers(1, 3)),
        draw(st.integers(1, 35)) * (1 + is_rotary),
        draw(CHANNELS),
        is_rotary=is_rotary,
        sharpness=draw(st.sampled_from([0, 1, 5, 100])),
        seed=draw(st.integers(0, 99)),
    )


CASES = st.one_of(convolutions(), convolutions(), convolutions(), attentions())
