"""`kosumi models`, names and the default, with a catalogue of tiny networks on loopback."""

import io
import json
import os
import re
import signal
import subprocess
from pathlib import Path

import psutil
import pytest
from typer.main import get_command

import kosumi
from kosumi import Engine, KosumiError
from kosumi.cli import app
from kosumi.engine.catalogue import home
from kosumi.engine.catalogue.download import OVERLAP_BYTES, bytes_in, download
from kosumi.engine.catalogue.entries import entry_named
from kosumi.engine.network.bundled import BUNDLED, ZERO
from kosumi.gtp.katago.parameters import NOTICE
from kosumi.output import console
from kosumi.startup import networks
from kosumi.startup.engine import EngineOptions
from tests.download_host import (
    BODY,
    catalogue_of,
    entry_fields,
    hosting,
    saying,
    stalled,
    tiny_network,
    whole,
)
from tests.helpers import KOSUMI, NO_SUCH_FILE, plain_network
from tests.kosumi.serving import until

TINY = tiny_network()
posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX signals")


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture(autouse=True)
def program(tmp_path, monkeypatch, closed_address):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(networks, "TIMINGS", 1)
    monkeypatch.setattr(networks, "TIMING_SECONDS", 0)
    tiny = entry_fields("tiny", TINY, closed_address, elo=1)
    junk = entry_fields("junk", BODY, closed_address)
    with catalogue_of(tmp_path / "catalogue.toml", tiny, junk) as command:
        yield command


@pytest.fixture
def mirror(monkeypatch):
    with hosting(body=TINY) as host:
        monkeypatch.setenv("KOSUMI_MIRROR", host.address)
        yield host


@pytest.fixture
def own_file(tmp_path):
    (path := tmp_path / "own.onnx").write_bytes(plain_network())
    home.set_default(path)
    return path


@pytest.fixture
def tiny_path():
    path = home.installed_path(entry_named("tiny"))
    path.parent.mkdir(parents=True)
    path.write_bytes(TINY)
    return path


def run(*arguments):
    get_command(app).main(list(map(str, arguments)), standalone_mode=False)


def name_in(*arguments, **options):
    return Engine(*arguments, threads=1, **options)._engine.playing_network.metadata.name


def test_get_makes_the_default_that_the_engine_then_plays_with(program, mirror, capsys):
    run("models", "get")
    said = capsys.readouterr()
    assert "for this CPU is tiny" in said.err
    assert "by a test.\nLicence: CC0" in said.err
    assert mirror.requests == [("/tiny-s1.bin.gz", None)]
    query = b'{"id":"a","action":"query_models"}\n'
    reply = subprocess.run([*program, "analysis"], input=query, capture_output=True, check=True)
    assert json.loads(reply.stdout)["models"][0]["name"] == "tiny"
    run("models")
    assert "default, the strongest here" in capsys.readouterr().out


def test_get_fetches_again_only_a_damaged_file(mirror, tiny_path):
    run("models", "get", "tiny")
    assert not mirror.requests
    tiny_path.write_bytes(TINY[::-1])
    run("models", "get", "TINY-s1")
    assert tiny_path.read_bytes() == TINY
    assert [path.read_bytes() for path in tiny_path.parent.glob("kept-*")] == [TINY[::-1]]


def test_remove_leaves_a_file_that_kosumi_did_not_download(tiny_path):
    tiny_path.write_bytes(b"mine")
    with pytest.raises(KosumiError, match="not the file that Kosumi downloads"):
        run("models", "remove", "tiny")
    assert tiny_path.read_bytes() == b"mine"


def test_another_programs_default_json_is_kept(caplog):
    home.home().mkdir()
    (home.home() / "default.json").write_text(theirs := '{"name": "app", "version": "1.0"}')
    for name in ("kosumi-zero", "bundled", "kosumi-zero"):
        home.set_default(home.locate(name))
    [kept] = home.home().glob("kept-*")
    assert (kept.read_text(), home.default_path()) == (theirs, ZERO)
    assert kept.name in caplog.text


def test_the_advice_after_a_failure_works_for_the_human_style_network(
    tmp_path, mirror, own_file, human_file, closed_address
):
    body, mirror.script = human_file.read_bytes(), [saying(404)]
    fields = entry_fields("human", body, closed_address, is_human_style=True)
    with catalogue_of(tmp_path / "human.toml", fields):
        with pytest.raises(KosumiError, match=r"run: kosumi models use FILE$"):
            run("models", "get", "human")
        run("models", "use", human_file)
        assert home.locate("human").read_bytes() == human_file.read_bytes() == body
    assert (home.default_path(), len(mirror.requests)) == (own_file, 1)


