"""Faults that users of other engines have reported, each with the right behaviour."""

import gc
import json
import threading
import time
import weakref

import pytest

from kosumi.engine.go.coordinates import parse_vertex
from kosumi.engine.go.game import Game
from kosumi.engine.search.avoid_moves import avoid, avoid_nothing
from kosumi.engine.search.limits import Limits
from kosumi.native.board.rules import Colour
from tests.gtp.conversation import blocks, connect, new_session, raw, talk
from tests.helpers import run_kosumi

WALLS = [f"{column}{row}" for pair in ("EF", "BH") for row in range(1, 10) for column in pair]
# Both sides are unconditionally alive, White's C2 is dead, and Black is to move.
POSITION_S = " ".join(["moves", *WALLS, "A5 G5 C5 J5 D5 C2"])
KO = "moves A2 B2 B1 C1 E5 A1"


@pytest.fixture
def session(bundled):
    return new_session(bundled)


def offered(session, command):
    with connect(session) as client:
        return [block["move"] for block in blocks(client.first_report(command))]


def test_no_reply_holds_an_empty_line(session):
    replies = talk(session, "play b E5; printsgf; showboard; name")
    assert [reply[0] for reply in replies] == ["="] * 4


@pytest.mark.parametrize("arguments", ["B 50", "10", "w interval 50"])
def test_each_form_of_the_analysis_command_streams(session, arguments):
    assert offered(session, f"lz-analyze {arguments}")


def test_the_analysing_genmove_answers_an_edge_move(session):
    header, *reports, move = talk(session, "boardsize 19; play B B19; lz-genmove_analyze w 50")[
        2
    ].splitlines()
    assert header == "="
    assert move == f"play {blocks(reports[-1])[0]['move']}"
    assert session.game.steps[-1].point == parse_vertex(move[5:], session.game.position)


def test_a_bare_newline_stops_analysis_and_gets_no_reply(session):
    with connect(session) as client:
        client.send("lz-analyze b 10")
        assert (client.line(), client.line()[:4]) == ("=", "info")
        client.send("")
        assert all(line.startswith("info") for line in client.reply())
        visits = session.engine().result().root.visits
        time.sleep(0.05)
        assert client.ask("name") == "= Kosumi"
        assert session.engine().result().root.visits == visits


def test_lizzies_opening(session):
    with connect(session) as client:
        opening = ["1 name", "2 version", "3 boardsize 19", "4 komi 7.5"]
        assert [client.ask(command)[:2] for command in opening] == ["=1", "=2", "=3", "=4"]
        client.send("5 lz-analyze 10")
        assert (client.line(), client.line()[:10]) == ("=5", "info move ")


@pytest.mark.parametrize("chats", [False, True])
def test_chat_is_listed_only_when_asked_for(chats):
    session = new_session(chats=chats)
    listed, answer = talk(session, "list_commands; kgs-chat game someone hello")
    assert ("kgs-chat" in listed.split()) == answer.startswith("= ") == chats


@pytest.mark.parametrize("commands", ["", "time_settings 0 1 0"])
def test_a_move_comes_soon_without_a_clock(commands):
    session = new_session(visits=None)
    talk(session, commands)
    limits = session.limits(Colour.BLACK)
    assert limits.seconds + limits.extra_seconds == 2


def test_any_komi_is_accepted(session):
    replies = talk(session, "komi 0; komi 6.5; komi -20; komi 3.75; komi 375; komi abc")
    assert ([reply[0] for reply in replies], session.game.komi) == (list("=====?"), 375)


def test_a_json_error_names_the_right_field():
    query = {"id": "a", "moves": [], "rules": "chinese", "boardXSize": 9, "boardYSize": 9}
    lines = "".join(json.dumps(query | {"komi": komi}) + "\n" for komi in ("x", 7))
    result = run_kosumi("analysis", "--visits", 2, commands=lines.encode())
    error, answer = map(json.loads, result.stdout.splitlines())
    assert (error["id"], error["field"], answer["rootInfo"]["visits"]) == ("a", "komi", 2)
    assert b"ready" in result.stderr


def test_handicap_sent_as_plain_moves_is_no_reason_to_resign(bundled):
    session = new_session(bundled, visits=4, resign_turns=1, resign_earliest=0)
    plays = ";".join(f"play B {column}{row}" for column in "DKQ" for row in (4, 10, 16))
    assert talk(session, f"boardsize 19; {plays}; genmove W")[-1] not in ("= resign", "= pass")
    assert (session.game.handicap, session.last_decision.chosen.win_rate < 0.03) == (9, True)
    # The same stones are no handicap once White has had a move, and then the game is lost.
    assert talk(session, f"clear_board; play W A1; {plays}; genmove W")[-1] == "= resign"


def test_a_ko_ban_survives_an_undo(session):
    talk(session, f"{KO}; play b G7; undo")
    assert offered(session, "lz-analyze b 10 allow b B1,pass 1") == ["pass"]


def test_a_recorded_ko_retake_is_accepted(session):
    assert talk(session, f"{KO}; play b B1; play w B1")[-2:] == ["=", "? illegal move"]
    assert len(session.game.steps) == 7


