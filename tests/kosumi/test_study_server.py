"""The server of `kosumi study`, as the page and as strangers meet it."""

import http.client
import json
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager
from functools import partial
from urllib.parse import urlsplit

import psutil
import pytest
from sgfmill import sgf_grammar
from typer.testing import CliRunner

from kosumi import KosumiError
from kosumi.cli import app
from kosumi.engine.catalogue.home import home
from kosumi.engine.engine import Engine
from kosumi.engine.go.game import Move
from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.evaluator import Batch
from kosumi.engine.records.tree import MAX_FILE_BYTES
from kosumi.engine.records.writer import serialise_tree, standardised
from kosumi.native.board.rules import Colour
from kosumi.reviewing.page import record_data
from kosumi.reviewing.reviewer import Effort, GameReview
from kosumi.studying import opponents, play, worker
from kosumi.studying.opening import read_content
from kosumi.studying.server import StudyServer
from kosumi.studying.variations import Variation, variations_in, with_variations
from tests.helpers import KOSUMI, parse
from tests.kosumi.serving import serving, until

RECORD = "(;SZ[7]KM[7]RU[Chinese];B[dd];W[aa];B[cc];W[ga])"
OPPONENT = {"strength": "1", "side": "black"}
NEW_GAME = {"opponent": OPPONENT, "size": 7, "rules": "japanese"}
# The version 1 format must always open.
STORED = """{"version": 1, "sgf": "(;FF[4]SZ[7]KM[0.5]RU[japanese]AB[cc][ee]PL[W];W[ce])",
"opponent": {"strength": "2", "side": "black", "warns_at": 6.0}, "fixed_steps": 1,
"resigned": null}"""


def stored_path():
    return home() / "game-in-play.json"


class Client:
    def __init__(self, address):
        self.parts, self.state = urlsplit(address), {}

    @contextmanager
    def reply(self, method, path, body=None, query=None, **headers):
        query = self.parts.query if query is None else query
        with closing(http.client.HTTPConnection(self.parts.netloc, timeout=60)) as connection:
            connection.request(method, f"{path}?{query}", body, headers)
            with connection.getresponse() as reply:
                yield reply

    def send(self, *arguments, **options):
        with self.reply(*arguments, **options) as reply:
            return reply.status, reply.read().decode()

    def post(self, path, **message):
        return self.send("POST", path, json.dumps(message))

    @contextmanager
    def page(self):
        """Listen as an open page does. Yields a function that waits for a state of one topic."""

        def wait(topic, condition=bool):
            deadline = time.monotonic() + 60
            while not (topic in self.state and condition(self.state[topic])):
                assert time.monotonic() < deadline, self.state.get(topic)
                if (line := events.readline()).startswith(b"data: "):
                    self.state |= json.loads(line[6:])
            return self.state[topic]

        with self.reply("GET", "/events") as events:
            yield wait


@pytest.fixture(autouse=True)
def no_pause(monkeypatch):
    monkeypatch.setattr(play, "QUICKEST_REPLY", 0)


def test_a_request_without_the_token_or_from_elsewhere_is_refused(bundled):
    with serving(bundled, RECORD) as server, serving(bundled) as other:
        client = Client(server.address)
        own, port = client.parts.netloc, client.parts.port
        strangers = [
            {"query": ""},
            {"query": "token="},
            {"query": "token=%C3%A9"},
            {"query": client.parts.query[:-1]},
            {"query": urlsplit(other.address).query},
            {"Origin": "http://example.invalid"},
            {"Origin": "null"},
            {"Origin": f"http://{urlsplit(other.address).netloc}"},
            {"Host": "example.invalid"},
            {"Host": f"example.invalid:{port}", "Origin": f"http://example.invalid:{port}"},
        ]
        requests = [("GET", path, None) for path in ("/", "/events", "/record.sgf", "/missing")]
        for request in [*requests, ("POST", "/play/new", json.dumps(NEW_GAME))]:
            assert [client.send(*request, **each)[0] for each in strangers] == [403] * 10
        assert not stored_path().exists()
        assert client.send("GET", "/", Origin=f"http://{own}")[0] == 200
        assert client.send("GET", "/", Host=f"localhost:{port}")[0] == 200
        with client.reply("GET", "/") as reply:
            assert reply.headers["X-Frame-Options"] == "DENY"


