"""The kernels under sanitizers, and on an emulated arm64. Any compiler's warning is a failure."""

import shutil
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings

from kosumi.native.kernels.layers import INSTRUCTION_SETS
from tests.native.layer_cases import CASES, attention, convolution

pytestmark = pytest.mark.slow

KERNELS = Path(__file__).parents[2] / "native/kernels"
HEADER = "instruction_set kind inputs outputs kernel activation epsilon heads key_width bits"
SANITIZERS = "-fsanitize=address,undefined,float-cast-overflow"


def program(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def build(folder, compiler, *flags):
    sources = [Path(__file__).with_name("run_layer.c"), *KERNELS.glob("targets/*.c")]
    sources += KERNELS / "dispatch.c", KERNELS / "team.c"
    strict = ["-Wall", "-Wextra", "-Werror", "-pthread", f"-I{KERNELS}"]
    command = [program(compiler), *strict, *flags, *sources, "-lm", "-o", folder / "run_layer"]
    subprocess.run(command, check=True)
    return folder / "run_layer"


def run(command, case):
    header = struct.pack("6if3i", *(case.header.get(name, 0) for name in HEADER.split()))
    strides = [0, 0]
    if (residual := case.residual) is not None:
        by_board, by_point = len(residual) > 1, residual[0, ..., 0].size > 1
        strides = [by_board * residual[0].size, by_point * residual.shape[3]]
    sizes = np.array([*case.input.shape[:3], *strides], np.int64)
    arrays = [*(case.weights or [None] * 4), sizes, case.input, residual]
    arrays += case.tables or [None] * 2
    parts = [header, *(b"" if array is None else array.tobytes() for array in arrays)]
    content = b"".join(struct.pack("q", len(part)) + part for part in parts)
    environment = {"ASAN_OPTIONS": "detect_leaks=0"}  # the runner frees nothing
    result = subprocess.run(command, input=content, capture_output=True, env=environment)
    assert (result.returncode, result.stderr.decode()) == (0, "")
    outputs = np.frombuffer(result.stdout, np.float32).reshape(len(case.expected), -1)
    return dict(zip(case.expected, outputs, strict=True))


def check_all(commands, examples):
    @settings(max_examples=examples)
    @given(CASES)
    @example(convolution((1, 1, 2, 65536), 1, 1, fill="spikes"))
    def check(case):
        for command in commands:
            case.check(run(command, case))

    check()
    for poison in (np.nan, np.inf, 3e38, None):
        for case in (
            convolution((1, 6, 6, 600), 3, 3, "mish", fill="ones"),
            convolution((1, 3, 3, 40), 3, 1, "relu", bits=8),
            attention((1, 3, 3), 1, 4, 4, sharpness=1e6),
        ):
            if poison:
                case.input[0, 1, 1] = poison
            for command in commands:
                assert np.isnan(run(command, case)["output"]).any() == bool(poison)


def test_sanitizers_find_nothing_on_any_path(tmp_path):
    runner = build(tmp_path, "clang", "-O0", SANITIZERS, "-fno-sanitize-recover=all")
    check_all([[runner, name] for name in INSTRUCTION_SETS], examples=20)


def test_a_team_has_no_data_race(tmp_path):
    runner = build(tmp_path, "clang", "-O0", "-fsanitize=thread")
    check_all([[runner, INSTRUCTION_SETS[-1]]], examples=15)


def test_neon_agrees_with_onnx_runtime(tmp_path):
    emulator = program("qemu-aarch64")
    runner = build(tmp_path, "aarch64-linux-gnu-gcc", "-O2", "-static")
    check_all([[emulator, runner, name] for name in ("neon", "neon-dotprod")], examples=20)
