"""The JSON protocol's limits, its queue, and whole games searched in batches."""

import json
import math
from functools import partial

import pytest

from kosumi.engine.network.evaluator import Batch
from kosumi.engine.network.runtime import Network
from kosumi.engine.search.batched import run_side_by_side
from kosumi.engine.search.limits import Limits
from kosumi.gtp.analysis import backlog
from kosumi.gtp.analysis.messages import Query, read
from kosumi.native.board.position import Position
from tests.gtp.conversation import Client, analysis_server, answers
from tests.helpers import engine_of, plain_network

MOVES = [
    ["BW"[turn % 2], move] for turn, move in enumerate(["C3", "E4", "D5", "E2", "B4", "F5", "D2"])
]
TURNS = list(range(len(MOVES) + 1))
STOP_ALL = json.dumps({"id": "stop", "action": "terminate_all"})


def query(name="q", **fields):
    board = {"rules": "chinese", "boardXSize": 7, "boardYSize": 7, "moves": MOVES}
    return json.dumps({"id": name, **board, **fields})


@pytest.fixture
def batch_sizes(monkeypatch):
    sizes, run = [], Batch.run
    monkeypatch.setattr(Batch, "run", lambda batch, count: sizes.append(count) or run(batch, count))
    return sizes


@pytest.mark.parametrize("turns", [[7], [6, 7]])
def test_gumbel_search_plans_for_all_its_visits(bundled, turns):
    serve = analysis_server(bundled, "gumbel", gumbel_moves=8, batch_size=1)
    for reply in answers(serve, query(maxVisits=49, analyzeTurns=turns)):
        visits = sorted(move["visits"] for move in reply["moveInfos"])
        assert visits == [2, 2, 2, 2, 6, 6, 14, 14]


def test_a_limit_holds_after_a_longer_search_of_the_same_position(bundled):
    replies = answers(analysis_server(bundled), *(query(maxVisits=visits) for visits in (20, 1, 5)))
    assert [reply["rootInfo"]["visits"] for reply in replies] == [20, 1, 5]
    assert [move["visits"] for move in replies[1]["moveInfos"]] == [0]


@pytest.mark.parametrize("threads", [1, 2])
def test_a_whole_game_shares_batches_and_keeps_the_querys_terms(bundled, batch_sizes, threads):
    allowed = [{"player": who, "moves": ["A1", "A2", "G7"], "untilDepth": 2} for who in "BW"]
    terms = {"allowMoves": allowed, "rootPolicyTemperature": 100, "includeOwnership": True}
    replies = answers(analysis_server(bundled, threads=threads), query(analyzeTurns=TURNS, **terms))
    assert sorted(reply["turnNumber"] for reply in replies) == TURNS
    assert max(batch_sizes) == len(TURNS) / threads
    for reply in replies:
        assert (reply["rootInfo"]["visits"], len(reply["ownership"])) == (10, 49)
        for move in reply["moveInfos"]:
            assert set(move["pv"][:2]) <= {"A1", "A2", "G7"}
            assert move["prior"] < 0.01  # It is the network's, for moves as bad as these.


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("uct", {}),
        ("zetago", {"maxVisits": 2}),
        ("puct", {"maxVisits": 10**4, "overrideSettings": {"maxTime": 0}}),
    ],
)
def test_games_that_cannot_be_batched_go_turn_by_turn(kind, fields):
    network = Network(plain_network()) if kind != "uct" else None
    replies = answers(analysis_server(network, kind), query(analyzeTurns=[2, 0, 1], **fields))
    assert [(r["turnNumber"], bool(r["moveInfos"])) for r in replies] == [(2, 1), (0, 1), (1, 1)]


def test_a_whole_game_reports_gives_way_and_is_terminated_turn_by_turn(bundled):
    serve = analysis_server(bundled, batch_size=2, megabytes=1600)
    with Client(serve) as client:

        def wait_for(**wanted):
            while not wanted.items() <= (reply := json.loads(client.line())).items():
                assert reply["isDuringSearch"]
            return reply

        client.send(
            query(analyzeTurns=[0, 1, 2, 3], maxVisits=50_000, reportDuringSearchEvery=0.01)
        )
        wait_for(turnNumber=1)
        client.send(query("urgent", analyzeTurns=[4, 5], priority=1, boardXSize=9))
        assert {wait_for(id="urgent")["turnNumber"] for _ in range(2)} == {4, 5}
        stop = {"id": "stop", "action": "terminate", "terminateId": "q", "turnNumbers": [0, 2]}
        client.send(json.dumps(stop))
        wait_for(id="stop")
        assert wait_for(turnNumber=0, isDuringSearch=False)["moveInfos"]
        assert wait_for(turnNumber=2, isDuringSearch=False)["noResults"]
        wait_for(turnNumber=3)
        client.send(STOP_ALL)
        wait_for(id="stop")
        assert [wait_for(isDuringSearch=False)["turnNumber"] for _ in range(2)] == [1, 3]


