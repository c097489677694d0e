"""`kosumi solve`, and what it takes from a problem's file."""

import json
from pathlib import Path

import pytest

from kosumi.cli import app
from kosumi.engine.errors import KosumiError
from kosumi.engine.solving.problem_file import diagram_of
from kosumi.engine.solving.solve import solve_group, solve_problem
from kosumi.native.board.rules import Colour
from kosumi.terminal.answer import describe
from tests.helpers import engine_of, parse, run_kosumi

BLACK, WHITE = Colour
STRAIGHT_THREE = "AW[da][ab:db]AB[ea][eb][ac:ec]"
OPPOSITE_CORNER = "AW[il][ik][ij:mj]AB[jl:ml][jm]"  # Black's group there has three points too.
GAME = "(;SZ[9];B[ee];W[cc];B[gg]C[White to play];W[cg])"


def diagram(text, *arguments, **options):
    return diagram_of(parse(text.encode())[0], *arguments, **options)


@pytest.mark.parametrize(
    ("rest", "to_move", "defender"),
    [
        ("", BLACK, None),
        ("PL[W]", WHITE, None),
        ("(;W[ba])(;W[aa];B[ba])", WHITE, None),
        ("C[White to live]", WHITE, WHITE),
        ("C[White is short of space. Black to play and kill.]", BLACK, WHITE),
        ("C[Can you save these stones?];W[ba]C[Black to kill? No.]", WHITE, WHITE),
        (";C[White's turn]", WHITE, None),
        ("CA[UTF-8]C[黒先白死]", BLACK, WHITE),
        ("CA[UTF-8]GN[白先活]", WHITE, WHITE),
    ],
)
def test_a_file_says_who_plays_and_whose_group_it_is(rest, to_move, defender):
    found = diagram(f"(;SZ[9]{STRAIGHT_THREE}{rest})")
    assert (found.position.to_move, found.defender) == (to_move, defender)
    assert abs(found.position.stones()).sum() == 12  # None of the solution is played.


def test_a_game_is_taken_at_its_end_at_a_move_or_at_a_comment():
    def stones(*arguments, **options):
        return abs(diagram(GAME, *arguments, **options).position.stones()).sum()

    assert [stones(move, needs_problem=False) for move in (None, 0, 2)] == [4, 0, 2]
    assert stones() == 3
    with pytest.raises(KosumiError, match="no move 5: the record has 4"):
        stones(5)
    with pytest.raises(KosumiError, match="name a stone"):
        stones(2)


@pytest.mark.parametrize(("mark", "colour"), [("TR[ab][zz]", WHITE), ("SQ[jl:kl]", BLACK)])
def test_marks_choose_between_two_groups(bundled, mark, colour):
    found = diagram(f"(;SZ[13]{STRAIGHT_THREE}{OPPOSITE_CORNER}{mark})")
    assert solve_problem(engine_of(bundled), found, 600, lambda: True).colour is colour


def test_the_answer_is_read_and_not_copied(tmp_path):
    path = tmp_path / "problem.sgf"
    path.write_text(f"(;SZ[9]{STRAIGHT_THREE};B[aa]C[Correct])")
    found = json.loads(run_kosumi("solve", path, "--json").stdout)
    expected = {"status": "unsettled", "attack": ["B9"], "defence": ["B9"], "proved": True}
    assert found.items() >= expected.items()


def test_the_text_has_a_diagram_for_each_side_and_the_lines(bundled):
    position = diagram(f"(;SZ[9]{STRAIGHT_THREE})").position
    text = describe(solve_group(engine_of(bundled), position, 3, 600), position)
    assert text in (Path(__file__).parents[2] / "docs/players/problems.md").read_text("utf-8")


def test_a_file_that_cannot_be_read_is_named(tmp_path):
    with pytest.raises(KosumiError, match=r"missing\.sgf: "):
        app(["solve", str(tmp_path / "missing.sgf")], standalone_mode=False)


def test_an_empty_point_is_refused(tmp_path):
    path = tmp_path / "game.sgf"
    path.write_text(GAME)
    with pytest.raises(KosumiError, match="there is no stone at C3"):
        app(["solve", str(path), "c3", "--move", "3"], standalone_mode=False)
