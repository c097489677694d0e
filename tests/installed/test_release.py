"""A player's first day with a built Kosumi, on any system. It imports nothing of Kosumi's.

KOSUMI_RELEASE names the archive of a ready-made folder, or the `kosumi` of an installed wheel.
KOSUMI_NETWORKS names a folder that holds g170-b6c96, if the shared reference data is not there.
"""

import ctypes
import json
import os
import queue
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing, contextmanager, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import urlsplit

import psutil
import pytest

WINDOWS = sys.platform == "win32"
PATIENCE = 180  # seconds; only a hang reaches it
NETWORK = "g170-b6c96"
RECORD = "(;GM[1]FF[4]CA[UTF-8]SZ[9]KM[7]PB[柯洁]PW[이세돌];B[ee];W[aa];B[cc];W[ia];B[gg];W[ai])"
# Windows sends Ctrl-C to all the processes of a console, so the sender must join that console.
PRESS_CTRL_C = """
import ctypes, sys
kernel = ctypes.WinDLL("kernel32")
kernel.FreeConsole()
assert kernel.AttachConsole(int(sys.argv[1]))
kernel.SetConsoleCtrlHandler(None, True)
assert kernel.GenerateConsoleCtrlEvent(0, 0)
"""

pytestmark = pytest.mark.skipif(
    "KOSUMI_RELEASE" not in os.environ, reason="KOSUMI_RELEASE names no built Kosumi"
)


def listing(folder):
    return {path: path.lstat().st_mtime_ns for path in folder.rglob("*")}


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    """An archive is unpacked read-only. Windows and root ignore that, so any change fails."""
    release = Path(os.environ["KOSUMI_RELEASE"]).absolute()
    if release.stem == "kosumi":
        yield release
        return
    folder = tmp_path_factory.mktemp("release") / "围棋 programs"
    shutil.unpack_archive(release, folder)
    modes = {path: path.stat().st_mode for path in folder.rglob("*") if not path.is_symlink()}
    for path, mode in modes.items():
        path.chmod(mode & ~0o222)
    before = listing(folder)
    found = filter(Path.is_file, folder.rglob("kosumi.exe" if WINDOWS else "kosumi"))
    yield min(found, key=lambda path: len(path.parts))
    after = listing(folder)
    for path, mode in modes.items():
        path.chmod(mode)
    shutil.rmtree(folder)
    assert after == before


@pytest.fixture(scope="module")
def network():
    folder = os.environ.get("KOSUMI_NETWORKS") or Path(__file__).parents[3] / "shared/networks"
    found = sorted(Path(folder).absolute().glob(f"{NETWORK}*.bin.gz"))
    assert found, f"set KOSUMI_NETWORKS to a folder that holds KataGo's {NETWORK}, as .bin.gz"
    return found[0]


