"""The end of a game as a server sees it, with the bundled network and with none."""

import pytest

from kosumi.engine.go.coordinates import parse_vertex
from kosumi.engine.network.evaluator import Batch
from kosumi.engine.play.resignation import HopelessTurns
from kosumi.native.board.rules import Colour
from tests.gtp.conversation import new_session, talk
from tests.helpers import game_at

BENT_FOUR = (
    "....XO... .XX.XO.O. ...XXO... .X..XOOO. XXX.XO... OOXXXO.O. .OXXXO... XOOOXO.O. XX.OXO..."
)
SEKI = "OO.XXX.OX XOOOOOOOX XXXXXXXXX ......... XXXXXXXXX OOOOOOOOO ......... .O..O..O. ........."
# White's group at the top left lives or dies at B9, and so does the game.
STRAIGHT_THREE = (
    "...OXXO.O OOOOXXOOO XXXXXXO.O .X.X.XOOO XXXXXXO.O .X.X.XOOO XXXXXXO.O .X.X.XOOO XXXXXXO.O"
)


@pytest.fixture(params=["network", "playouts"])
def session(request, bundled):
    return new_session(bundled) if request.param == "network" else new_session(visits=300)


def set_up(session, rows, rules, komi):
    session.game = game_at("\n".join(" ".join(row) for row in rows.split()), rules, komi)


def listed(session, status):
    return set(talk(session, f"final_status_list {status}")[0].split()[1:])


@pytest.mark.parametrize(
    ("rules", "komi", "result"), [("chinese", 5.5, "B+3.5"), ("japanese", 6.5, "B+0.5")]
)
def test_bent_four_in_the_corner_is_dead_as_it_stands(session, rules, komi, result):
    set_up(session, BENT_FOUR, rules, komi)
    assert listed(session, "dead") == {"A4", "B4", "B3", "B2", "C2", "D2", "D1"}
    replies = talk(session, "final_score; play w pass; genmove b; final_score")
    assert replies == [f"= {result}", "=", "= pass", f"= {result}"]


def test_it_does_not_resign_a_game_that_bent_four_wins(session, monkeypatch):
    monkeypatch.setattr(HopelessTurns, "count", lambda *_: 100)
    set_up(session, BENT_FOUR, "cgos", 5.5)
    assert talk(session, "genmove b") != ["= resign"]


@pytest.mark.parametrize(
    ("rules", "command"), [("cgos", "genmove"), ("chinese-kgs", "kgs-genmove_cleanup")]
)
def test_bent_four_is_captured_once_no_ko_threat_is_left(session, rules, command):
    set_up(session, BENT_FOUR, rules, 5.5)
    talk(session, "kosumi-param resign false")
    position = session.game.position
    corner = [parse_vertex(vertex, position) for vertex in ("A3", "C1")]
    while not position.stones()[corner].any():
        is_safe = position.pass_alive().reshape(9, 9)[:5, :5].all()
        assert talk(session, f"{command} b; play w pass")[0] != "= pass"
    assert is_safe
    session.game.undo()
    while position.passes < 2:
        talk(session, f"genmove w; {command} b" if position.to_move else f"{command} b")
        assert position.plies < 200
    assert (position.area().reshape(9, 9)[:, :5] > 0).all()


def test_a_simple_seki_is_left_standing(session):
    set_up(session, SEKI, "chinese", 7.5)
    assert not listed(session, "dead")
    assert {"A9", "D9", "H8"} < listed(session, "seki")
    assert talk(session, "final_score") == ["= W+20.5"]
    for colour, other in ("bw", "wb"):
        assert talk(session, f"play {other} pass; reg_genmove {colour}")[1] not in ("= C9", "= G9")


@pytest.mark.parametrize("rules", ["chinese", "japanese"])
@pytest.mark.parametrize(("colour", "other", "komi"), [("b", "w", 20.5), ("w", "b", 20.5)])
def test_it_kills_or_defends_and_does_not_pass(session, rules, colour, other, komi):
    set_up(session, STRAIGHT_THREE, rules, komi)
    talk(session, "kosumi-param visits 2")
    assert talk(session, f"reg_genmove {colour}") == ["= B9"]
    assert talk(session, f"play {other} pass; genmove {colour}")[1] == "= B9"


def test_an_unfinished_game_gets_the_engines_estimate(bundled):
    session = new_session(bundled)
    talk(session, "boardsize 19; moves Q16 D4 Q4 D16 R10")
    result = talk(session, "final_score")[0].removeprefix("= ")
    talk(session, "kosumi-param visits 100")
    lead = -session.decide(Colour.WHITE).result.root.score
    assert result.endswith(".5")
    assert float(result.replace("W+", "-").removeprefix("B")) == pytest.approx(lead, abs=1.5)


def test_a_lone_stone_does_not_own_the_board(session):
    assert abs(float(talk(session, "play b E5; final_score")[1][4:])) < 20


def test_no_group_of_the_opening_is_in_seki(session):
    talk(session, "moves C3 G7 C7 G3")
    assert len(listed(session, "alive")) == 4


@pytest.mark.parametrize("seconds", [1.5, 2.5, 4])
def test_a_slow_network_keeps_to_its_byo_yomi(bundled, monkeypatch, seconds):
    spent, run = [0], Batch.run

    def run_slowly(batch, count):
        spent[0] += count * seconds
        run(batch, count)

    monkeypatch.setattr(Batch, "run", run_slowly)
    monkeypatch.setattr("kosumi.engine.timing.now", lambda: spent[0])
    session = new_session(bundled, visits=None)
    set_up(session, STRAIGHT_THREE, "chinese", 20.5)
    talk(session, "kgs-time_settings byoyomi 0 10 1")
    for command in ("genmove b", "final_status_list dead", "genmove b"):
        start = spent[0]
        reply = talk(session, f"play w pass; time_left b 10 1; {command}")[2]
        assert spent[0] - start < 10, command
        assert reply == "= B9" or start
