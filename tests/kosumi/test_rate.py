"""`kosumi rate`, and the file that it keeps."""

import json
import shlex
import shutil
import sys

import pytest

from kosumi.commands.rate import rate
from kosumi.engine.errors import KosumiError
from kosumi.engine.network.bundled import BUNDLED, ZERO
from kosumi.native.board.rules import Colour
from kosumi.research.players import players_of
from kosumi.research.tournament import Board, Tournament

# An engine that resigns with the colours in its argument, and otherwise passes.
SCRIPT = """import sys
for line in sys.stdin:
    name, *words = line.split()
    move = "resign" if name == "genmove" and words[0] in sys.argv[1] else "pass"
    print("=", move if name == "genmove" else "", end="\\n\\n", flush=True)
"""


@pytest.fixture
def engines(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "engine.py").write_text(SCRIPT)
    return [shlex.join([sys.executable, "-S", "engine.py", each]) for each in ("-", "W", "BW")]


def rated(capsys, names, **options):
    rate(names, **{"sizes": [5], "komi": 99, "parallel": 1, "as_json": True} | options)
    return json.loads(capsys.readouterr().out)["boards"]


def test_a_rating_resumes_takes_new_players_and_keeps_boards_apart(engines, capsys):
    best, middle, worst = engines
    (first,) = rated(capsys, [worst, best], games=4)
    assert [(row["name"], row["score"]) for row in first["players"]] == [(best, 1), (worst, 0)]
    assert first["players"][0]["elo"] > first["players"][1]["elo"] == 0
    assert rated(capsys, [worst, best], games=4) == rated(capsys, None) == [first]
    small, large = rated(capsys, engines, games=12, sizes=[5, 7])
    assert [sum(row["games"] for row in each["players"]) for each in (small, large)] == [24, 24]
    assert [row["name"] for row in small["players"]] == [best, middle, worst]
    assert small["players"][0]["elo"] == 0


def test_results_by_colour_take_either_player_s_view(engines, tmp_path):
    tournament, board = Tournament(tmp_path / "ratings.json"), Board(5, 99, 0)
    (first,), (second,) = (players_of(command, "") for command in (engines[0], engines[0] + "-"))
    tournament.enter([first, second])
    list(tournament.play(first, second, board, 2))  # Both only pass, so White always wins.
    list(tournament.play(second, first, board, 2))
    scores = [tournament.tally(first.key, board, second.key, colour) for colour in Colour]
    assert [(tally.wins, tally.games) for tally in scores] == [(0, 2), (2, 2)]


def test_a_network_is_known_by_its_content_and_its_limit(tmp_path):
    path = shutil.copy(BUNDLED, tmp_path / "it's mine.onnx")
    (copy,), (named,) = (players_of(str(each), "--visits 2") for each in (path, "bundled"))
    assert copy.key == named.key != players_of("bundled", "--visits 3")[0].key
    assert f"--model={path}" in shlex.split(copy.command)
    assert copy.is_unchanged
    shutil.copy(ZERO, path)
    assert not copy.is_unchanged


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("mine", "not a file of ratings"),
        ("", "not a file of ratings"),
        ('{"version": 1, "games": 20}', "not a file of ratings"),
        ('{"version": 2}', "version 2, from a newer Kosumi"),
        (
            '{"version": 1, "players": {}, '
            '"pairs": [{"board": [5, 0, 2], "players": ["a", "b"], "scores": [1, 1]}]}',
            "is damaged",
        ),
    ],
)
def test_a_file_that_is_not_ours_stays(engines, tmp_path, content, cause):
    (tmp_path / "ratings.json").write_text(content)
    with pytest.raises(KosumiError, match=cause):
        rate(engines)
    assert (tmp_path / "ratings.json").read_text() == content


@pytest.mark.parametrize(
    ("names", "cause"),
    [
        (None, "has no games yet"),
        (["bundled", str(BUNDLED)], "fewer than two different players"),
        (["bundled", "lost.onnx"], r"cannot load lost\.onnx"),
        (["bundled", "."], "is not a run"),
    ],
)
def test_a_bad_field_is_refused_before_anything_is_written(engines, tmp_path, names, cause):
    with pytest.raises(KosumiError, match=cause):
        rate(names)
    assert not (tmp_path / "ratings.json").exists()
