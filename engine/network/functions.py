"""The layers that ONNX lacks, as local functions. A converted network's file holds them all.

Any runtime can run a call by its body, and the int16 rewriter goes by its name. A sequence is
[batch, points, channels], and heads are [batch, heads, points, width].
"""

import onnx
import onnx.parser

DOMAIN, OPSET = "kosumi.functions", 18

# A function comes after those that it calls. Files from release 0.1.0 spell these bodies out, and
# the int16 rewriter finds them there, so a new body needs a new name.
_DEFINITIONS = """
SiLU (x) => (y) {
    gate = Sigmoid(x)
    y = Mul(x, gate)
}

# ONNX has a Mish, but ONNX Runtime vectorises only the sigmoid.
# tanh(softplus(x)) is 2 / (1 + sigmoid(-x)^2) - 1.
Mish (x) => (y) {
    one = Constant<value = float {1}>()
    two = Constant<value = float {2}>()
    negated = Neg(x)
    falling = Sigmoid(negated)
    square = Mul(falling, falling)
    divisor = Add(square, one)
    quotient = Div(two, divisor)
    gate = Sub(quotient, one)
    y = Mul(x, gate)
}

RMSNorm (x, axes, epsilon, gain) => (y) {
    two = Constant<value = float {2}>()
    square = Pow(x, two)
    mean = ReduceMean(square, axes)
    padded = Add(mean, epsilon)
    root = Sqrt(padded)
    unit = Div(x, root)
    y = Mul(unit, gain)
}

ToSequence (planes) => (sequence) {
    shape = Constant<value = int64[3] {0, 0, -1}>()
    flat = Reshape(planes, shape)
    sequence = Transpose<perm = [0, 2, 1]>(flat)
}

# `sides` is the board's height and width.
ToPlanes (sequence, sides) => (planes) {
    kept = Constant<value = int64[2] {0, 0}>()
    shape = Concat<axis = 0>(kept, sides)
    flat = Transpose<perm = [0, 2, 1]>(sequence)
    planes = Reshape(flat, shape)
}

# `shape` is 0, 0, the number of heads and their width.
Heads (sequence, weights, shape) => (heads) {
    flat = MatMul(sequence, weights)
    split = Reshape(flat, shape)
    heads = Transpose<perm = [0, 2, 1, 3]>(split)
}

# Each pair of channels turns by an angle, given for [heads, points, pairs].
RotatedHeads (sequence, x_weights, y_weights, shape, cosines, sines) => (heads) {
    x = kosumi.functions.Heads(sequence, x_weights, shape)
    y = kosumi.functions.Heads(sequence, y_weights, shape)
    x_cosine = Mul(x, cosines)
    y_sine = Mul(y, sines)
    new_x = Sub(x_cosine, y_sine)
    x_sine = Mul(x, sines)
    y_cosine = Mul(y, cosines)
    new_y = Add(x_sine, y_cosine)
    heads = Concat<axis = 3>(new_x, new_y)
}

AttentionBlock (
    sequence, epsilon, gain, query_x, query_y, key_x, key_y, value, output,
    pair_shape, value_shape, cosines, sines
) => (sum) {
    axes = Constant<value = int64[1] {-1}>()
    shape = Constant<value = int64[3] {0, 0, -1}>()
    normal = kosumi.functions.RMSNorm(sequence, axes, epsilon, gain)
    queries = kosumi.functions.RotatedHeads(normal, query_x, query_y, pair_shape, cosines, sines)
    keys = kosumi.functions.RotatedHeads(normal, key_x, key_y, pair_shape, cosines, sines)
    values = kosumi.functions.Heads(normal, value, value_shape)
    columns = Transpose<perm = [0, 1, 3, 2]>(keys)
    logits = MatMul(queries, columns)
    shares = Softmax(logits)
    mixed = MatMul(shares, values)
    by_point = Transpose<perm = [0, 2, 1, 3]>(mixed)
    joined = Reshape(by_point, shape)
    branch = MatMul(joined, output)
    sum = Add(sequence, branch)
}

SwiGLUBlock (sequence, epsilon, gain, signal, gate, output) => (sum) {
    axes = Constant<value = int64[1] {-1}>()
    normal = kosumi.functions.RMSNorm(sequence, axes, epsilon, gain)
    signals = MatMul(normal, signal)
    gates = MatMul(normal, gate)
    activated = kosumi.functions.SiLU(signals)
    hidden = Mul(activated, gates)
    branch = MatMul(hidden, output)
    sum = Add(sequence, branch)
}
"""
_HEADER = f'<domain: "{DOMAIN}", opset_import: ["" : {OPSET}, "{DOMAIN}" : 1]>'
FUNCTIONS = {
    function.name: function
    for text in _DEFINITIONS.split("\n\n")
    for function in [onnx.parser.parse_function(f"{_HEADER}\n{text}")]
}


def define_functions(model: onnx.ModelProto) -> None:
    """Add the definitions to a model, so that its nodes may call them."""
    model.opset_import.add(domain=DOMAIN, version=1)
    model.functions.extend(FUNCTIONS.values())
