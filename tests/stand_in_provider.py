"""An execution provider that computes on the CPU, and is as strict as DirectML."""

import threading
import time

import onnxruntime

STAND_IN = "DmlExecutionProvider"


def install(monkeypatch):
    """Returns the list that gains each session on the stand-in, with the `shapes` that it ran."""
    real, sessions, caller = onnxruntime.InferenceSession, [], threading.Lock()

    class Session(real):
        def __init__(self, content, options, providers, **keywords):
            assert not options.enable_mem_pattern
            super().__init__(content, options, ["CPUExecutionProvider"], **keywords)
            self.shapes = set()
            sessions.append(self)

        def get_providers(self):
            return [STAND_IN]

        def run(self, outputs, inputs):
            assert caller.acquire(blocking=False), "two threads called at once"
            try:
                time.sleep(0.001)  # Another thread gets the chance to call meanwhile.
                self.shapes.add(tuple(array.shape for array in inputs.values()))
                return super().run(outputs, inputs)
            finally:
                caller.release()

    def open_session(content, options, providers, **keywords):
        return (Session if providers == [STAND_IN] else real)(
            content, options, providers, **keywords
        )

    monkeypatch.setattr(onnxruntime, "InferenceSession", open_session)
    return sessions
