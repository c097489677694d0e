import onnxruntime
import pytest

from kosumi.engine.network import devices
from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.evaluator import PLAIN_OUTPUTS, Batch
from kosumi.engine.network.loading import load_network
from kosumi.engine.network.metadata import NetworkError
from kosumi.engine.network.runtime import CPU, Network
from tests import stand_in_provider
from tests.helpers import engine_of, played, searched
from tests.stand_in_provider import STAND_IN


@pytest.fixture
def sessions(monkeypatch):
    return stand_in_provider.install(monkeypatch)


def test_a_search_on_many_threads_gives_each_session_one_shape_and_one_caller(sessions):
    engine = engine_of(Network(BUNDLED.read_bytes(), STAND_IN), threads=4, batch_size=3)
    position = played("C3", 5)
    assert searched(engine, position, 400).root.visits >= 400
    engine.evaluate(position)
    searched(engine, played("B2", 5), 20)
    shapes = [session.shapes for session in sessions]
    assert shapes == [{((rows, 22, 5, 5), (rows, 19))} for rows in (4, 1)]


@pytest.mark.usefixtures("sessions")
@pytest.mark.parametrize("count", [1, 3, 5])
def test_padding_changes_no_output(count):
    outputs = []
    for provider in (CPU, STAND_IN):
        batch = Batch(Network(BUNDLED.read_bytes(), provider), 5, 5, 5, PLAIN_OUTPUTS)
        for row, move in enumerate(["A1", "B2", "C3", "B4", "E2"]):
            batch.planes[row], batch.scalars[row] = batch.network.features.encode(played(move, 5))
        batch.run(count)
        outputs.append(batch.outputs)
    for name in PLAIN_OUTPUTS:
        assert outputs[1][name] == pytest.approx(outputs[0][name], abs=1e-4)


@pytest.mark.filterwarnings("ignore:Specified provider")
def test_a_provider_that_cannot_start_names_the_missing_library(monkeypatch, capsys):
    if devices.CUDA in onnxruntime.get_available_providers():
        pytest.skip("this ONNX Runtime has CUDA")
    said = "Failed to load libcudnn.so.9: no such file\nPlease install CUDA."
    monkeypatch.setattr(onnxruntime, "preload_dlls", lambda: print(said))
    devices.load_libraries.cache_clear()
    with pytest.raises(NetworkError, match=r"CUDA\w+ could not start: .* libcudnn\.so\.9$"):
        load_network(provider=devices.CUDA)
    devices.load_libraries.cache_clear()
    assert not capsys.readouterr().out  # A client would take it for a reply.
