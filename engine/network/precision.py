"""The choice of arithmetic. It stands alone so that naming it does not load ONNX Runtime."""

import os
from enum import StrEnum

from kosumi.engine.errors import KosumiError
from kosumi.native.kernels.layers import INSTRUCTION_SETS


class Precision(StrEnum):
    AUTO = "auto"
    INT16 = "int16"
    MIXED = "mixed"
    INT8 = "int8"
    FLOAT32 = "float32"


ON_KERNELS = (Precision.INT16, Precision.MIXED)  # The others run on ONNX Runtime's operators.


def instruction_set() -> str:
    """Name the int16 kernels' instruction set: the user's choice, or the processor's best."""
    name = os.environ.get("KOSUMI_KERNELS") or INSTRUCTION_SETS[-1]
    if name not in INSTRUCTION_SETS:
        raise KosumiError(
            f"KOSUMI_KERNELS is {name[:40]!a}; this processor runs {', '.join(INSTRUCTION_SETS)}"
        )
    return name