def test_bad_input_is_refused_with_its_cause_and_changes_nothing(bundled):
    with serving(bundled, RECORD) as server:
        client = Client(server.address)
        line = {"record": server.session.study.number, "at": 2}
        before = client.send("GET", "/record.sgf")
        causes = {
            "no game in SGF": client.send("POST", "/open", b"\xff\0 shopping list"),
            "move 2: the point is occupied": client.send("POST", "/open", "(;B[aa];W[aa])"),
            "Invalid JSON": client.send("POST", "/judge", "{"),
            "D4 is illegal": client.post("/judge", **line, tried={"side": "black", "move": "D4"}),
            "off the 7x7": client.post("/judge", **line, tried={"side": "black", "move": "T1"}),
            "no move 9": client.post("/solve", **line | {"at": 9}, point="D4"),
            "another record": client.post("/solve", **line | {"record": 0}, point="D4"),
            "needs a move": client.post("/keep", **line),
            "no game is being played": client.post("/play/move", side="black", move="D4"),
            "size: ": client.post("/play/new", **NEW_GAME | {"size": 26}),
            "unknown rules": client.post("/play/new", **NEW_GAME | {"rules": "mine"}),
            "number of stones": client.post("/play/new", **NEW_GAME, handicap=49),
        }
        for strength, cause in [("11", "a level is"), ("30k", "a rank is"), ("5k", "installed")]:
            opponent = OPPONENT | {"strength": strength}
            causes[cause] = client.post("/play/new", **NEW_GAME | {"opponent": opponent})
        assert {cause: said for cause, said in causes.items() if cause not in said[1]} == {}
        assert {status for status, _ in causes.values()} == {400}
        too_long = {"Content-Length": str(MAX_FILE_BYTES + 1)}
        assert client.send("POST", "/open", **too_long)[0] == 413
        assert client.send("GET", "/record.sgf") == before


def test_nothing_is_searched_unless_a_page_is_open(bundled, monkeypatch):
    runs, run = [], Batch.run
    monkeypatch.setattr(Batch, "run", lambda *arguments: runs.append(1) or run(*arguments))

    def is_idle():
        count = len(runs)
        time.sleep(0.3)
        return len(runs) == count

    with serving(bundled, RECORD, Effort(minutes=100)) as server:
        client = Client(server.address)
        assert is_idle()
        assert not runs
        with client.page() as wait:
            wait("analysis", lambda analysis: "review" in analysis)
        until(is_idle)
        count = len(runs)
        with client.page():
            until(lambda: len(runs) > count)


def test_a_question_is_answered_while_the_review_goes_on(bundled):
    with serving(bundled, RECORD, Effort(minutes=100)) as server:
        client = Client(server.address)
        with client.page() as wait:
            line = {"record": wait("record")["number"], "at": 1}
            _, number = client.post("/judge", **line, tried={"side": "white", "move": "G1"})
            answer = wait("answer", lambda answer: answer["found"]["is_sure"])
            assert (answer["question"], answer["found"]["grade"]) == (int(number), "bad")
            client.post("/withdraw", question=int(number))
            client.state.pop("analysis", None)
            review = wait("analysis", lambda analysis: "review" in analysis)["review"]
            assert not review["is_finished"]


def test_a_stored_game_goes_on(bundled):
    stored_path().parent.mkdir()
    stored_path().write_text(STORED)
    with serving(bundled) as server, (client := Client(server.address)).page() as wait:
        game = wait("play")
        assert game["terms"] == ["2 stones", "komi 0.5", "Japanese rules"]
        assert (game["is_persons_turn"], game["can_take_back"]) == (True, False)
        assert "not your turn" in client.post("/play/move", side="white", move="D4")[1]


@pytest.mark.parametrize(
    "change", [('"version": 1', '"version": 2'), ("W[ce]", "W[cc]"), ("}", "")]
)
def test_a_stored_game_that_is_later_or_damaged_is_left_alone(bundled, caplog, change):
    home().mkdir()
    stored_path().write_text(STORED.replace(*change))
    with serving(bundled) as server:
        assert "damaged, or is from a later version" in caplog.text
        assert Client(server.address).post("/play/new", **NEW_GAME)[0] == 200
    with serving(bundled) as server:
        assert server.session.play.game.opponent.strength == "1"
    assert stored_path().read_text() == STORED.replace(*change)


