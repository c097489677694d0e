"""Talking to the servers in this process, over real pipes where timing matters."""

import io
import os
import queue
import threading
from concurrent.futures import Future

from kosumi.engine.go.game import Game
from kosumi.engine.play.player import Player
from kosumi.engine.search.settings import PLAIN_UCT, SearchSettings
from kosumi.gtp.katago.parameters import Configuration
from kosumi.gtp.preferences import Preferences
from kosumi.gtp.server import serve
from kosumi.gtp.session import Session
from kosumi.native.board.rules import Colour

PATIENCE = 60  # seconds; only a hang reaches it


def ready(player):
    loading = Future()
    loading.set_result(player)
    return loading


def new_session(network=None, **preferences):
    player = Player(network, SearchSettings() if network else PLAIN_UCT, seed=0, megabytes=16)
    return Session(Game(9, 9), ready(player), Preferences(**{"visits": 20} | preferences))


def analysis_defaults(searches):
    settings = searches[0].settings.changed_by(["anti_mirror=false"])
    return Configuration(settings, Preferences(10, view=Colour.BLACK, variation_length=15))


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
    terms = game.komi, game.rules, session.control, clocks, vars(session.preferences).copy()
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