def test_a_failure_answers_each_turn_and_spares_the_next_query():
    lines = query(analyzeTurns=[0, 1]), query("next")
    replies = answers(analysis_server(Network(plain_network(math.nan))), *lines)
    assert [(reply["id"], reply["turnNumber"]) for reply in replies] == [
        ("q", 0),
        ("q", 1),
        ("next", 7),
    ]
    assert all("not finite" in reply["error"] for reply in replies)


def test_terminate_all_is_read_behind_thousands_of_queries(bundled):
    lines = [query(str(number), moves=MOVES[:1], maxVisits=90_000) for number in range(2500)]
    echo, *replies = answers(analysis_server(bundled), *lines, STOP_ALL)
    assert echo["id"] == "stop"
    assert [reply["id"] for reply in replies] == list(map(str, range(2500)))


def test_a_full_backlog_makes_input_wait_and_refuses_more_pondering(bundled, monkeypatch):
    monkeypatch.setattr(backlog, "MAX_BYTES", 100_000)
    wide = " " * 40_000
    replies = answers(analysis_server(bundled), *[query(maxVisits=2) + wide] * 8)
    assert [reply["rootInfo"]["visits"] for reply in replies] == [2] * 8
    replies = answers(analysis_server(bundled), *[query(maxVisits=2**50) + wide] * 8)
    assert len(replies) == 8
    assert "terminate some" in replies[0]["error"]


def test_odd_ids_and_priorities_pass_through_the_backlog(bundled):
    lines = query("\ud800'; --", priority=-(10**30), analyzeTurns=[0, 1], priorities=[-(10**30), 7])
    replies = answers(analysis_server(bundled), lines)
    assert [(r["id"], r["turnNumber"]) for r in replies] == [("\ud800'; --", 1), ("\ud800'; --", 0)]


def test_a_query_keeps_no_value_of_an_unknown_field():
    kept = read(Query, json.loads(query(**{f"extra{n}": "x" * 1000 for n in range(50)})))
    assert kept.model_extra == {f"extra{n}": None for n in range(10)}


@pytest.mark.parametrize(
    ("at_once", "rounds", "step"), [(1, 12, 0), (6, 2, 0), (12, 1, 0), (6, 2, -1)]
)
def test_queries_that_run_at_once_share_one_span_of_time(monkeypatch, at_once, rounds, step):
    now, run = [1.0], Batch.run

    def run_slowly(batch, count):
        now[0] += 0.01 * count
        run(batch, count)

    monkeypatch.setattr(Batch, "run", run_slowly)
    monkeypatch.setattr("kosumi.engine.timing.now", lambda: now[0])
    serve = analysis_server(Network(plain_network()), queries_at_once=at_once, time=1, visits=500)
    replies = answers(serve, *(query(str(n), komi=n, priority=step * n) for n in range(12)))
    assert 0.8 * rounds < now[0] - 1 < 1.3 * rounds
    assert len(replies) == 12
    assert sum(reply["rootInfo"]["visits"] for reply in replies) > 80 * rounds
    assert min(reply["rootInfo"]["visits"] for reply in replies) >= 5


def test_a_query_gets_its_fewest_visits_however_short_its_time(bundled):
    serve = analysis_server(bundled, queries_at_once=2, time=0, query_visits=5)
    replies = answers(serve, *(query(komi=komi) for komi in range(3)))
    assert [reply["rootInfo"]["visits"] for reply in replies] == [5] * 3


def test_a_turn_that_began_in_a_batch_may_end_on_all_the_threads(bundled):
    engine, limits = engine_of(bundled, threads=2), Limits(140)
    search = engine.new_search(Position(5, 5), engine.params, limits, 4)
    tasks = [partial(search.run_in_batch, 40, None)]
    run_side_by_side(lambda: tasks.pop() if tasks else None, 1, 1)
    assert (search.run(limits), search.result().root.visits) == (True, 140)


def test_an_urgent_long_query_takes_the_place_of_a_less_urgent_one():
    with Client(analysis_server(None)) as client:
        for name in ("first", "second"):
            client.send(query(name, maxVisits=2**50, reportDuringSearchEvery=0.01))
        while json.loads(client.line())["id"] != "second":
            pass
        client.send(query("urgent", maxVisits=2**50, reportDuringSearchEvery=0.01, priority=1))
        assert "urgent" in (json.loads(client.line())["id"] for _ in range(200))