def test_two_servers_each_keep_their_own_game(bundled):
    def start(server, size):
        assert Client(server.address).post("/play/new", **NEW_GAME | {"size": size})[0] == 200

    def sizes(*servers):
        return {server.session.play.game.game.position.width for server in servers}

    with serving(bundled) as first, serving(bundled) as second:
        start(first, 5)
        start(second, 9)
        with serving(bundled) as third:
            start(third, 11)
        start(first, 7)
    with serving(bundled) as first, serving(bundled) as second, serving(bundled) as third:
        assert sizes(first, second, third) == {7, 9, 11}


def test_a_game_that_cannot_be_stored_goes_on_and_says_so(bundled):
    home().touch()
    with serving(bundled) as server, (client := Client(server.address)).page() as wait:
        client.post("/play/new", **NEW_GAME)
        client.post("/play/move", side="black", move="D4")
        game = wait("play", lambda game: game and len(game["moves"]) == 2)
        assert "will be lost" in game["notice"]


@pytest.mark.parametrize("strength", ["10", "5k"])
def test_full_strength_and_a_rank_open_a_handicap_game(bundled, human_file, strength):
    with serving(bundled, human_model=human_file) as server:
        engine, client = server.session.installer.engine, Client(server.address)
        engine.params = engine.params.updated({"visits": 8})
        with client.page() as wait:
            opponent = OPPONENT | {"strength": strength}
            client.post("/play/new", **NEW_GAME | {"opponent": opponent}, handicap=2)
            game = wait("play", lambda game: game and game["is_persons_turn"])
        assert [game["board"]["stones"].count(stone) for stone in "bw"] == [2, 1]
        [record] = parse(client.send("GET", "/play/game.sgf")[1].encode())
        assert (record.black, record.white.split()[-1], record.komi) == ("You", strength, 0.5)


@pytest.mark.parametrize("strength", ["2", "5k"])
def test_networks_that_were_named_play_and_are_not_loaded_twice(
    bundled, human_file, strength, monkeypatch
):
    def choose_move(engine, *arguments):
        played.append((engine, engine.params.move_visits))
        return usual(engine, *arguments)

    played, usual = [], Engine.choose_move
    monkeypatch.setattr(Engine, "choose_move", choose_move)
    monkeypatch.delattr(opponents, "build_engine")
    with serving(bundled, model=BUNDLED, human_model=human_file) as server:
        engine, client = server.session.installer.engine, Client(server.address)
        params = engine.params
        with client.page() as wait:
            client.post(
                "/play/new", **NEW_GAME | {"opponent": {"strength": strength, "side": "white"}}
            )
            wait("play", lambda game: game and game["is_persons_turn"])
    assert (played, engine.params) == ([(engine, {"2": 1, "5k": 40}[strength])], params)


def test_a_rank_whose_network_would_be_outside_the_cap_on_memory_is_refused(bundled):
    with serving(bundled, memory=500) as server:
        rank = NEW_GAME | {"opponent": OPPONENT | {"strength": "5k"}}
        assert "needs --human-model" in Client(server.address).post("/play/new", **rank)[1]


def test_a_saved_collection_keeps_its_other_games_or_says_what_it_leaves_out(bundled):
    second = "(;CA[GB2312]SZ[9]PB[柯洁]C[second](;B[aa])(;B[bb]C[branch]))"
    content = f"(;CA[GB2312]SZ[5];B[cc]){second}".encode("gb2312")
    with serving(bundled) as server, (client := Client(server.address)).page() as wait:
        client.reply = partial(client.reply, query=f"{client.parts.query}&name=two.sgf")
        client.send("POST", "/open", content)
        early = client.send("GET", "/record.sgf")[1]
        wait("analysis", lambda analysis: analysis.get("review", {}).get("is_finished"))
        for saved in (early, client.send("GET", "/record.sgf")[1]):
            assert [record.black for record in parse(saved.encode())] == ["", "柯洁"]
            assert ("C[second]" in saved, "C[branch]" in saved, "GB" in saved) == (1, 1, 0)
    damaged = read_content(b"(;SZ[5];B[cc])(;SZ[9]C[no end").record
    assert "leaves out a later part" in damaged.warnings[0]