@pytest.mark.parametrize(("reply", "cause"), [(saying(404), "404"), (saying(200, BODY), "load")])
def test_a_failure_keeps_the_old_default(mirror, own_file, reply, cause):
    mirror.script = [reply]
    with pytest.raises(KosumiError, match=cause):
        run("models", "get", "junk")
    assert home.default_path() == own_file


def test_a_cache_that_cannot_be_written_keeps_the_old_default(mirror, own_file, private_cache):
    private_cache.touch()
    with pytest.raises(KosumiError, match="set KOSUMI_CACHE to another folder"):
        run("models", "get", "tiny")
    assert home.default_path() == own_file


@posix_only
@pytest.mark.parametrize("how", ["SIGINT", "SIGKILL"])
def test_a_second_download_is_refused_and_a_stopped_one_resumes(program, mirror, own_file, how):
    mirror.script, mirror.body, entry = [stalled, whole], BODY, entry_named("junk")
    command = [*program, "models", "get", "junk"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as first:
        until(lambda: bytes_in(home.partial_paths(entry)[0]))
        with pytest.raises(KosumiError, match="another Kosumi is downloading junk; wait"):
            run("models", "get", "junk")
        first.send_signal(signal.Signals[how])
        said = first.stderr.read().splitlines()[2:]
    if how == "SIGINT":
        assert said == ["kosumi: interrupted; the same command goes on from here"]
        assert first.returncode == 130
    assert (home.is_installed(entry), home.default_path()) == (False, own_file)
    held = bytes_in(home.partial_paths(entry)[0])
    download(entry)
    assert mirror.requests[1:] == [("/junk-s1.bin.gz", f"bytes={held - OVERLAP_BYTES}-")]
    assert home.installed_path(entry).read_bytes() == BODY


def test_use_and_remove(tiny_path, tmp_path):
    Path("own.onnx").write_bytes(plain_network())
    for model, path in [("own.onnx", tmp_path / "own.onnx"), ("bundled", BUNDLED)]:
        run("models", "use", model)
        assert home.default_path() == path
    run("models", "use", "tiny")
    assert json.loads((home.home() / "default.json").read_text()) == {"version": 1, "name": "tiny"}
    run("models", "remove", "tiny")
    assert (tiny_path.exists(), home.default_path()) == (False, BUNDLED)
    assert "bundled" in (home.home() / "default.json").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("models use tiny", "tiny is not installed; run: kosumi models get tiny"),
        ("models use catalogue.toml", "cannot load catalogue.toml"),
        ("models use gone.bin.gz", NO_SUCH_FILE),
        ("models get tin", "unknown network 'tin'; the names are bundled, kosumi-zero, tiny, junk"),
        ("models remove tiny", "tiny is not installed"),
        ("models remove bundled", "cannot be removed"),
        ("models remove kosumi-zero", "the kosumi-zero network is part of Kosumi"),
        ("play --model tiny", "kosumi models get tiny"),
        ("review --model tiny game.sgf", "kosumi models get tiny"),
        ("bench --model tiny", "kosumi models get tiny"),
        ("convert tiny", "kosumi models get tiny"),
        ("match a b --referee-model tiny", "kosumi models get tiny"),
    ],
)
def test_a_bad_name_says_what_to_do_and_fetches_nothing(mirror, own_file, arguments, cause):
    with pytest.raises(KosumiError, match=cause):
        run(*arguments.split())
    assert (home.default_path(), mirror.requests) == (own_file, [])


@pytest.mark.parametrize("arguments", ["gtp --model tiny", "analysis -model tiny"])
def test_a_server_never_prompts_for_a_missing_network(program, arguments):
    result = subprocess.run([*program, *arguments.split()], input=b"y\n", capture_output=True)
    assert (result.returncode, result.stdout) == (1, b"")
    said = result.stderr.decode().replace("\r\n", "\n")
    said = said.removeprefix(f"{NOTICE}\nUncaught exception: ")
    assert said == "kosumi: error: tiny is not installed; run: kosumi models get tiny\n"


def test_the_lower_levels_keep_the_bundled_network_unless_one_is_named(own_file, bundled):
    assert (name_in(), name_in(own_file, level=9)) == ("plain", "plain")
    assert name_in(level=9) == name_in("bundled") == bundled.metadata.name
    assert EngineOptions(level=9).paths() == {"network": own_file, "level_network": BUNDLED}
    # The default network has an even policy, and it is the one that gives hints.
    assert len(set(Engine(level=3, threads=1).policy(kosumi.Game(5)).values())) == 1


