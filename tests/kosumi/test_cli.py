"""The real program, in a process of its own."""

import json
import os
import shlex
import subprocess
import sys
from importlib.util import find_spec

import pytest

from kosumi.engine.benchmark import signature
from tests.helpers import KOSUMI, NO_SUCH_FILE, not_on_windows, plain_network, run_kosumi


def test_with_no_arguments_it_plays_quietly_and_without_torch():
    commands = b"1 boardsize 9\r\n2 time_settings 0 1 2\r\n3 genmove b\r\n"
    result = run_kosumi(commands=commands)
    assert (result.returncode, result.stderr) == (0, b"")
    assert result.stdout[:13] == b"=1 \n\n=2 \n\n=3 "
    command = [sys.executable, "-X", "importtime", "-m", "kosumi"]
    traced = subprocess.run(command, input=commands, capture_output=True, timeout=300)
    assert b" onnxruntime" in traced.stderr
    assert b" torch" not in traced.stderr


def test_a_seed_repeats_a_game():
    options = ("--seed", 3, "--visits", 30, "--threads", 1, "--precision", "int8")
    commands = b"boardsize 7\n" + b"genmove b\ngenmove w\n" * 4
    first, second = (run_kosumi(*options, commands=commands).stdout for _ in range(2))
    assert first == second
    assert first.count(b"= ") == 9


def test_int8_without_its_file_still_plays(tmp_path):
    (tmp_path / "plain.onnx").write_bytes(plain_network())
    options = ("--model", tmp_path / "plain.onnx", "--visits", 2, "--precision", "int8")
    result = run_kosumi(*options, commands=b"boardsize 5\ngenmove b\n")
    assert result.stdout.count(b"= ") == 2
    assert result.stderr.count(b"has no int8 file, so it plays in") == 1


def test_a_network_with_only_policy_and_value_plays(tmp_path):
    (tmp_path / "plain.onnx").write_bytes(plain_network())
    options = ("gtp", "--model", tmp_path / "plain.onnx", "--visits", 20, "--precision", "float32")
    result = run_kosumi(*options, commands=b"boardsize 5\ngenmove b\nfinal_score\n")
    assert result.stdout.count(b"= ") == 3


def test_a_closed_pipe_ends_it_cleanly():
    pipe = subprocess.PIPE
    with subprocess.Popen(KOSUMI, stdin=pipe, stdout=pipe, stderr=pipe) as engine:
        engine.stdout.close()
        engine.stdin.write(b"name\n")
        engine.stdin.flush()
        assert (engine.wait(60), engine.stderr.read()) == (0, b"")


@not_on_windows("way for Python to start a child with no stderr")
def test_it_answers_a_client_that_gives_it_no_stderr():
    result = run_kosumi("--search", "uct", commands=b"name\n", preexec_fn=lambda: os.close(2))
    assert (result.returncode, result.stdout) == (0, b"= Kosumi\n\n")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--model", "missing.onnx"], f"cannot load missing.onnx: {NO_SUCH_FILE}"),
        (["--model", sys.executable], "it is a program"),
        (["--rules", "chess"], "unknown rules 'chess'"),
        (["--memory", "20"], "give --memory"),
        (["--provider", "abacus"], "no 'abacus' provider"),
        (["--search", "uct", "--model", "x"], "uses no network"),
        (["match", "a", "b", "--sprt", "5", "0"], "LOW below HIGH"),
        (
            ["train", "supervised", "--dir", "x", "--set", "model.block=2"],
            "nearest is 'model.blocks'" if find_spec("torch") else "training needs torch",
        ),
    ],
)
def test_a_fault_is_one_line_and_a_failing_exit(arguments, cause, tmp_path):
    result = run_kosumi(*arguments, commands=b"genmove b\n", cwd=tmp_path)
    assert (result.returncode, result.stdout) == (1, b"")
    [line] = result.stderr.decode().splitlines()
    assert cause in line


def test_a_bad_model_fails_even_if_no_move_is_asked_for():
    assert run_kosumi("--model", "missing.onnx", commands=b"quit\n").returncode == 1


def test_bench_reports_its_keys():
    report = json.loads(run_kosumi("bench", "--size", 7, "--seconds", 0.2, "--json").stdout)
    assert report["visits_per_second"] >= report["evaluations_per_second"] > 0
    assert report["network_only_per_second"] > 0
    assert report["signature"] == signature()


def test_a_match_saves_its_games_and_never_overwrites_them(tmp_path):
    engine = shlex.join([*KOSUMI, "--search", "uct", "--threads", "1", "--visits"])
    arguments = ("match", f"{engine} 2000", f"{engine} 2", "--size", 7, "--games", 2, "--seed", 0)
    report = json.loads(run_kosumi(*arguments, "--sgf-dir", tmp_path, "--json").stdout)
    assert (report["games"], report["forfeits"]) == (2, [0, 0])
    assert sorted(path.name for path in tmp_path.glob("*.sgf")) == [
        "game-0001.sgf",
        "game-0002.sgf",
    ]
    assert b"already holds a match" in run_kosumi(*arguments, "--sgf-dir", tmp_path).stderr
