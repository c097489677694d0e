"""The networks that come with Kosumi. Naming them here does not load ONNX Runtime."""

from pathlib import Path

BUNDLED = Path(__file__).with_name("kosumi.onnx")
ZERO = Path(__file__).with_name("kosumi-zero.onnx")  # learned from the rules alone
BUILT_IN = {"bundled": BUNDLED, "kosumi-zero": ZERO}  # by the names that users give