@pytest.mark.parametrize("command", ["get", "use"])
def test_kosumi_zero_becomes_the_default_with_no_download(mirror, capsys, command):
    run("models", command, "Kosumi-Zero")
    assert (home.default_path(), mirror.requests) == (ZERO, [])
    assert json.loads((home.home() / "default.json").read_text())["name"] == "kosumi-zero"
    run("models")
    assert re.search(r"^kosumi-zero +\d+  default$", capsys.readouterr().out, re.M)


def test_a_file_wins_over_a_name_and_a_folder_does_not(tiny_path):
    Path("tiny").mkdir()
    assert home.locate("tiny") == tiny_path
    Path("bundled").touch()
    assert home.locate("bundled") == Path("bundled")


def test_a_config_file_takes_a_name_or_a_file_beside_it(tmp_path):
    (config := tmp_path / "folder/k.toml").parent.mkdir()
    config.write_text('model = "tiny"')
    with pytest.raises(KosumiError, match="tiny is not installed"):
        run("bench", "--config", config)
    config.with_name("tiny").touch()
    with pytest.raises(KosumiError, match=r"folder.tiny: the file is empty"):
        run("bench", "--config", config)


@pytest.mark.parametrize(
    ("stored", "cause"),
    [
        ('{"version": 1, "name": "tiny"}', "tiny, has gone; run: kosumi models get tiny"),
        ('{"version": 1, "file": "gone.onnx"}', "gone.onnx, has gone"),
        ('{"version": 1, "name": "withdrawn"}', "unknown network 'withdrawn'"),
        ('{"version": 2, "name": "bundled"}', "is of version 2"),
        ('{"version": 1, "na', "cannot be read"),
    ],
)
def test_a_lost_default_is_reported_and_the_bundled_network_used(caplog, stored, cause):
    home.home().mkdir()
    (home.home() / "default.json").write_text(stored)
    assert home.default_path() == BUNDLED
    [line] = caplog.messages
    assert "using the bundled network" in line
    assert cause in line


def in_a_terminal(monkeypatch, typed):
    screen = Terminal()
    for name, stream in {"stdin": Terminal(typed), "stdout": screen, "stderr": screen}.items():
        monkeypatch.setattr(f"sys.{name}", stream)
    monkeypatch.setenv("TERM", "xterm")
    return screen


@pytest.mark.parametrize(
    ("answer", "reply", "outcome"),
    [("y", whole, "downloading"), ("", whole, "not ask again"), ("y", saying(404), "Going on")],
)
def test_a_terminal_is_offered_a_download_once(monkeypatch, mirror, answer, reply, outcome):
    mirror.script = [reply]
    screen = in_a_terminal(monkeypatch, f"{answer}\ny\n")
    for _ in range(2):
        networks.offer_download()
    assert screen.getvalue().count("Download it now?") == 1
    assert outcome in screen.getvalue()
    assert len(mirror.requests) == len(answer)
    assert (home.default_path() != BUNDLED) == (outcome == "downloading")


def test_an_offer_that_got_no_answer_is_made_again(monkeypatch):
    screen = in_a_terminal(monkeypatch, "")
    networks.offer_download()
    assert ("Download it now?" in screen.getvalue(), home.has_chosen()) == (True, False)


@pytest.mark.parametrize("command", ["play --size 5", "review empty.sgf --visits 2"])
def test_play_and_review_offer_it_only_in_a_terminal(monkeypatch, mirror, command):
    Path("empty.sgf").write_text("(;SZ[5];B[cc])")
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    run(*command.split(), "--threads", 1)
    assert (home.has_chosen(), mirror.requests) == (False, [])
    screen = in_a_terminal(monkeypatch, "n\n")
    run(*command.split(), "--threads", 1)
    assert "Download it now?" in screen.getvalue()


def test_a_long_wait_shows_in_a_terminal(monkeypatch):
    screen = in_a_terminal(monkeypatch, "")
    monkeypatch.setattr(console, "SHORT_WAIT_SECONDS", 0)
    with console.waiting("loading [red]x"):
        assert until(lambda: "loading [red]x" in screen.getvalue())


@posix_only
@pytest.mark.parametrize("how", ["SIGTERM", "SIGKILL"])
def test_the_converter_ends_with_the_engine(tiny_path, private_cache, how):
    with psutil.Popen([*KOSUMI, "--model", tiny_path], stdin=subprocess.PIPE) as engine:
        [converter] = until(lambda: [c for c in engine.children() if "-P" in c.cmdline()])
        converter.suspend()  # so that it cannot finish first
        engine.send_signal(signal.Signals[how])
    converter.resume()

    def has_ended():
        try:
            return converter.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    until(has_ended)
    assert not list(private_cache.rglob("*.float32.*"))