def test_loadsgf_changes_the_size_and_stops_before_the_move(session, tmp_path):
    (tmp_path / "a.sgf").write_text("(;SZ[9];B[ee];W[cc];B[gg])")
    talk(session, f"boardsize 19; genmove b; loadsgf {tmp_path / 'a.sgf'} 3")
    assert session.game.position.stones().nonzero()[0].tolist() == [20, 40]
    assert talk(session, "genmove b")[0].startswith("= ")


def test_every_move_offered_is_on_the_board(session):
    assert talk(session, "boardsize 26") == ["? unacceptable size"]
    moves = offered(session, "lz-analyze b 10 minmoves 500")
    assert sorted(parse_vertex(move, session.game.position) for move in moves) == list(range(82))


def test_nothing_is_left_of_a_search_after_a_restart(session):
    raw(session, b"genmove b\r\nboardsize 9\r\nclear_board\r\nplay white e5\r\ngenmove black\r\n")
    stones = session.game.position.stones()
    assert (stones[40], sorted(stones[stones != 0])) == (-1, [-1, 1])


@pytest.mark.parametrize("rules", ["", "kata-set-rules cgos;"])
def test_suicide_is_never_offered(session, rules):
    talk(session, f"{rules} moves A1 A2 E5 B2 E6 C1")
    assert offered(session, "lz-analyze b 10 allow b B1,pass 1") == ["pass"]


@pytest.mark.parametrize(
    ("rules", "command"), [("cgos", "genmove"), ("chinese", "kgs-genmove_cleanup")]
)
def test_dead_stones_are_captured_before_the_pass(session, rules, command):
    talk(session, f"kata-set-rules {rules}; {POSITION_S}")
    while talk(session, f"{command} b; play w pass")[0] != "= pass":
        assert len(session.game.steps) < 80
    assert session.game.position.prisoners(Colour.BLACK) == 1


def test_the_count_is_the_same_after_both_pass(session):
    talk(session, f"kgs-rules chinese; {POSITION_S}")
    for passes in ("", "play b pass; play w pass;"):
        replies = talk(session, f"{passes} final_status_list dead; final_score")
        assert replies[-2:] == ["= C2", "= B+1.5"]


def test_under_japanese_rules_it_passes_and_does_not_fill(session):
    commands = f"{POSITION_S}; kgs-rules japanese; komi 8.5; genmove b; play w pass; final_score"
    assert talk(session, commands)[-3:] == ["= pass", "=", "= B+0.5"]


@pytest.mark.parametrize(
    ("rules", "score"), [("chinese", "B+6.5"), ("aga", "B+7.5"), ("japanese", "B+7.5")]
)
def test_each_ruleset_has_its_handicap_bonus(session, rules, score):
    moves = POSITION_S.split()[1:-1]
    black, white = [move for move in moves[::2] if move not in ("B2", "B8")], moves[1::2]
    pairs = zip(white, [*black, "pass"], strict=True)
    rest = ";".join(f"play w {first}; play b {second}" for first, second in pairs)
    commands = f"kgs-rules {rules}; komi 0.5; set_free_handicap B2 B8; {rest}; final_score"
    assert talk(session, commands)[-1] == f"= {score}"


@pytest.mark.parametrize(
    ("commands", "seconds"),
    [
        ("kgs-time_settings byoyomi 0 30 5; time_left b 30 5", 26.9),
        ("kgs-time_settings canadian 0 30 5; time_left b 30 5", 5.3),
        ("boardsize 19; time_settings 900 0 0; time_left b 2 0", 0),
        ("kgs-time_settings byoyomi 0 4 10; time_left b 4 10", 3.5),
        (
            "kgs-time_settings byoyomi 0 4 10; time_left b 4 10; genmove b;"
            "kgs-time_settings byoyomi 0 19 10; time_left b 19 10",
            17,
        ),
    ],
)
def test_the_budget_follows_the_clock(commands, seconds):
    session = new_session()
    talk(session, commands)
    assert session.limits(Colour.BLACK).seconds == pytest.approx(seconds)


@pytest.mark.parametrize(
    ("settings", "moves", "allowed"), [("0 10 10", 10, 10), ("900 0 0", 350, 900)]
)
def test_it_stays_in_time_when_no_time_left_comes(settings, moves, allowed):
    session, spent = new_session(), [0]
    engine = session.engine()
    avoid(only_pass := avoid_nothing(Game(19, 19).position), Colour.BLACK, [361], 1, allow=True)
    passing = engine.choose_move(Game(19, 19), Colour.BLACK, Limits(2), only_pass)

    def use_all_it_may(game, colour, limits, avoid_until, cleans_up):
        spent[0] += limits.seconds + limits.extra_seconds
        return passing

    engine.choose_move, session.now = use_all_it_may, lambda: spent[0]
    talk(session, f"boardsize 19; time_settings {settings}" + "; genmove b; play w pass" * moves)
    assert 0.6 * allowed < spent[0] + moves * session.params.lag < allowed


def test_games_leave_no_threads_or_searches_behind(bundled):
    session, searches = new_session(bundled, visits=130, threads=2), weakref.WeakSet()
    threads = set(threading.enumerate())
    gc.disable()  # A search that is caught in a cycle would keep its tree until a collection.
    try:
        for command in ("boardsize 5", "genmove b", "genmove w", "clear_board", "genmove b") * 2:
            talk(session, command)
            searches.update(filter(None, [session.engine().last_search]))
        assert len(searches) == 1
    finally:
        gc.enable()
    assert not [each for each in set(threading.enumerate()) - threads if "search" in each.name]
