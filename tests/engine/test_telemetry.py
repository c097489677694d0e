import os
import subprocess
import sys

import pytest

# Stops at the import of ONNX Runtime, so that the library never loads with its telemetry on.
REPORT_AT_IMPORT = """
import os, sys

def report(event, arguments):
    if event == "import" and arguments[0].partition(".")[0] == "onnxruntime":
        print(os.environ.get("ORT_DISABLE_TELEMETRY"), flush=True)
        os._exit(0)

sys.addaudithook(report)
"""


def setting_at_import(code, **given):
    environment = {k: v for k, v in os.environ.items() if k != "ORT_DISABLE_TELEMETRY"} | given
    command = [sys.executable, "-c", REPORT_AT_IMPORT + code]
    return subprocess.run(command, env=environment, capture_output=True, text=True).stdout.strip()


@pytest.mark.parametrize(
    "code",
    [
        "from kosumi import Engine; Engine()",
        "import kosumi.training.selfplay.worker",  # all that a worker or a Ray actor imports
        "import kosumi.engine.network.loading",
    ],
)
def test_telemetry_is_off_before_onnx_runtime_loads(code):
    assert setting_at_import(code) == "1"


def test_a_user_may_turn_telemetry_on():
    assert (
        setting_at_import("from kosumi import Engine; Engine()", ORT_DISABLE_TELEMETRY="0") == "0"
    )
