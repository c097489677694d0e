"""The choice of arithmetic. It stands alone so that naming it does not load ONNX Runtime."""

from enum import StrEnum


class Precision(StrEnum):
    AUTO = "auto"
    INT8 = "int8"
    FLOAT32 = "float32"
