"""Talking to the servers in this process, over real pipes where timing matters."""

import io
import json
import os
import queue
import threading
from concurrent.futures import Future

from kosumi.commands.analysis import DEFAULTS
from kosumi.engine.go.game import Game
from kosumi.gtp.analysis.server import AnalysisServer
from kosumi.gtp.server import serve
from kosumi.gtp.session import Session
from tests.helpers import engine_of

PATIENCE = 60  # seconds; only a hang reaches it


def ready(engine):
    loading = Future()
    loading.set_result(engine)
    return loading


def new_session(network=None, *, chats=False, forced_komi=None, **settings):
    engine = engine_of(network, **{"visits": 20} | settings)
    return Session(Game(9, 9), ready(engine), engine.params, chats=chats, forced_komi=forced_komi)


def analysis_server(network, kind=None, *, megabytes=64, **settings):
    """Return a function that serves queries, as `Client` takes it."""

    def serve(queries, replies):
        usual = DEFAULTS | {"visits": 10, "view": "black"}
        engine = engine_of(network, kind, megabytes=megabytes, **usual | settings)
        AnalysisServer(engine, replies).serve(queries)

    return serve


def answers(serve, *lines):
    replies = io.BytesIO()
    serve(io.BytesIO("\n".join(lines).encode()), replies)
    return [json.loads(line) for line in replies.getvalue().splitlines()]


def raw(session, commands):
    replies = io.BytesIO()
    serve(session, io.BytesIO(commands), replies)
    return replies.getvalue()


def talk(session, commands):
    """The replies to commands separated by semicolons. `moves A B` plays from Black's turn."""
    lines = []
    for command in commands.split(";"):
        name, *vertices = command.split() or [""]
        plays = [f"play {'bw'[turn % 2]} {vertex}" for turn, vertex in enumerate(vertices)]
        lines += plays if name == "moves" else [command]
    text = raw(session, "\n".join(lines).encode()).decode()
    return [reply.rstrip() for reply in text.split("\n\n")[:-1]]


def state(session):
    game = session.game
    clocks = [vars(clock).copy() for clock in session.clocks.values()]
    terms = game.komi, game.rules, session.control, clocks, session.params
    return game.position.stones().tolist(), game.position.to_move, list(game.steps), terms


class Client:
    """Runs `server(commands, replies)` on a thread, and ends it by closing its input."""

    def __init__(self, server):
        self._commands, self._input = self._pipe()
        self._lines = queue.SimpleQueue()
        self._thread = threading.Thread(target=server, args=[self._commands, self], daemon=True)
        self._thread.start()

    @staticmethod
    def _pipe():
        reading, writing = os.pipe()
        return os.fdopen(reading, "rb"), os.fdopen(writing, "wb", buffering=0)

    def write(self, content):
        for line in content.decode().splitlines():
            self._lines.put(line)

    def flush(self):
        pass

    def send(self, line):
        self._input.write(line.encode() + b"\n")

    def line(self):
        return self._lines.get(timeout=PATIENCE)

    def reply(self):
        """The lines up to the next empty one."""
        return list(iter(self.line, ""))

    def ask(self, command):
        self.send(command)
        return "\n".join(self.reply()).rstrip()

    def first_report(self, command):
        """Start a stream, and stop it once it has said something."""
        self.send(command)
        assert self.line() == "="
        report = self.line()
        self.send("")
        self.reply()
        return report

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._input.close()
        self._thread.join(PATIENCE)
        assert not self._thread.is_alive()
        self._commands.close()


def connect(session):
    return Client(lambda commands, replies: serve(session, commands, replies))


def blocks(report):
    """Each candidate's keys and values, with its variation as a list."""
    found = []
    for block in report.split("info ")[1:]:
        pairs, variation = block.split(" pv ")
        words = pairs.split(" ")
        found.append(dict(zip(words[::2], words[1::2], strict=True)) | {"pv": variation.split()})
    return found
