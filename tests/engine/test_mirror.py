"""Against an opponent who answers each move on the opposite point."""

import json

import numpy as np
import pytest

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.game import Game
from kosumi.engine.play.mirror import MirrorBreaker, is_copied
from kosumi.engine.search.avoid_moves import avoid, avoid_nothing
from kosumi.engine.search.limits import Limits
from kosumi.native.board.rules import Colour
from tests.gtp.conversation import new_session, talk
from tests.helpers import engine_of, run_kosumi


def copied(width, height, colour, copies):
    """Black copies by taking the centre first."""
    game, last = Game(width, height), width * height - 1
    if colour is Colour.WHITE:
        game.play(last // 2)
    for point in range(width + 1, width + 1 + copies):
        game.play(point)
        game.play(last - point)
    return game


def planned(game, colour, avoid_until=None, deadline=np.inf):
    return MirrorBreaker().move(game, colour, avoid_until, deadline)


def test_it_takes_a_run_of_copies_and_a_longer_one_on_a_larger_board():
    for side, copies in ((9, 4), (19, 7)):
        assert not is_copied(copied(side, side, Colour.BLACK, copies - 1), Colour.BLACK)
        game = copied(side, side, Colour.BLACK, copies)
        assert is_copied(game, Colour.BLACK)
        assert not is_copied(game, Colour.WHITE)
        game.play(0)
        game.play(1)
        assert not is_copied(game, Colour.BLACK)


@pytest.mark.parametrize(
    ("width", "height", "colour"),
    [(19, 19, Colour.WHITE), (19, 19, Colour.BLACK), (10, 10, Colour.BLACK), (9, 13, Colour.WHITE)],
)
def test_the_copier_loses_a_chain_in_the_centre(width, height, colour):
    game, player = copied(width, height, colour, 7), engine_of()
    position = game.position
    for _ in range(16):
        game.play(move := player.choose_move(game, colour, Limits(2)).chosen.move)
        if not position.legal_moves()[opposite := position.pass_move - 1 - move]:
            break
        game.play(opposite)
    assert colour.sign * position.stones()[~position.laddered()].sum() >= 6


def test_it_keeps_to_bans_and_to_the_clock():
    game = copied(9, 9, Colour.BLACK, 4)
    avoid_until = avoid_nothing(game.position)
    avoid(avoid_until, Colour.BLACK, [planned(game, Colour.BLACK)], 1, allow=False)
    assert planned(game, Colour.BLACK, avoid_until) is None
    assert planned(game, Colour.BLACK, deadline=0) is None


def test_ordinary_play_is_the_same_with_it_on_and_off(bundled):
    games = [Game(7, 7), Game(7, 7)]
    for game, is_on in zip(games, (True, False), strict=True):
        player = engine_of(bundled, anti_mirror=is_on)
        for _ in range(16):
            game.play(player.choose_move(game, game.position.to_move, Limits(8)).chosen.move)
    assert games[0].steps == games[1].steps


@pytest.mark.parametrize("name", ["anti_mirror", "antiMirror", "genmoveAntiMirror"])
def test_a_client_can_switch_it_off(bundled, name):
    session = new_session(bundled)
    session.game = copied(9, 9, Colour.BLACK, 4)
    breaks_it = "= " + format_vertex(planned(session.game, Colour.BLACK), session.game.position)
    replies = talk(session, f"reg_genmove b; kosumi-param {name} false; clear_cache; reg_genmove b")
    assert replies[:2] == [breaks_it, "="]
    assert replies[3] != breaks_it


def test_a_level_does_not_read_out_mirror_go(bundled):
    game = copied(9, 9, Colour.BLACK, 4)
    decision = engine_of(bundled, level=7).choose_move(game, Colour.BLACK, Limits())
    assert decision.chosen.move != planned(game, Colour.BLACK)


def test_an_analysis_query_can_switch_it_on():
    game = copied(9, 9, Colour.BLACK, 4)
    moves = [[step.colour.letter, format_vertex(step.point, game.position)] for step in game.steps]
    query = {"moves": moves, "rules": "chinese", "boardXSize": 9, "boardYSize": 9}
    lines = [
        json.dumps(query | {"id": str(is_on), "overrideSettings": {"antiMirror": is_on}}) + "\n"
        for is_on in (True, False)
    ]
    result = run_kosumi("analysis", "--visits", 20, commands="".join(lines).encode())
    replies = map(json.loads, result.stdout.splitlines())
    best = {reply["id"]: reply["moveInfos"][0]["move"] for reply in replies}
    assert best["True"] == format_vertex(planned(game, Colour.BLACK), game.position)
    assert best["False"] != best["True"]
