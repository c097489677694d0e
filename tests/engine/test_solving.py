"""Asking about a group: textbook shapes, what is and is not proved, and the search in a frame."""

import itertools

import numpy as np
import pytest

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import parse_vertex
from kosumi.engine.go.points import without_history
from kosumi.engine.solving import question
from kosumi.engine.solving.board import Board
from kosumi.engine.solving.frame import Frame
from kosumi.engine.solving.problem_file import Diagram
from kosumi.engine.solving.solve import solve_group, solve_problem
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from tests.helpers import FINISHED, drawn, engine_of, random_game, vertices

AMPLE = 600  # seconds, so that no answer depends on the machine's speed
STRAIGHT_THREE = "...OX/OOOOX/XXXXX"
L_GROUP = "....../...OXX/.OOOX./.XXXX./.X"


@pytest.fixture(scope="module")
def engine(bundled):
    return engine_of(bundled, megabytes=128)


def corner(picture, width=9, height=9):
    """Put a picture, whose rows are parted by slashes, in the upper left of an empty board."""
    rows = [*picture.split("/"), *[""] * height][:height]
    return drawn("\n".join(" ".join(row.ljust(width, ".")) for row in rows))


def ask(engine, position, vertex, checks=10**9):
    """It is interrupted after so many `checks`. Every line must be legal."""
    engine.reset()
    count, point = itertools.count(), parse_vertex(vertex, position)
    answer = solve_group(engine, position, point, AMPLE, lambda: next(count) >= checks)
    for line in answer.lines:
        played = without_history(position, line.first)
        for move in line.moves:
            played.play(move)
    return answer.as_json(position)


@pytest.mark.parametrize(
    ("picture", "stone", "status", "attack", "defence"),
    [
        (STRAIGHT_THREE, "A8", "unsettled", "B9", "B9"),
        ("....OX/OOOOOX/XXXXXX", "A8", "alive", "", ""),
        ("..OX/..OX/OOOX/XXXX", "A7", "dead", "", ""),  # square four
        ("...OX/..OOX/OOOXX/XXXX.", "A7", "unsettled", "B9", "B9"),  # bulky five
        ("...OX/.OOOX/OOXXX/XXX..", "A7", "ko", "B9", "B9 A9"),  # bent four, with no liberties
        ("...O.X/.OOO.X/OOXXXX/XXX...", "A7", "alive", "", ""),  # and with two
        ("XX.OX/XOOOX/.OXXX/OOX../XXX..", "A6", "dead", "", ""),  # Black chooses when to fight.
        (".XXX.OX/OOOOOOX/XXXXXXX", "A8", "seki", "", ""),
        (".XXX.OX/OOOOOOX/XXXXXXX", "B9", "seki", "", ""),  # the stones inside
        ("XX.O.X/X.OO.X/OOOXXX/XXXX", "A9", "alive", "", ""),  # stones that make a dead shape
        (".X..OX/OOOOOX/XXXXXX", "A8", "unsettled", "C9", "C9"),
    ],
)
def test_a_textbook_shape_is_proved(engine, picture, stone, status, attack, defence):
    found = ask(engine, corner(picture), stone)
    assert (found["status"], found["proved"]) == (status, True)
    assert set(found["attack"]) == set(attack.split())
    assert set(found["defence"]) == set(defence.split())


def test_the_l_group_is_dead_and_a_line_shows_why(engine):
    found = ask(engine, corner(L_GROUP), "C7")
    assert found["status"] == "dead"
    assert len(found["lines"][1]["moves"]) >= 2


@pytest.mark.parametrize(("width", "height"), [(19, 19), (25, 8)])
def test_the_size_of_the_board_does_not_matter(engine, width, height):
    found = ask(engine, corner(STRAIGHT_THREE, width, height), f"A{height - 1}")
    assert found["attack"] == found["defence"] == [f"B{height}"]
    assert found["verdict"] == (
        f"The white group at A{height - 1} is unsettled: "
        f"Black kills with B{height}, and White lives with B{height}."
    )


