"""Handicap and the clock."""

import pytest

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.game import Game, Move, SetUp
from kosumi.engine.go.handicap import fixed_handicap, free_handicap
from kosumi.engine.go.rulesets import RULESETS, parse_rules
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour


@pytest.mark.parametrize(
    ("side", "stones", "expected"),
    [
        (19, 2, "D4 Q16"),
        (19, 3, "D4 Q16 D16"),
        (19, 5, "D4 Q16 D16 Q4 K10"),
        (19, 6, "D4 Q16 D16 Q4 D10 Q10"),
        (19, 9, "D4 Q16 D16 Q4 D10 Q10 K4 K16 K10"),
        (13, 7, "D4 K10 D10 K4 D7 K7 G7"),
        (8, 4, "C3 F6 C6 F3"),
    ],
)
def test_fixed_handicap(side, stones, expected):
    points = fixed_handicap(side, side, stones)
    assert " ".join(format_vertex(point, Position(side, side)) for point in points) == expected


@pytest.mark.parametrize(("side", "stones"), [(19, 1), (19, 10), (7, 5), (10, 5), (6, 2)])
def test_impossible_fixed_handicap(side, stones):
    with pytest.raises(KosumiError, match="invalid number of stones"):
        fixed_handicap(side, side, stones)


@pytest.mark.parametrize(("width", "height", "stones"), [(19, 19, 25), (2, 2, 3), (5, 9, 44)])
def test_free_handicap_places_every_stone_apart(width, height, stones):
    assert len(set(free_handicap(width, height, stones))) == stones


@pytest.mark.parametrize(("rules", "bonus"), [("chinese", 3), ("aga", 2), ("japanese", 0)])
def test_the_bonus_is_the_same_for_stones_set_up_or_played(rules, bonus):
    set_up, in_a_row = (Game(9, 9, RULESETS[rules], komi=0.5) for _ in range(2))
    set_up.apply(SetUp(dict.fromkeys([20, 24, 56], Colour.BLACK), Colour.WHITE))
    for point in (20, 24, 56):
        in_a_row.apply(Move(Colour.BLACK, point))
    for game in (set_up, in_a_row):
        game.play(40)
        game.play(41)
        assert (game.handicap, game.komi, game.position.komi) == (3, 0.5, 0.5 + bonus)


def test_runs_of_both_colours_are_a_problem_and_no_handicap():
    game = Game(9, 9)
    for point in range(4):
        game.apply(Move(Colour(point // 2), point))
    assert game.handicap == 0


def test_rules_are_found_however_they_are_spelled():
    assert parse_rules("Tromp_Taylor") is RULESETS["tromp-taylor"]
    assert parse_rules("NZ") is parse_rules("new zealand")
    with pytest.raises(KosumiError, match=r"unknown rules 'go'.*japanese"):
        parse_rules("go")