@pytest.fixture(scope="module")
def mirror(network):
    class Reply(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            self.wfile.write(network.read_bytes())

    with ThreadingHTTPServer(("127.0.0.1", 0), Reply) as host:
        threading.Thread(target=host.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{host.server_port}"
        host.shutdown()


@pytest.fixture
def folder(tmp_path):
    (path := tmp_path / "我的 棋谱").mkdir()
    return path


@pytest.fixture
def start(program, folder, mirror):
    """Start Kosumi for a new user, who has no cache and no Python on the PATH."""
    inherited = {name: text for name, text in os.environ.items() if not name.startswith("PYTHON")}
    environment = inherited | {
        "PATH": str(folder),
        "KOSUMI_HOME": str(folder / "home"),
        "KOSUMI_CACHE": str(folder / "cache"),
        "KOSUMI_MIRROR": mirror,
        "NO_PROXY": "127.0.0.1",
    }
    if not WINDOWS:
        environment["PATH"] = os.defpath  # A folder's launcher may be a shell script.

    @contextmanager
    def running(*arguments):
        client = Client([program, *arguments], folder, environment)
        try:
            yield client
        finally:
            client.close()

    return running


class Client:
    """Runs Kosumi as a Go program does: on pipes, with stdin kept open."""

    def __init__(self, command, folder, environment):
        # A test that runs in the background would pass on its deafness to Ctrl-C.
        if WINDOWS:
            ctypes.WinDLL("kernel32").SetConsoleCtrlHandler(None, False)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        self.process = subprocess.Popen(
            list(map(str, command)),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            cwd=folder,
            env=environment,
            creationflags=subprocess.CREATE_NO_WINDOW if WINDOWS else 0,
        )
        self._lines, self._errors = queue.SimpleQueue(), []
        self._readers = [
            threading.Thread(target=self._read_replies, daemon=True),
            threading.Thread(target=self._errors.extend, args=[self.process.stderr], daemon=True),
        ]
        for reader in self._readers:
            reader.start()

    def _read_replies(self):
        for line in self.process.stdout:
            self._lines.put(line)
        self._lines.put(b"")

    @property
    def errors(self):
        return b"".join(self._errors).decode()

    def send(self, line):
        self.process.stdin.write(f"{line}\n".encode())
        self.process.stdin.flush()

    def line(self):
        return self._lines.get(timeout=PATIENCE).decode()

    def ask(self, command):
        self.send(command)
        reply = ""
        while (line := self.line()) not in ("\n", ""):
            reply += line
        assert reply.startswith("="), reply + self.errors
        return reply[1:].strip()

    def output(self, status=0):
        """Wait for the end, and return what is left of stdout."""
        text = "".join(iter(self.line, ""))
        self._readers[1].join(PATIENCE)
        assert self.process.wait(PATIENCE) == status, self.errors
        return text

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def press_ctrl_c(self):
        if WINDOWS:
            command = [sys.executable, "-c", PRESS_CTRL_C, str(self.process.pid)]
            subprocess.run(command, check=True, timeout=PATIENCE)
        else:
            self.process.send_signal(signal.SIGINT)

    def close(self):
        self.process.kill()
        self.process.wait(PATIENCE)
        with suppress(OSError):
            self.process.stdin.close()


def wait_for(find):
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def running(client, word):
    """List the client's descendants that have the word on their command lines."""
    with suppress(psutil.Error, OSError):  # A process may be only half started.
        return [each for each in client.descendants() if word in " ".join(each.cmdline())]
    return []


def test_a_downloaded_network_plays_a_whole_game(start, folder):
    with start("models", "get", NETWORK) as download:
        assert f"{NETWORK} is now the default" in download.output()
    shutil.rmtree(folder / "cache")
    flags = "--no-resign", "--precision", "int16", "--verbose", "--log", "日志 1.log"
    with start("--visits", 8, *flags) as engine:
        engine.ask("boardsize 7")
        moves = []
        while moves[-2:] != ["pass", "pass"]:
            moves.append(engine.ask(f"genmove {'bw'[len(moves) % 2]}").lower())
            assert len(moves) < 200
        assert len(moves) > 10
        assert re.fullmatch(r"[BW]\+[\d.]+|0", engine.ask("final_score"))
        assert NETWORK in engine.ask("kata-get-models")
        board = engine.ask("showboard")
        engine.ask(f"printsgf {folder / '第 1 局.sgf'}")
        engine.ask("clear_board")
        engine.ask("loadsgf 第 1 局.sgf")
        assert engine.ask("showboard") == board
        engine.ask("quit")
        engine.output()
    assert "preparing" in engine.errors
    assert "stalled" not in engine.errors
    assert "plays in int16" in engine.errors
    assert "> loadsgf 第 1 局.sgf" in (folder / "日志 1.log").read_text("utf-8")


def test_analysis_starts_with_katago_s_flags(start, folder, network):
    model, config = shutil.copy(network, folder / "网络 1.bin.gz"), folder / "分析.cfg"
    config.write_bytes(b"maxVisits = 20\r\nreportAnalysisWinratesAs = BLACK\r\n")
    flags = "-model", model, "-config", config, "-override-config", f"homeDataDir={folder}"
    query = {"id": "围棋", "moves": [["B", "E5"]], "rules": "japanese", "komi": 6.5}
    with start("analysis", *flags, "-analysis-threads", 2) as engine:
        sides = {"boardXSize": 9, "boardYSize": 9, "includeOwnership": True}
        engine.send(json.dumps(query | sides, ensure_ascii=False))
        reply = json.loads(engine.line())
        engine.process.stdin.close()
        engine.output()
    assert (reply["id"], reply["turnNumber"], len(reply["ownership"])) == ("围棋", 1, 81)
    assert reply["rootInfo"]["visits"] >= 20
    assert "ready to begin handling requests" in engine.errors
    assert "stalled" not in engine.errors


def test_review_takes_a_wildcard_and_names_its_files_in_utf8(start, folder):
    names = ["[柯洁]vs[이세돌]1", "[柯洁]vs[이세돌]2"]
    for name in names:
        (folder / f"{name}.sgf").write_text(RECORD, "utf-8")
    files = ["*.sgf"] if WINDOWS else [f"{name}.sgf" for name in names]  # as the shell passes them
    with start("review", *files, "--visits", 2) as review:
        printed = review.output().splitlines()
    for name in names:
        assert {f"{name}.review.sgf", f"{name}.review.html"} <= set(printed)
        assert "柯洁" in (folder / f"{name}.review.sgf").read_text("utf-8")
        assert (folder / f"{name}.review.html").stat().st_size


def test_a_game_in_the_terminal_is_played_and_saved(start, folder):
    with start("play", "--visits", 4) as table:
        for line in ("E5", "hint", f'save "{folder / "我的 对局"}"', "quit"):
            table.send(line)
        assert re.search(r"Kosumi plays [A-J]\d.*Saved as", table.output(), re.DOTALL)
    assert ";B[ee]" in (folder / "我的 对局.sgf").read_text("utf-8")


def test_study_serves_its_page_until_ctrl_c(start, folder):
    (folder / "对局 1.sgf").write_text(RECORD, "utf-8")
    with start("study", "对局 1.sgf", "--no-browser", "--visits", 2) as study:
        address = urlsplit(study.line().strip())
        assert address.hostname == "127.0.0.1", study.errors
        with closing(HTTPConnection(address.netloc, timeout=PATIENCE)) as browser:
            browser.request("GET", f"/?{address.query}")
            assert b"<script" in browser.getresponse().read()
            browser.request("GET", f"/events?{address.query}")
            events = (
                json.loads(line[6:]) for line in browser.getresponse() if line[:5] == b"data:"
            )
            assert any("柯洁" in str(event) for event in events)
        study.press_ctrl_c()
        study.output()
    assert "Traceback" not in study.errors


def test_solve_finds_the_vital_point_of_three_in_a_row(start, folder):
    stones = "AW[ab][bb][cb][db][da]AB[ac][bc][cc][dc][ec][eb][ea]"
    (folder / "死活 1.sgf").write_text(f"(;SZ[9]{stones})")
    with start("solve", "死活 1.sgf", "A8", "--json") as solver:
        answer = json.loads(solver.output())
    assert (answer["status"], answer["attack"], answer["defence"]) == ("unsettled", ["B9"], ["B9"])


def test_a_match_runs_engines_by_their_full_paths(start, program, folder):
    engines = f'"{program}" --visits 4', f"'{program}' --search uct --visits 20"
    terms = "--size", 5, "--games", 2, "--parallel", 1, "--sgf-dir", "比赛 1", "--json"
    with start("match", *engines, *terms) as match:
        report = json.loads(match.output())
    assert (report["games"], report["forfeits"]) == (2, [0, 0])
    assert len(list((folder / "比赛 1").glob("game-*.sgf"))) == 2


def test_ctrl_c_ends_an_engine_that_is_waiting_for_a_command(start):
    with start("--visits", 2) as engine:
        engine.ask("genmove b")
        engine.press_ctrl_c()
        engine.output(status=130)
    assert "Traceback" not in engine.errors


def test_killing_an_engine_ends_the_process_that_prepares_its_network(start, folder, network):
    with start("--model", network) as engine:
        children = wait_for(lambda: running(engine, "kosumi.startup.prepare"))
        engine.process.kill()
        wait_for(lambda: not any(map(is_alive, children)))
    assert not list(folder.glob("cache/*/*.fastest-*")), "the child ran on to its end"


def test_killing_a_match_ends_its_engines(start, program):
    engine = f'"{program}" --search uct --visits 50 --gtp-name contestant'
    with start("match", engine, engine, "--size", 5, "--games", 1000, "--parallel", 1) as match:
        wait_for(lambda: "Game 1" in match.errors)
        children = running(match, "contestant")
        assert len(children) >= 2
        match.process.kill()
        wait_for(lambda: not any(map(is_alive, children)))
