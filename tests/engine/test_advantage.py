import pytest

from kosumi.engine.go.game import Game, Move, SetUp
from kosumi.engine.go.handicap import fixed_handicap
from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.params import Params
from kosumi.engine.play.advantage import AutomaticAdvantage
from kosumi.engine.search.limits import Limits
from kosumi.native.board.rules import Colour
from kosumi.native.features.planes import KataGoV7
from tests.helpers import engine_of, searched

BLACK, WHITE = Colour


def giving(stones, side=19):
    game = Game(side, side, RULESETS["japanese"], 0.5)
    game.apply(SetUp(dict.fromkeys(fixed_handicap(side, side, stones), BLACK), WHITE))
    return game


@pytest.mark.parametrize(
    ("game", "whites"),
    [(giving(2), 0.75), (giving(4), 2), (giving(9), 2.75), (giving(2, 7), 0), (Game(19, 19), 0)],
)
def test_the_side_that_gives_stones_starts_with_an_advantage_to_match(game, whites):
    advantage = AutomaticAdvantage()
    assert (advantage.blacks(game, WHITE, Params()), advantage.blacks(game, BLACK, Params())) == (
        -whites,
        0,
    )


def test_it_falls_as_the_game_comes_within_reach_and_a_new_game_starts_afresh():
    advantage, game, seen = AutomaticAdvantage(), giving(4), []
    for turn, win in enumerate([-0.99, 0, 0, -0.7, -0.95, 0]):
        seen.append(-advantage.blacks(game, WHITE, Params()))
        advantage.note(game, WHITE, win, Params())
        game.play(2 * turn)
        game.play(40 + 2 * turn)
    assert seen == [2, 2, 1.875, 1.75, 1.75, 1.875]
    assert advantage.blacks(giving(4), WHITE, Params()) == -2


def test_the_network_is_told_from_the_movers_view():
    position, features = Game(9, 9).position, KataGoV7().with_inputs(1.5)
    assert features.encode(position)[1][15:17].tolist() == [1, 0.75]
    position.play(0)
    assert features.encode(position)[1][15:17].tolist() == [1, -0.75]


def test_only_a_network_that_knows_it_is_told_and_no_evaluation_is_reused(bundled, tiny_katago):
    for network, is_told in (tiny_katago, True), (bundled, False):
        engine, scores = engine_of(network, symmetries=False), set()
        for fixed in (0, 2):
            engine.params = engine.params.updated({"advantage": fixed})
            scores.add(searched(engine, Game(9, 9).position, 2).root.score)
        assert len(scores) == 1 + is_told


def test_pondering_grows_the_tree_that_the_next_move_keeps(tiny_katago):
    # This network's optimistic policy is to pass, and a pass that may not be played is cut off.
    changes = {"uncertainty": 0, "optimism": 0, "root_optimism": 0, "first_play_urgency": 0}
    engine, game = engine_of(tiny_katago, **changes), giving(4, 9)
    game.play(engine.choose_move(game, WHITE, Limits(2)).chosen.move)
    engine.ponder(game, Limits(300))
    game.play(max(engine.result().moves, key=lambda info: info.visits).move)
    assert engine.choose_move(game, WHITE, Limits(2)).result.root.visits > 20


def test_handicap_stones_may_have_whites_passes_between_them():
    game = Game(9, 9, RULESETS["chinese"], 0.5)
    for move in [(BLACK, 20), (WHITE, 81), (BLACK, 24), (WHITE, 81), (BLACK, 60), (WHITE, 40)]:
        game.apply(Move(*move))
    game.play(0)
    assert (game.handicap, game.position.komi) == (3, 3.5)
