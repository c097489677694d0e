import io
import re

import pytest
from rich.console import Console

from kosumi import Engine, Game
from kosumi.reviewing.files import review_saved_game
from kosumi.reviewing.reviewer import Effort, usual_reviewer
from kosumi.terminal.game import TerminalGame
from tests.helpers import run_kosumi


@pytest.fixture(scope="module")
def engine():
    return Engine(threads=1, megabytes=16, seed=0)


def play(monkeypatch, engine, game, *lines, side="black", **terms):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(lines) + "\n"))
    console = Console(file=io.StringIO(), width=200)

    def make_engine(strength):
        return Engine(level=int(strength), threads=1, megabytes=16)

    def review(path):
        return review_saved_game(path, usual_reviewer(None, Effort(4), 1))

    TerminalGame(game, engine, side, console, make_engine, review, visits=8, **terms).run()
    return console.file.getvalue()


def test_bad_moves_change_nothing_and_undo_takes_back_both_sides(monkeypatch, engine):
    game = Game(9)
    said = play(monkeypatch, engine, game, "undo", "e5", "E5", "[red]Z99", "hint", "a1", "undo")
    assert "no move to take back" in said
    assert "E5 is illegal: the point is occupied" in said
    assert "'[red]Z99' is not a vertex" in said
    assert "\na: " in said
    assert [side for side, _ in game.moves] == ["black", "white"]


def test_a_finished_game_is_counted_and_can_be_saved(monkeypatch, engine, tmp_path):
    game = Game(5, komi=0.5)
    game.play(*(f"{column}{row}" for row in range(1, 6) for column in "CD"), "pass", "A3")
    game.play("B2", "pass", "B4", "pass", "A2", "pass", "A4", "pass")
    (tmp_path / "old.sgf").write_text("mine")
    commands = ["pass", "B1", f"save {tmp_path / 'old'}", "quit", str(tmp_path / "new")]
    said = play(monkeypatch, engine, game, *commands)
    assert f"You win: {game.result}." in said
    assert "The game is over" in said
    assert (tmp_path / "old.sgf").read_text() == "mine"
    assert Game.load(tmp_path / "new.sgf").sgf() == game.sgf()


def test_the_command_gives_a_handicap_and_the_engine_opens():
    result = run_kosumi("play", "--handicap", 3, "--level", 1, commands=b"score\nresign\n")
    said = result.stdout.decode()
    assert result.returncode == 0, result.stderr.decode()
    assert (said.count("(O)"), "Your chances are" in said, "You resign." in said) == (2, True, True)


def test_the_level_can_change_and_the_finished_game_be_reviewed(monkeypatch, engine, tmp_path):
    monkeypatch.chdir(tmp_path)
    game = Game(7)
    game.white = "Kosumi, level 10"
    said = play(
        monkeypatch, engine, game, "review", "level 11", "level 2", "D4", "resign", "review"
    )
    assert ("no move to review" in said, "a level is 1 to 10" in said) == (True, True)
    assert re.fullmatch(r"Kosumi, level 2 \(distill-.*\)", game.white)
    assert "type review" in said
    [page] = tmp_path.glob("game-*.review.html")
    assert page.as_uri() in said


def test_the_engine_can_be_told_not_to_resign(monkeypatch, engine):
    monkeypatch.setattr(
        engine, "choose", lambda *_, may_resign, **__: "resign" if may_resign else "A1"
    )
    assert "Kosumi resigns" in play(monkeypatch, engine, Game(7), "D4")
    assert "Kosumi plays A1" in play(monkeypatch, engine, Game(7), "D4", may_resign=False)


@pytest.mark.parametrize("level", [3, 4])
def test_the_command_refuses_any_level_beside_a_rank(level):
    assert b"not both" in run_kosumi("play", "--level", level, "--rank", "5k").stderr


def test_the_command_plays_a_rank(human_file):
    flags = ["--size", 5, "--visits", 4, "--rank", "9k", "--human-model", human_file, "--no-resign"]
    said = run_kosumi("play", *flags, commands=b"C3\nlevel 30k\nlevel 2d").stdout.decode()
    assert all(text in said for text in ("Kosumi plays", "a rank is 20k", "Kosumi, rank 2d"))