def test_remarks_in_nodes_of_their_own_are_shown_with_their_board():
    record = read_content(b"(;SZ[5]C[a];C[b];B[cc]C[c];C[d]LB[aa:X];W[dd];C[e])").record
    data = record_data(record, record.replay())
    assert data["comments"] == ["a\n\nb", "c\n\nd", "e"]
    assert data["marks"] == [{}, {"A5": "X"}, {}]


def test_stopping_does_not_wait_for_work_that_cannot_be_interrupted(bundled, monkeypatch):
    has_begun, may_end = threading.Event(), threading.Event()
    monkeypatch.setattr(GameReview, "step", lambda *_: has_begun.set() or may_end.wait(60))
    monkeypatch.setattr(worker, "CLOSING_SECONDS", 0)
    with serving(bundled, RECORD) as server, Client(server.address).page():
        assert has_begun.wait(60)
    assert server.session.worker.is_running
    may_end.set()


def test_kept_variations_share_their_moves_and_leave_the_game_whole():
    def variation(at, *points):
        return Variation(at, tuple(Move(Colour((at + n) % 2), p) for n, p in enumerate(points)))

    record = read_content(b"(;SZ[7]B[dd](;W[aa];B[cc])(;W[bb]C[mine];B[ff];AB[gg];W[ab]))").record
    kept = [variation(0, 1), variation(1, 2, 3, 4), variation(1, 2, 3, 5), variation(3, 9, 49)]
    kept += [variation(1, 2, 6), variation(1, 7)]
    content = serialise_tree(standardised(with_variations(record, kept), record.replay()))
    again = read_content(content).record
    assert again.steps == record.steps
    assert sorted(variations_in(again)) == sorted([*kept, variation(1, 8, 40)])
    assert (content.count(b"W[ca]"), content.count(b"B[da]"), content.count(b"mine")) == (1, 1, 1)
    assert len(sgf_grammar.parse_sgf_collection(content)) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="it needs POSIX signals")
def test_the_command_opens_a_browser_on_loopback_and_ends_on_ctrl_c(tmp_path, monkeypatch):
    (record := tmp_path / "game.sgf").write_text(RECORD)
    (browser := tmp_path / "browser").write_text(f'#!/bin/sh\necho "$1" > {tmp_path}/opened\n')
    browser.chmod(0o700)
    monkeypatch.setenv("BROWSER", str(browser))
    command = [*KOSUMI, "study", record, "--visits", "2", "--komi", "3", "--threads", "1"]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            address = process.stdout.readline().decode()
            until(lambda: (tmp_path / "opened").exists() and (tmp_path / "opened").read_text())
            assert (tmp_path / "opened").read_text() == address
            sockets = psutil.Process(process.pid).net_connections()
            assert [each.laddr.ip for each in sockets] == ["127.0.0.1"]
            with Client(address.strip()).page() as wait:
                assert "komi 3" in wait("record")["terms"]
                wait("analysis", lambda analysis: analysis.get("review", {}).get("is_finished"))
                process.send_signal(signal.SIGINT)
                said = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert (process.returncode, said.count(b"\n")) == (0, 1)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["browser", "game.sgf", "opened"]
    assert record.read_text() == RECORD


def test_a_bad_file_or_a_taken_port_is_refused_with_its_cause(bundled, tmp_path):
    missing = CliRunner().invoke(app, ["study", str(tmp_path / "missing.sgf"), "--no-browser"])
    assert isinstance(missing.exception, KosumiError)
    assert "missing.sgf: " in str(missing.exception)
    with serving(bundled) as server, pytest.raises(KosumiError, match="cannot listen on port"):
        StudyServer(server.session, urlsplit(server.address).port)


def test_no_other_command_imports_the_server():
    program = "import sys, kosumi.cli; print(*sys.modules)"
    imported = subprocess.run([sys.executable, "-P", "-c", program], capture_output=True).stdout
    assert b"kosumi.commands.study" in imported.split()
    assert not {b"starlette", b"uvicorn", b"kosumi.studying", b"asyncio"} & set(imported.split())


def test_help_puts_a_players_commands_and_options_first():
    commands, options = (
        CliRunner().invoke(app, [*each, "--help"]).stdout for each in ([], ["study"])
    )
    order = [" study ", " review ", "researchers", " train "]
    assert sorted(order, key=commands.index) == order
    order = ["--minutes", "Advanced options", "--precision"]
    assert sorted(order, key=options.index) == order
