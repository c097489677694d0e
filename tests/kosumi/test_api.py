import doctest
from pathlib import Path

import pytest

import kosumi


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = Path(__file__).parents[2] / "docs" / "researchers" / "api.md"
    text = page.read_text("utf-8").replace("```", "")
    examples = doctest.DocTestParser().get_doctest(text, {}, "api.md", None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert (failed, attempted > 10) == (0, True)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: kosumi.Game(26), "2 to 25"),
        (lambda: kosumi.Game(komi=float("nan")), "finite"),
        (lambda: kosumi.Game(rules="chess"), "unknown rules"),
        (lambda: kosumi.Game(3, handicap=9), "number of stones"),
        (lambda: kosumi.Game.load("nowhere.sgf"), "nowhere.sgf: No such file"),
        (lambda: kosumi.Game().undo(), "cannot undo"),
        (lambda: kosumi.Engine(level=11), "1 to 10"),
        (lambda: kosumi.Engine("nowhere.onnx"), "cannot load"),
    ],
)
def test_mistakes_raise_one_kind_of_error(call, cause):
    with pytest.raises(kosumi.KosumiError, match=cause):
        call()


def test_a_bad_move_undoes_those_given_with_it():
    game = kosumi.Game(9)
    with pytest.raises(kosumi.KosumiError, match="occupied"):
        game.play("E5", "C3", "E5")
    assert game.moves == []


def test_text_becomes_a_game_whatever_encoding_it_names():
    text = "(;SZ[9]CA[GB2312]PB[柯洁];B[ee];W[cc])"
    for content in (text, text.encode("gb2312")):
        game = kosumi.Game.from_sgf(content, moves=1, rules="japanese")
        assert (game.black, game.moves, game.komi) == ("柯洁", [("black", "E5")], 6.5)
    with pytest.raises(kosumi.KosumiError, match="no game"):
        kosumi.Game.from_sgf("hello")
