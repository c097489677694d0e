import re

import numpy as np
import pytest

from kosumi.engine.go.grid import Grid
from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.go.scoring import final_score
from kosumi.engine.go.territory import Stones, find_groups
from kosumi.native.board.rules import Colour
from tests.helpers import FINISHED, drawn, shared


def territory(rows):
    """x and o live, b and w are dead. Black's territory is marked z, and White's a."""
    board = np.array([list(row) for row in rows])
    grid = Grid(*board.shape[::-1])
    stones = Stones(*(grid.pack(np.isin(board, list(marks))) for marks in ("xb", "ow", "bw")))
    marked = board.copy()
    for colour, mark in zip(Colour, "za", strict=True):
        for group in find_groups(grid, stones, colour):
            marked[grid.unpack(group.territory if group.has_two_eyes else 0)] = mark
    return ["".join(row) for row in marked]


def test_goscorers_territories_match():
    files = sorted(shared("endgames/goscorer").glob("test_*.txt"))
    assert files
    for file in files:
        parts = re.split(r"^([A-Z ]+):\n", file.read_text(), flags=re.MULTILINE)
        sections = dict(zip(parts[1::2], map(str.split, parts[2::2]), strict=True))
        assert territory(sections["BOARD"]) == sections["TERRITORY"], file.name


@pytest.mark.parametrize(
    ("eye", "has_two_eyes"),
    [("...", True), ("..x", False), (".w.", False), (".ww.", False), ("w...", True)],
)
def test_a_group_that_cannot_make_two_eyes_is_in_seki(eye, has_two_eyes):
    width = len(eye) + 2
    rows = [f"ox{eye}x.o", f"o{'x' * width}.o", "o" * (width + 3)]
    assert ("z" in territory(rows)[0]) == has_two_eyes


def test_a_false_eye_that_must_be_filled_is_no_point():
    assert territory(["...x.xo..", "xxxxooo..", "ooooo...."])[0] == "zzzx.xoaa"


@pytest.mark.parametrize(
    ("rules", "margin"),
    [("chinese", 9), ("aga-button", 9.5), ("stone-scoring", 9), ("ancient-territory", 9)],
)
def test_each_way_of_counting(rules, margin):
    position = drawn(FINISHED, rules=RULESETS[rules], komi=0)
    assert final_score(position, np.arange(81) == 65) == margin


def test_each_group_pays_the_tax():
    position = drawn(". X O . O X .\n" + "X X O O O X X\n" + ". X O . O X .", komi=0)
    nobody = np.zeros(21, bool)
    untaxed = final_score(position, nobody)
    position.rules = RULESETS["stone-scoring"]
    assert final_score(position, nobody) == untaxed - 2


def test_the_first_pass_takes_the_button_and_does_not_count_as_a_pass():
    position = drawn(FINISHED, rules=RULESETS["aga-button"], komi=7)
    for passes in (0, 1, 2):
        position.play(position.pass_move)
        assert (position.passes, position.area_komi, position.has_button) == (passes, 6.5, False)
