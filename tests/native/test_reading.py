"""Ladders, pass-alive area and playouts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from kosumi.engine.go.coordinates import parse_vertex
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, Rules
from tests.helpers import FINISHED, drawn, played, random_game, vertices

LADDER = "C4 D4 D3 pass E3 pass D5"  # White's D4 is in atari, and runs to the upper right


@pytest.mark.parametrize("side", [9, 19, 25])
def test_a_ladder_runs_across_the_board(side):
    position = played(LADDER, side)
    assert vertices(position.laddered(), position) == {"D4"}


@pytest.mark.parametrize(("stone", "is_caught"), [("R16", False), ("D16", True), ("Q4", True)])
def test_only_a_stone_on_its_path_breaks_a_ladder(stone, is_caught):
    position = played(f"{LADDER} {stone}", 19)
    assert position.laddered()[parse_vertex("D4", position)] == is_caught


def test_capturing_a_chaser_is_an_escape():
    position = played(f"{LADDER} C5 pass D6 pass E5", 19)
    assert "D4" not in vertices(position.laddered(), position)


def test_two_eyes_are_pass_alive_and_so_is_the_space_in_them():
    position = drawn(FINISHED)
    assert np.array_equal(position.pass_alive().reshape(9, 9)[0], [1] * 5 + [-1] * 4)
    assert position.pass_alive().sum() == 45 - 36
    assert position.area().sum() == 0  # as it stands, with the dead stone alive


@pytest.mark.parametrize(
    ("picture", "is_alive"),
    [
        (". X . X .\n X X X X .\n . . . . .\n . . . . .", True),
        (". . . X .\n X X X X .\n . . . . .\n . . . . .", False),  # one large eye
        (". X . X .\n X X X O .\n . . . . .\n . . . . .", False),  # the second eye is false
    ],
)
def test_life_needs_two_real_eyes(picture, is_alive):
    assert (drawn(picture).pass_alive()[1] == 1) == is_alive


def test_suicide_can_open_an_eye():
    picture = "O . X . X .\n . X X X X .\n X X . . . .\n . . . . . ."
    assert drawn(picture).pass_alive()[2] == 1
    assert drawn(picture, rules=Rules(suicide=True)).pass_alive()[2] == 0


@given(st.integers(3, 7), st.booleans(), st.integers(0, 9999))
def test_no_run_of_moves_captures_a_pass_alive_stone(side, suicide, seed):
    position = Position(side, side, Rules(suicide=suicide))
    list(random_game(position, side * side + 4, seed))
    safe = (position.pass_alive() == 1) & (position.stones() == 1)
    position.to_move = Colour.WHITE
    for _ in random_game(position, 100, seed):
        assert (position.stones()[safe] == 1).all()
        position.to_move = Colour.WHITE


def test_one_playout_ends_in_the_stones_that_its_ownership_counts():
    position, end = Position(7, 5), Position(7, 5)
    end.set_up(position.played_out(seed=3), position.to_move)
    assert np.array_equal(end.area(), position.playout_ownership(1, seed=3))
    assert not position.stones().any()


def test_playouts_find_the_dead_stone_and_repeat():
    position = drawn(FINISHED)
    ownership = position.playout_ownership(100, seed=1)
    assert np.array_equal(np.sign(ownership), position.pass_alive())
    assert np.array_equal(ownership, position.playout_ownership(100, seed=1))
