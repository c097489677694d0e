from collections import Counter

import numpy as np
import pytest

from kosumi.engine.engine import Engine
from kosumi.engine.go.coordinates import format_vertex, parse_vertex
from kosumi.engine.go.game import Game
from kosumi.engine.params import Params
from kosumi.engine.play.levels import LEVELS, PLAUSIBLE, draw
from kosumi.engine.play.resignation import HopelessTurns, is_hopeless
from kosumi.engine.search.limits import Limits
from kosumi.native.board.rules import Colour
from tests.helpers import engine_of, evaluate, move_info, played, searched


def picks(level, position, priors):
    """How often each vertex is drawn in 400, when the others have no prior."""
    policy, random = np.zeros(position.pass_move + 1, np.float32), np.random.default_rng(0)
    policy[[parse_vertex(vertex, position) for vertex in priors]] = list(priors.values())
    params, legal = Params().updated(level), position.legal_moves()
    drawn = (draw(position, params, policy, legal, legal, random) for _ in range(400))
    return Counter(format_vertex(move, position) for move in drawn)


def test_weaker_levels_choose_the_best_move_less_often_but_never_an_aimless_one():
    priors = {"E5": 0.8, "C3": 0.1, "G7": 0.05, "A5": 0.1, "D7": 0.5 * PLAUSIBLE}
    counts = [picks(level, played(""), priors) for level in LEVELS[:5]]
    assert {vertex for count in counts for vertex in count} == {"E5", "C3", "G7"}
    assert [count["E5"] for count in counts] == sorted(count["E5"] for count in counts)


def test_a_beginner_prefers_a_small_capture_to_a_large_point():
    position, priors = played("A2 A1"), {"G7": 0.9, "B1": 0.01}
    assert picks(LEVELS[0], position, priors)["B1"] > 300
    assert picks(LEVELS[4], position, priors)["B1"] < 10


@pytest.mark.parametrize("level", LEVELS[:5])
def test_a_weak_level_seldom_leaves_the_last_move_but_can(level):
    walls = " ".join(f"{column}18 {column}16" for column in "ABCDEFGHJKLM")
    priors = {"H4": 0.5, "J4": 0.5}  # These are four and five lines from D4.
    assert 20 < picks(level, played(f"{walls} D4", 19), priors)["J4"] < 70
    for position in (played("D4", 19), played(f"{walls} pass", 19)):
        assert 160 < picks(level, position, priors)["J4"] < 240


@pytest.mark.parametrize("number", [6, 8, 10])
def test_a_level_that_reads_does_not_repeat_its_games(bundled, number):
    player, games = engine_of(bundled, level=number), set()
    for _ in range(3):
        game = Game(9, 9)
        for _ in range(10):
            game.play(player.choose_move(game, game.position.to_move, Limits(16)).chosen.move)
        games.add(tuple(game.steps))
    assert len(games) == 3


@pytest.mark.parametrize(("number", "deficit", "turn"), [(3, 30, None), (3, 50, 31), (6, 30, 14)])
def test_a_weak_level_resigns_only_a_game_that_is_long_gone(number, deficit, turn):
    turns, game, params = HopelessTurns(), Game(9, 9), Params().updated(LEVELS[number - 1])
    best, due = move_info(win=-1, score=-deficit), []
    for own_turn in range(1, 37):
        is_lost = is_hopeless(game, Colour.BLACK, params, best, has_score=True)
        due += [own_turn] * (turns.count(game, Colour.BLACK, is_lost) >= params.resign_turns)
        game.play(own_turn)
        game.play(game.position.pass_move)
    assert min(due, default=None) == turn


def test_a_level_plays_on_if_a_real_search_sees_hope(bundled, monkeypatch):
    monkeypatch.setattr(HopelessTurns, "count", lambda *_: 100)
    decision = engine_of(bundled, level=3).choose_move(Game(9, 9), Colour.BLACK, Limits())
    assert (decision.resigns, decision.result.root.visits) == (False, 200)


@pytest.mark.parametrize("seed", range(3))
def test_the_weakest_level_finishes_its_games(bundled, seed):
    player = engine_of(bundled, seed=seed, level=1)
    game = Game(7, 7)
    while game.position.passes < 2:
        game.play(player.choose_move(game, game.position.to_move, Limits()).chosen.move)
        assert game.position.plies < 150
    owners = game.position.area(player.count(game.position).dead)
    assert np.count_nonzero(owners) > 42


def test_a_level_weakens_the_moves_chosen_and_nothing_else(bundled, tiny_katago):
    params, game = Params().updated(LEVELS[6]), Game(7, 7)
    engine, position = Engine(params, tiny_katago, level_network=bundled), game.position
    analysis = searched(engine, position, 50)
    assert analysis.root.visits == 50
    assert analysis.policy == pytest.approx(evaluate(tiny_katago, position)["policy"], abs=1e-5)
    choice = engine.choose_move(game, Colour.BLACK, Limits()).result
    assert (choice.root.visits, choice.policy.argmax()) == (8, 24)
    assert analysis.policy.argmax() != 24
