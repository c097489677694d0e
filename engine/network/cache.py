"""The user's cache of converted networks. Anything in it can be deleted and will be made again."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

from engine.files import write_atomically
from engine.network.description import NetworkError
from engine.network.runtime import Network

FORMAT_VERSION = 1  # raise it when conversion or quantisation would give other files


def cache_folder() -> Path:
    root = os.environ.get("KOSUMI_CACHE") or user_cache_path("kosumi")
    return Path(root, f"networks-{FORMAT_VERSION}")


def cached(name: str, make: Callable[[], bytes], provider: str) -> Network:
    path = cache_folder() / name
    with suppress(OSError, NetworkError):
        return Network(path.read_bytes(), provider)
    network = Network(make(), provider)
    with suppress(OSError):  # a full or read-only cache only costs the time to do this again
        write_atomically(path, network.content)
    return network
