"""Run with FILE and PRECISION, this fills the cache for an engine that is starting."""

import os
import sys
import threading
from pathlib import Path
from typing import BinaryIO

from kosumi.output.streams import take_stdin


def _end_with_the_engine(stdin: BinaryIO) -> None:
    """Exit when stdin closes, which it does however the engine at its other end dies."""
    os.read(stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    threading.Thread(target=_end_with_the_engine, args=[take_stdin()], daemon=True).start()
    from kosumi.engine.network.loading import load_network
    from kosumi.engine.network.precision import Precision

    load_network(Path(sys.argv[1]), Precision(sys.argv[2]))
