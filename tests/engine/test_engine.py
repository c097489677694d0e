"""Passing, resigning and scoring, with the bundled network and with playouts."""

import math

import numpy as np
import pytest

from kosumi.engine.go.coordinates import format_vertex, parse_vertex
from kosumi.engine.go.game import Game, Move, SetUp
from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.go.scoring import Status, final_score, statuses
from kosumi.engine.network.evaluator import Evaluator
from kosumi.engine.params import Params
from kosumi.engine.play.endgame import Ending
from kosumi.engine.play.resignation import HopelessTurns, is_hopeless
from kosumi.engine.search.go_search import GoSearch
from kosumi.engine.search.limits import Limits
from kosumi.native.board.rules import Colour
from tests.helpers import FINISHED, drawn, engine_of, game_at, move_info, vertices

SEKI = """
    . X . O . O X . X
    X X X O O O X X X
    O O O X X X X . X
    . O O O X . X X X
    O O . O X X . X .
"""
UNSEALED = """
    . . . X O . .
    . . . X O . .
    . . . X O . .
    X X X . . O O
    . . . X O . .
    . . . X O . .
    . . . X O . .
"""


@pytest.fixture(params=["network", "playouts"])
def player(request, bundled):
    return engine_of(bundled if request.param == "network" else None, resign=False)


def move(player, game, colour):
    decision = player.choose_move(game, colour, Limits(visits=100 if player.network else 2000))
    game.apply(Move(colour, decision.chosen.move))
    return "resign" if decision.resigns else format_vertex(decision.chosen.move, game.position)


@pytest.mark.parametrize("rules", ["chinese", "japanese"])
@pytest.mark.parametrize("colour", Colour)
def test_it_passes_when_the_game_is_over(player, rules, colour):
    assert move(player, game_at(FINISHED, rules), colour) == "pass"


def test_no_finding_of_the_search_prolongs_a_game_that_is_pass_alive_throughout(
    player, monkeypatch
):
    monkeypatch.setattr("kosumi.engine.play.passing._is_much_worse", lambda info, than: True)
    assert move(player, game_at(FINISHED), Colour.BLACK) == "pass"


@pytest.mark.parametrize("seed", range(3))
def test_a_short_search_weighs_the_pass_before_it_leaves_a_group_open(bundled, seed):
    game = game_at(
        """
        . . . . . . . . .
        . . . . . O . . .
        O O . . O . O O O
        X O . . O O X X X
        X X O O O X . X .
        O X X O X X X . .
        . X X X O X . X .
        O X . X O O X . .
        . O X O . . . . .
        """,
        komi=7,
    )
    decision = engine_of(bundled, seed=seed).choose_move(game, Colour.BLACK, Limits(8))
    assert decision.chosen.move != game.position.pass_move


@pytest.mark.parametrize("rules", ["chinese", "japanese"])
def test_a_dead_group_does_not_settle_the_open_border_of_its_space(bundled, rules):
    picture = """
        . . . . O X . . .
        . . . O X X . . .
        . O O O X . X . .
        . . X X O X X X .
        . X X O O O X O .
        X O O O O X O . .
        . O O O X X O . .
        . O X X . X X O .
        . O X . . . . X .
    """
    game = game_at(picture, rules, komi=7)
    ending = Ending(game.position_for(Colour.WHITE), Evaluator(bundled), math.inf)
    assert ending.read_out().open_moves[parse_vertex("D9", game.position)]
    assert move(engine_of(bundled, resign=False), game, Colour.WHITE) != "pass"


def test_it_does_not_answer_an_early_pass_with_one(player):
    game = Game(9, 9)
    for vertex in ("E5", "pass"):
        game.play(parse_vertex(vertex, game.position))
    assert move(player, game, Colour.BLACK) != "pass"


def test_it_fills_the_last_points_before_it_passes(player):
    game = game_at(UNSEALED, komi=0.5)
    game.apply(Move(Colour.WHITE, game.position.pass_move))
    assert move(player, game, Colour.BLACK) != "pass"


def test_it_captures_dead_stones_where_the_rules_need_that(player):
    game = game_at(FINISHED, "cgos")
    while move(player, game, Colour.BLACK) != "pass":
        game.apply(Move(Colour.WHITE, game.position.pass_move))
    assert "C2" not in vertices(game.position.stones(), game.position)
    assert game.position.area().sum() == 9


