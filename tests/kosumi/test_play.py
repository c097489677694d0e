import io

import pytest
from rich.console import Console

from kosumi import Engine, Game
from kosumi.terminal.table import Table
from tests.helpers import run_kosumi


@pytest.fixture(scope="module")
def engine():
    return Engine(threads=1, megabytes=16, seed=0)


def play(monkeypatch, engine, game, *lines, side="black"):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n".join(lines) + "\n"))
    console = Console(file=io.StringIO(), width=200)
    Table(game, engine, side, console, visits=8).run()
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
