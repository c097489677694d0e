"""Run with FILE and PRECISION, this fills the cache for an engine that is starting."""

import os
import sys
import threading
from pathlib import Path


def _end_with_the_engine() -> None:
    """Exit when stdin closes, which it does however the engine at its other end dies."""
    os.read(0, 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_engine, daemon=True).start()
    from kosumi.engine.network.loading import load_network
    from kosumi.engine.network.precision import Precision

    load_network(Path(sys.argv[1]), Precision(sys.argv[2]))
