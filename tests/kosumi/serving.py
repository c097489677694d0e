"""`kosumi study` on a thread of the test's own process, which spares it loading a network."""

import threading
import time
from contextlib import contextmanager

from kosumi.reviewing.reviewer import Effort
from kosumi.startup.engine import EngineOptions, build_engine
from kosumi.studying.opening import read_content
from kosumi.studying.server import StudyServer
from kosumi.studying.session import Session
from tests.helpers import engine_of

QUICK = Effort(visits=4)


@contextmanager
def serving(network, record=None, effort=QUICK, **options):
    options = EngineOptions(seed=0, megabytes=16, settings={"threads": 1}, **options)
    is_named = options.model or options.human_model
    engine = build_engine(options) if is_named else engine_of(network, threads=1)
    session = Session(engine, options, effort)
    if record:
        session.open(read_content(record.encode()), "game.sgf")
    server = StudyServer(session)
    thread = threading.Thread(target=server.serve_until_stopped)
    thread.start()
    try:
        yield server
    finally:
        server.should_exit = True
        thread.join()


def until(condition):
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result
