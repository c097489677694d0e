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


@pytest.mark.parametrize(("setting", "calls"), [("1", "off"), ("0", "")])
def test_event_tracing_on_windows_is_turned_off_by_the_same_setting(setting, calls):
    code = (
        "import kosumi, onnxruntime as runtime;"
        "runtime.disable_telemetry_events = lambda: print('off');"
        f"import os; os.environ['ORT_DISABLE_TELEMETRY'] = '{setting}';"  # too late to turn it on
        "import kosumi.engine.network.runtime"
    )
    environment = os.environ | {"ORT_DISABLE_TELEMETRY": "1"}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True)
    assert (done.returncode, done.stdout.decode().strip()) == (0, calls)
