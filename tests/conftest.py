import ctypes
import socket
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.file import NetworkFile
from kosumi.engine.network.katago.convert import convert
from kosumi.engine.network.loading import open_network, remember_precision
from kosumi.engine.network.runtime import Network
from tests.engine.tiny_katago import TinyKataGo, write_human_network

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")

if sys.platform == "win32" and hasattr(ctypes.WinDLL("ntdll"), "wine_get_version"):
    vars(sys.modules["_winapi"]).pop("CopyFile2", None)  # Wine 8 aborts if shutil calls it.


@pytest.fixture(scope="session", autouse=True)
def closed_address(tmp_path_factory):
    """No test reads the user's networks, and a stray download meets a port of ours that refuses."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{closed.getsockname()[1]}"
        patch.setenv("KOSUMI_HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("KOSUMI_MIRROR", address)
        patch.setenv("no_proxy", "127.0.0.1,localhost")
        yield address


@pytest.fixture(autouse=True)
def private_folders(tmp_path, tmp_path_factory, monkeypatch):
    """The bundled network's precision is settled, so that no test depends on a timing."""
    monkeypatch.setenv("KOSUMI_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("KOSUMI_CACHE", str(tmp_path_factory.mktemp("cache")))
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]))
    remember_precision(NetworkFile(BUNDLED), "int16")


@pytest.fixture
def private_cache(tmp_path, monkeypatch):
    """One that does not exist yet."""
    monkeypatch.setenv("KOSUMI_CACHE", str(tmp_path / "empty cache"))
    return tmp_path / "empty cache"


@pytest.fixture(scope="session")
def bundled():
    return open_network()


@pytest.fixture(scope="session")
def human_file(tmp_path_factory):
    """A tiny random network of human style."""
    return write_human_network(tmp_path_factory.mktemp("human") / "human.bin")


@pytest.fixture(scope="session")
def human(human_file):
    return Network(convert(human_file.read_bytes()))


@pytest.fixture(scope="session")
def tiny_katago():
    """An ordinary one, which has the input for an advantage."""
    return Network(
        convert(TinyKataGo(np.zeros((22, 3, 3)), np.zeros(19), 15, ["ordinary"]).content)
    )