@pytest.mark.parametrize(("width", "height"), [(2, 2), (3, 3), (2, 7), (7, 7)])
def test_a_game_against_itself_ends(player, width, height):
    game = Game(width, height)
    while game.position.passes < 2:
        move(player, game, game.position.to_move)
        assert game.position.plies < 60 + 3 * width * height


@pytest.mark.parametrize("level", [2, 7, 10])
def test_each_move_of_a_whole_game_is_one_search(bundled, monkeypatch, level):
    searches, start = [], GoSearch.__init__
    monkeypatch.setattr(GoSearch, "__init__", lambda *a, **k: searches.append(1) or start(*a, **k))
    engine, game = engine_of(bundled, level=level, resign_turns=8), Game(6, 6, komi=40)
    while game.position.passes < 2:
        decision = engine.choose_move(game, game.position.to_move, Limits(8))
        assert len(searches) == game.position.plies + 1
        game.play(decision.chosen.move)


@pytest.mark.parametrize(
    ("may_resign", "expected"), [(True, [False, False, True]), (False, [False] * 3)]
)
def test_it_resigns_on_the_third_hopeless_turn(may_resign, expected):
    player, game = engine_of(resign=may_resign), Game(7, 7, komi=100)
    for point in range(8, 22):
        game.play(point)
    answers = []
    for _ in expected:
        answers.append(move(player, game, Colour.BLACK) == "resign")
        assert move(player, game, Colour.WHITE) != "resign"
    assert answers == expected


@pytest.mark.parametrize(
    ("rules", "komi", "margin"), [("chinese", 7.5, 1.5), ("japanese", 8.5, 0.5), ("aga", 9, 0)]
)
def test_the_count_takes_dead_stones_off(player, rules, komi, margin):
    position = game_at(FINISHED, rules, komi).position
    score, dead, _ = player.count(position)
    assert vertices(dead, position) == {"C2"}
    assert score == margin


@pytest.mark.parametrize(
    ("has_score", "handicap", "score", "resigns"),
    [(False, 0, 0, True), (True, 0, -2, False), (True, 0, -9, True), (True, 4, -9, False)],
)
def test_resigning_allows_for_the_score_and_the_handicap(has_score, handicap, score, resigns):
    game = Game(9, 9)
    if handicap:
        game.apply(SetUp(dict.fromkeys(range(handicap), Colour.BLACK), Colour.WHITE))
    for point in range(18, 50):
        game.play(point)
    best = move_info(win=-1, score=score)
    assert is_hopeless(game, Colour.WHITE, Params(), best, has_score=has_score) == resigns


def turns_to_resign(params, games, win=-0.85, score=-6):
    """Black's turn of resigning, with the games taking turns. Only the first is being lost."""
    turns = HopelessTurns()
    for turn in range(1, 20):
        for index, game in enumerate(games):
            best = move_info(win=0 if index else win, score=score)
            is_lost = is_hopeless(game, Colour.BLACK, params, best, has_score=True)
            if turns.count(game, Colour.BLACK, is_lost) >= params.resign_turns:
                return turn
            for _ in Colour:
                game.play(game.position.plies + 9 * index)
    return None


@pytest.mark.parametrize(
    ("settings", "turn"),
    [
        ({}, None),
        ({"threshold": 0.1}, 14),
        ({"threshold": 0.1, "deficit": 7}, None),
        ({"threshold": 0.1, "earliest": 0, "turns": 5}, 5),
    ],
)
def test_the_terms_of_resigning_can_be_set(settings, turn):
    params = Params(**{f"resign_{name}": value for name, value in settings.items()})
    assert turns_to_resign(params, [Game(9, 9)]) == turn


def test_games_that_share_an_engine_have_their_own_counts_of_hopeless_turns():
    assert turns_to_resign(Params(), [Game(9, 9), Game(9, 9)], win=-1) == 14


def test_eyes_in_seki_are_no_territory():
    position = drawn(SEKI, rules=RULESETS["japanese"], komi=0)
    nobody = np.zeros(position.pass_move, bool)
    in_seki = [chain for status, chain in statuses(position, nobody) if status is Status.SEKI]
    assert {format_vertex(chain[0], position) for chain in in_seki} == {"B5", "D5"}
    assert final_score(position, nobody) == 5 - 2
