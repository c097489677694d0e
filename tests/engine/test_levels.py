from collections import Counter

import numpy as np
import pytest

from kosumi.engine.go.coordinates import format_vertex, parse_vertex
from kosumi.engine.go.game import Game
from kosumi.engine.play.levels import LEVELS, PLAUSIBLE
from kosumi.engine.play.player import Player
from kosumi.engine.play.resignation import Resignation
from kosumi.engine.search.settings import SearchSettings
from kosumi.engine.search.stopping import Limits
from kosumi.native.board.rules import Colour
from kosumi.native.search.statistics import Branch
from tests.helpers import played


def picks(level, position, priors):
    """How often each vertex is drawn in 400, when the others have no prior."""
    policy, random = np.zeros(position.pass_move + 1, np.float32), np.random.default_rng(0)
    policy[[parse_vertex(vertex, position) for vertex in priors]] = list(priors.values())
    drawn = (level.pick(position, policy, position.legal_moves(), random) for _ in range(400))
    return Counter(format_vertex(move, position) for move in drawn)


def test_weaker_levels_choose_the_best_move_less_often_but_never_an_aimless_one():
    priors = {"E5": 0.8, "C3": 0.1, "G7": 0.05, "A5": 0.1, "D7": 0.5 * PLAUSIBLE}
    counts = [picks(level, played(""), priors) for level in LEVELS if level.temperature]
    assert {vertex for count in counts for vertex in count} == {"E5", "C3", "G7"}
    assert [count["E5"] for count in counts] == sorted(count["E5"] for count in counts)


def test_a_beginner_prefers_a_small_capture_to_a_large_point():
    position, priors = played("A2 A1"), {"G7": 0.9, "B1": 0.01}
    assert picks(LEVELS[0], position, priors)["B1"] > 300
    assert picks(LEVELS[4], position, priors)["B1"] < 10


@pytest.mark.parametrize("number", [6, 8, 10])
def test_a_level_that_reads_does_not_repeat_its_games(bundled, number):
    player, games = (
        Player(bundled, SearchSettings(), seed=0, megabytes=16, level=LEVELS[number - 1]),
        set(),
    )
    for _ in range(3):
        game = Game(9, 9)
        for _ in range(10):
            game.play(player.decide(game, game.position.to_move, Limits(16)).move)
        games.add(tuple(game.steps))
    assert len(games) == 3


@pytest.mark.parametrize(("number", "deficit", "turn"), [(3, 30, None), (3, 50, 31), (6, 30, 14)])
def test_a_weak_level_resigns_only_a_game_that_is_long_gone(number, deficit, turn):
    resignation, game = Resignation(True, patience=LEVELS[number - 1].patience), Game(9, 9)
    hopeless, due = Branch(0, 1, 1, -1, -deficit, -1, 0, 0, (0,), (1,)), []
    for own_turn in range(1, 37):
        due += [own_turn] * resignation.is_due(game, Colour.BLACK, hopeless)
        game.play(own_turn)
        game.play(game.position.pass_move)
    assert min(due, default=None) == turn


def test_a_level_plays_on_if_a_real_search_sees_hope(bundled, monkeypatch):
    player, game = Player(bundled, SearchSettings(), megabytes=16, level=LEVELS[2]), Game(9, 9)
    monkeypatch.setattr(player.resignation, "is_due", lambda *_: True)
    assert not player.decide(game, game.position.to_move, Limits()).resigns
    assert player.search.visits >= 200


@pytest.mark.parametrize("seed", range(3))
def test_the_weakest_level_finishes_its_games(bundled, seed):
    player = Player(bundled, SearchSettings(), seed=seed, level=LEVELS[0])
    game = Game(7, 7)
    while game.position.passes < 2:
        game.play(player.decide(game, game.position.to_move, Limits()).move)
        assert game.position.plies < 150
    owners = game.position.area(player.dead_stones(game.position))
    assert np.count_nonzero(owners) > 42


def test_an_earlier_analysis_does_not_lift_a_level(bundled):
    player, game = Player(bundled, SearchSettings(), level=LEVELS[6]), Game(7, 7)
    game.play(24)
    player.search.run(game.position, Limits(visits=50))
    assert (
        player.decide(game, game.position.to_move, Limits()).statistics.visits == LEVELS[6].visits
    )
