import pytest

from kosumi.engine.go.coordinates import format_vertex, parse_vertex
from kosumi.engine.play.ladders import futile_runs, without_futile_runs
from kosumi.engine.search.avoid_moves import avoid, avoid_nothing
from kosumi.engine.search.limits import Limits
from kosumi.native.board.rules import Colour
from tests.helpers import drawn, engine_of, game_at, vertices

# Black's four stones are in atari, with E5 their last liberty. The lower left is a ko.
LOST = """
    . . . . . . . . .
    . . O O . . . . .
    . O X X O . . . .
    . . O X X O . . .
    . . . O . . . . .
    . . . . . . . . .
    . . . . . . . . .
    X O . . . . . . .
    . X O . . . . . .
"""
RUN = "E5"


def left_out(position, fewest_stones=4):
    legal = position.legal_moves()
    return vertices(legal & ~without_futile_runs(legal, position, fewest_stones), position)


@pytest.mark.parametrize(("fewest_stones", "expected"), [(4, {RUN}), (5, set()), (0, set())])
def test_only_a_large_enough_chain_is_kept_from_running(fewest_stones, expected):
    assert left_out(drawn(LOST), fewest_stones) == expected


def test_a_broken_ladder_may_be_run():
    position = drawn(LOST)
    position.play(parse_vertex("G3", position), Colour.BLACK)
    position.to_move = Colour.BLACK
    assert not futile_runs(position, 1)[parse_vertex(RUN, position)]


def test_the_run_is_a_ko_threat_while_a_retake_is_forbidden():
    position = drawn(LOST, Colour.WHITE)
    position.play(parse_vertex("A1", position))
    assert vertices(futile_runs(position, 4), position) == {RUN}
    assert left_out(position) == set()


def choice(network, allowed, **settings):
    game = game_at(LOST)
    moves, avoid_until = (
        [parse_vertex(at, game.position) for at in allowed],
        avoid_nothing(game.position),
    )
    avoid(avoid_until, Colour.BLACK, moves, 1, allow=True)
    player = engine_of(network, resign=False, **settings)
    decision = player.choose_move(game, Colour.BLACK, Limits(visits=30), avoid_until)
    return format_vertex(decision.chosen.move, game.position)


def test_the_player_prefers_any_move_to_the_run_unless_the_rule_is_off(bundled):
    assert choice(bundled, [RUN, "J9"]) == "J9"
    assert choice(bundled, [RUN, "J9"], ladder_stones=0) == RUN


def test_a_client_that_allows_only_the_run_gets_it(bundled):
    assert choice(bundled, [RUN]) == RUN