@pytest.mark.parametrize(
    "picture",
    [
        "..OXO/OOOXO/XXX.O/..XXO",  # White captures two stones of the wall.
        "..OX.O/OOOX.O/XXXXOO/OOOOO.",  # The wall is shut in, and it is a race.
        "..OX/OOOX/X.../XX..",  # The wall has a gap.
    ],
)
def test_one_eye_is_not_proved_dead_behind_a_bad_wall(engine, picture):
    assert ask(engine, corner("..OX/OOOX/XXXX"), "A8")["proved"]
    found = ask(engine, corner(picture), "A8", checks=40)
    assert not (found["status"] == "dead" and found["proved"])


def test_a_capturing_race_is_read_with_the_neighbour_inside(engine):
    found = ask(engine, corner(".X.OX.O/.X.OX.O/.XXXOOO/...XO/...XO", 13, 13), "D13")
    assert (found["status"], found["proved"]) == ("unsettled", True)
    assert (set(found["attack"]), set(found["defence"])) == ({"C13", "C12"}, {"F13", "F12"})


def test_a_part_that_can_be_cut_off_is_not_simply_called_alive(engine):
    found = ask(engine, corner("....O.O.X/OOOOOXXXX/XXXXXX", 13, 13), "G13")
    assert found["verdict"].endswith(
        "alive, whoever plays first. It may have to give up that stone."
    )
    found = ask(engine, corner("....O.OOOO.X/OOOOOXXXXXXX/XXXXXX", 13, 13), "G13")
    assert (found["status"], len(found["stones"]), found["defence"]) == ("unsettled", 4, ["F13"])


def test_what_is_pass_alive_needs_no_reading(engine):
    found = [ask(engine, drawn(FINISHED), stone, checks=0) for stone in ("B5", "C2")]
    assert [(each["status"], each["proved"]) for each in found] == [("alive", True), ("dead", True)]


def test_an_open_group_lives_but_not_by_proof(engine):
    position = corner("/" * 2 + "..O...X/..O/..O...X/..O/..O...X")
    found = ask(engine, position, "C5", checks=40)
    assert (found["status"], found["proved"], found["attack"]) == ("alive", False, [])


@pytest.mark.parametrize(
    ("picture", "status", "attack"),
    [(STRAIGHT_THREE, "unsettled", ["B9"]), ("..OX/OOOX/XXXX", "dead", [])],
)
def test_the_search_alone_finds_the_same(engine, monkeypatch, picture, status, attack):
    monkeypatch.setattr(question, "enclosures", lambda *_: [])
    found = ask(engine, corner(picture, 13, 13), "A12", checks=200)
    assert (found["status"], found["proved"]) == (status, False)
    assert found["attack"] == [vertex.replace("9", "13") for vertex in attack]


def test_a_frame_leaves_nothing_else_to_play_for(engine):
    board = Board(engine, corner(STRAIGHT_THREE, 19, 19))
    frame = Frame(engine, board, board.stones[Colour.WHITE])
    position, kept = frame.position(Colour.BLACK), board.grid.unpack(frame.kept).ravel()
    assert np.array_equal(position.stones()[kept], board.position.stones()[kept])
    assert position.pass_alive()[~kept].all()
    blacks_area = position.pass_alive()[~kept].sum() + kept.sum()
    assert blacks_area - 2 * 8 < position.komi < blacks_area


@pytest.mark.parametrize("to_move", Colour)
def test_a_problem_is_about_the_group_inside(engine, to_move):
    position = without_history(corner("X..OX/OOOOX/XXXXX", 13, 13), to_move)
    assert solve_problem(engine, Diagram(position), AMPLE).colour is Colour.WHITE


def test_an_interruption_at_once_still_gives_an_answer(engine):
    found = ask(engine, corner("/" * 4 + "....O"), "E5", checks=0)
    assert (found["stones"], found["proved"]) == (["E5"], False)


@pytest.mark.parametrize(("width", "height"), [(2, 2), (3, 7), (9, 9)])
def test_any_stone_of_a_random_game_gets_a_legal_answer(engine, width, height):
    position = Position(width, height)
    list(random_game(position, width * height * 2 // 3, seed=1))
    for stone in sorted(vertices(position.stones(), position))[::20]:
        found = ask(engine, position, stone, checks=12)
        assert stone in found["stones"]


def test_a_question_needs_stones(engine):
    with pytest.raises(KosumiError, match="no stone at A9"):
        solve_group(engine, corner(STRAIGHT_THREE), 0)
    with pytest.raises(KosumiError, match="both colours"):
        solve_problem(engine, Diagram(Position(9, 9)))
