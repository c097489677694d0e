import pytest

from kosumi.engine.go.game import Game, Move, SetUp
from kosumi.engine.go.handicap import fixed_handicap
from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.play.advantage import Advantage, AdvantageSettings
from kosumi.engine.play.player import Player
from kosumi.engine.search.settings import SearchSettings
from kosumi.engine.search.stopping import Limits
from kosumi.native.board.rules import Colour
from kosumi.native.features.planes import KataGoV7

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
    advantage = Advantage(AdvantageSettings())
    assert (advantage.blacks(game, WHITE), advantage.blacks(game, BLACK)) == (-whites, 0)


def test_it_falls_as_the_game_comes_within_reach_and_a_new_game_starts_afresh():
    advantage, game, seen = Advantage(AdvantageSettings()), giving(4), []
    for turn, win in enumerate([-0.99, 0, 0, -0.7, -0.95, 0]):
        seen.append(-advantage.blacks(game, WHITE))
        advantage.note(game, WHITE, win)
        game.play(2 * turn)
        game.play(40 + 2 * turn)
    assert seen == [2, 2, 1.875, 1.75, 1.75, 1.875]
    assert advantage.blacks(giving(4), WHITE) == -2


def test_the_network_is_told_from_the_movers_view():
    position = Game(9, 9).position
    position.advantage = 1.5
    assert KataGoV7().encode(position)[1][15:17].tolist() == [1, 0.75]
    position.play(0)
    assert KataGoV7().encode(position.copy())[1][15:17].tolist() == [1, -0.75]


def test_only_a_network_that_knows_it_is_told_and_no_evaluation_is_reused(bundled, tiny_katago):
    for network, is_told in (tiny_katago, True), (bundled, False):
        player, scores = Player(network, SearchSettings(symmetries=False), megabytes=16), set()
        for fixed in (0, 2):
            player.advantage.settings = AdvantageSettings(fixed)
            scores.add(player.search.run(player.position_for(Game(9, 9)), Limits(2)).score)
        assert len(scores) == 1 + is_told


def test_pondering_grows_the_tree_that_the_next_move_keeps(tiny_katago):
    # This network's optimistic policy is to pass, and a pass that may not be played is cut off.
    settings = SearchSettings(uncertainty=0, optimism=0, root_optimism=0)
    player, game = Player(tiny_katago, settings, seed=0, megabytes=16), giving(4, 9)
    game.play(player.decide(game, WHITE, Limits(2)).move)
    player.ponder(game, Limits(300))
    reply = player.search.root.statistics().branches[0]
    game.play(reply.move)
    assert player.decide(game, WHITE, Limits(2)).statistics.visits > 20


def test_handicap_stones_may_have_whites_passes_between_them():
    game = Game(9, 9, RULESETS["chinese"], 0.5)
    for move in [(BLACK, 20), (WHITE, 81), (BLACK, 24), (WHITE, 81), (BLACK, 60), (WHITE, 40)]:
        game.apply(Move(*move))
    game.play(0)
    assert (game.handicap, game.position.komi) == (3, 3.5)
