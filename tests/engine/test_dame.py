"""The territory count, with the dame and the moves that they force played out."""

from dataclasses import replace

import numpy as np
import pytest

from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.go.scoring import final_score, tally
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, Tax
from kosumi.native.solver.capture import CaptureReader
from tests.helpers import played, random_game

JAPANESE = RULESETS["japanese"]

# X and O live, and b and w are dead. A dot is a point that counts, and * is one that does not.
# Where one of several moves is forced, each is marked with a question mark.
OWED = """
    . X . X O . O . .
    . X . X O . O O .
    . X . X O . O . .
    X X X X O O O O O
    . X . X O . O . .
    . X . X O . O O .
    . X X X O O O . .
    . . ? ? X O O O .
    . . ? ? X * O . .
"""
BOARDS = {
    "a connection": OWED,
    "a connection that two dame force": """
        . . . . . . . . .
        . . . . . . . . .
        X X X X * X X X X
        O O O O X O O O O
        . . O * X * O . .
        . . O O O O O . .
        . . . . . . . . .
    """,
    "a dame that connects for nothing": """
        . . . . . . .
        . . . . . . .
        X X X . X X X
        O O * X * O O
        . O O O O O .
        . . . . . . .
        . . . . . . .
    """,
    "dead stones that must be taken": """
        . . . X * w * X * O . .
        . . . X X w X X * O . .
        . . . X X X O O O O . .
        . . . X O O O . . . . .
    """,
    "six points in the corner": """
        ? ? ? X * O . . .
        ? ? ? X * O . . .
        X X X X O O . . .
        O O O O O . . . .
    """,
    "four points in a row": """
        . . . . X * O . . .
        X X X X X * O . . .
        O O O O O O O . . .
        . . . . . . . . . .
    """,
    "an open ko": """
        . . . X * X O . . .
        . . . X X O O . . .
        . . . X O O . . . .
        . . . X O . . . . .
        . . . X O . . . . .
    """,
    "a seki": """
        * X * O * O X . . .
        X X X O O O X . . .
        O O O X X X X . . .
        . . O O O O X . . .
        . . . . . O X . . .
    """,
    "a gap in the border": """
        . * * O . . . . . . . .
        . X O O . . . . . . . .
        . X O . . . . . . . . .
        . X O . . . . . . . . .
        . X O . . . . . . . . .
        . X O . . . . . . . . .
    """,
    "a dead stone in the border": """
        . . X O . . . . . . . .
        . . X O . . . . . . . .
        . X X O . . . . . . . .
        . w * O . . . . . . . .
        . X X O . . . . . . . .
        . . X O . . . . . . . .
    """,
}


def marks_of(picture):
    return np.array([line.split() for line in picture.strip().splitlines()])


def finished(marks, sign=1, to_move=Colour.BLACK, rules=JAPANESE):
    position = Position(*marks.shape[::-1], rules, 0.5)
    stones = np.isin(marks, ["X", "b"]).astype(int) - np.isin(marks, ["O", "w"])
    position.set_up(sign * stones, to_move)
    return position, np.isin(marks, ["b", "w"]).ravel()


@pytest.mark.parametrize("picture", BOARDS.values(), ids=list(BOARDS))
def test_only_forced_moves_cost_points(picture):
    for marks in (marks_of(picture), marks_of(picture).T, marks_of(picture)[::-1, ::-1]):
        for sign, to_move in ((1, Colour.BLACK), (1, Colour.WHITE), (-1, Colour.BLACK)):
            owners = tally(*finished(marks, sign, to_move)).owners.reshape(marks.shape)
            assert owners[np.isin(marks, [".", "b", "w"])].all()
            assert not owners[marks == "*"].any()
            assert np.count_nonzero(owners[marks == "?"] == 0) == ("?" in picture)


@pytest.mark.parametrize("tax", [Tax.SEKI, Tax.NONE])
def test_an_owed_connection_decides_the_game(tax):
    position, dead = finished(marks_of(OWED), rules=replace(JAPANESE, tax=tax))
    assert final_score(position, dead) == -0.5
    position.play(77, Colour.WHITE)  # F1
    position.play(66, Colour.BLACK)  # D2
    assert final_score(position, dead) == -0.5


def test_area_scoring_charges_nothing_for_a_connection():
    position, dead = finished(marks_of(OWED), rules=RULESETS["stone-scoring"])
    assert np.array_equal(tally(position, dead).owners, position.area(dead))


def test_a_dame_worth_a_point_goes_to_the_side_that_passed_first():
    marks = marks_of("""
        . . . . . . .
        . . . . . . .
        X X . X X X X
        O O X * O O O
        . O O O O . .
        . . . . . . .
        . . . . . . .
    """)
    scores = []
    for first in Colour:
        position, dead = finished(marks, to_move=first)
        scores.append(final_score(position, dead))
        for colour in (first, first.opponent, first):
            position.play(position.pass_move, colour)
            assert final_score(position, dead) == scores[-1]
    assert scores[0] == scores[1] + 1


def test_the_borders_of_an_unfinished_game_stay_open():
    position = played("C1 G7 C2 G3 C3 F5 B3", rules=JAPANESE)
    position.play(45, Colour.WHITE)  # A4
    assert np.array_equal(tally(position, np.zeros(81, bool)).owners, position.stones())


@pytest.mark.parametrize("seed", range(12))
def test_the_owners_add_up_to_the_score_on_any_board(seed):
    random = np.random.default_rng(seed)
    position = Position(*random.integers(2, 10, 2), JAPANESE, 6.5)
    list(random_game(position, random.integers(2 * position.pass_move), seed))
    stones = position.stones()
    dead = position.playout_ownership(8, seed) * stones < 0
    for chain in position.parts(stones > 0) + position.parts(stones < 0):
        dead[chain] = dead[chain[0]]
    margin, owners = tally(position, dead)
    living = (stones != 0) & ~dead
    assert np.array_equal(owners[living], stones[living])
    assert not (owners[dead] == stones[dead]).any()
    territory = owners[~living].sum()
    prisoners = position.prisoners(Colour.BLACK) - position.prisoners(Colour.WHITE)
    assert margin == territory + prisoners - stones[dead].sum() - 6.5


def test_the_reader_refuses_what_is_not_on_a_board():
    with pytest.raises(ValueError, match="2 to 25 a side"):
        CaptureReader(26, 9)
    with pytest.raises(OverflowError):
        CaptureReader(9, 9).threats(1 << 1000, 0, 0, 0, 0)
