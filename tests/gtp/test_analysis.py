"""The JSON analysis protocol."""

import json
import math
from collections import Counter

import numpy as np
import pytest

from kosumi.engine.go.coordinates import parse_vertex
from kosumi.engine.network.evaluator import Batch
from kosumi.engine.network.runtime import Network
from kosumi.gtp.analysis.server import MAX_LINE_BYTES
from kosumi.native.board.position import Position
from tests.gtp.conversation import Client, analysis_server, answers
from tests.helpers import plain_network

BOARD = {"rules": "japanese", "boardXSize": 7, "boardYSize": 5, "moves": [["B", "D3"], ["W", "C2"]]}


@pytest.fixture
def serve(bundled):
    return analysis_server(bundled)


def query(name="q", **fields):
    return json.dumps({"id": name, **BOARD, **fields})


def test_each_turn_gets_one_reply_from_blacks_view(serve):
    extras = {"includeOwnership": True, "includeMovesOwnership": True, "includePolicy": True}
    replies = answers(serve, query(komi=-30, analyzeTurns=[0, 1, 2], **extras))
    replies.sort(key=lambda reply: reply["turnNumber"])
    assert [reply["rootInfo"]["currentPlayer"] for reply in replies] == ["B", "W", "B"]
    for turn, reply in enumerate(replies):
        assert (reply["turnNumber"], reply["isDuringSearch"]) == (turn, False)
        assert reply["rootInfo"]["scoreLead"] > 10
        assert reply["moveInfos"][0]["winrate"] > 0.7
        assert len(reply["ownership"]) == len(reply["moveInfos"][0]["ownership"]) == 35
        assert reply["policy"].count(-1) == turn
        assert sum(reply["policy"]) == pytest.approx(1 - turn, abs=1e-4)
    assert replies[1]["ownership"][17] > 0


def test_stones_the_first_player_and_bans(serve):
    allowed = [{"player": "W", "moves": ["A1", "(1,0)"], "untilDepth": 1}]
    fields = {"moves": [], "initialStones": [["B", "A1"]], "initialPlayer": "W"}
    [reply] = answers(serve, query(**fields, allowMoves=allowed))
    assert [move["move"] for move in reply["moveInfos"]] == ["B5"]


def test_higher_priority_goes_first(serve):
    replies = answers(serve, query(analyzeTurns=[0, 1, 2], priorities=[1, -4, 9]))
    assert [reply["turnNumber"] for reply in replies] == [2, 0, 1]


def test_pondering_reports_starves_no_one_and_ends_when_told(serve):
    with Client(serve) as client:

        def wait_for(**wanted):
            while not wanted.items() <= (reply := json.loads(client.line())).items():
                assert reply["isDuringSearch"]
            return reply

        for name in ("first", "second", "third"):
            client.send(query(name, maxVisits=10**7, priority=9, reportDuringSearchEvery=0.01))
        wait_for(id="second")
        client.send(query("small"))
        assert wait_for(id="small")["rootInfo"]["visits"] >= 10
        for name, has_results in (("third", False), ("first", True), ("second", True)):
            client.send(json.dumps({"id": "stop", "action": "terminate", "terminateId": name}))
            wait_for(id="stop", terminateId=name)
            assert ("noResults" not in wait_for(id=name, isDuringSearch=False)) == has_results


@pytest.mark.parametrize(
    ("fields", "field", "cause"),
    [
        ({"komi": math.nan}, "komi", "finite"),
        ({"boardYSize": 26}, "boardYSize", "25"),
        ({"rules": "gomoku"}, "rules", "unknown rules"),
        ({"rules": 3}, "rules", "a name or an object"),
        ({"moves": [["B", "A1"], ["W", "A1"]]}, "moves", "Illegal move 1"),
        ({"moves": [["red", "A1"]]}, "moves", "B or W"),
        ({"moves": [["B", "pass"]] * 10_000}, "moves", "at most"),
        ({"initialStones": [["B", "(7,0)"]]}, "initialStones", "off the 7x5 board"),
        ({"analyzeTurns": [3]}, "analyzeTurns", "past the last"),
        ({"priorities": [1, 2]}, "priorities", "one for each"),
        ({"avoidMoves": [{"player": "B", "moves": ["Z9"]}]}, "avoidMoves", "untilDepth"),
        ({"overrideSettings": {"maxTime": -1}}, "overrideSettings", "maxTime"),
        ({"action": "dance"}, "action", "terminate"),
        ({"action": "terminate"}, "terminateId", "needs the id"),
    ],
)
def test_a_bad_query_names_its_field_and_the_next_works(serve, fields, field, cause):
    error, answer = answers(serve, query("bad", **fields), query())
    assert (error["id"], error["field"], answer["id"]) == ("bad", field, "q")
    assert cause in error["error"]


@pytest.mark.parametrize(
    "line", ["{", "[1]", "[" * 10**5, " " * MAX_LINE_BYTES + "{}", '{"id": 1}'], ids=range(5)
)
def test_a_line_that_is_no_query_gets_an_error(serve, line):
    error, answer = answers(serve, line, "", query())
    assert ("error" in error, answer["id"]) == (True, "q")


def test_an_unused_field_gets_a_warning(serve):
    warning, answer = answers(serve, query(overrideSettings={"humanSLProfile": "rank_9d"}))
    assert (warning["field"], "warning" in warning, answer["id"]) == ("humanSLProfile", True, "q")


def test_a_piped_query_gets_all_its_visits_however_many():
    lines = query(maxVisits=100_000, boardXSize=3, boardYSize=2, moves=[]), query(maxVisits=2**50)
    endless, long = answers(analysis_server(None), *lines)
    assert (long["rootInfo"]["visits"], endless["isDuringSearch"]) == (100_000, False)


@pytest.mark.parametrize(
    "fields",
    [
        {"allowMoves": [{"player": "B", "moves": ["A1", "B4"], "untilDepth": depth}]}
        for depth in (1, 3)
    ]
    + [{"overrideSettings": {"wideRootNoise": 0.5}}, {"rootPolicyTemperature": 3}],
)
def test_the_prior_is_the_networks_whatever_the_search_made_of_it(serve, fields):
    [plain], [reply] = (answers(serve, query(includePolicy=True, **each)) for each in ({}, fields))
    for info in reply["moveInfos"]:
        expected = plain["policy"][parse_vertex(info["move"], Position(7, 5))]
        assert info["prior"] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("overrides", [{}, {"ignorePreRootHistory": False}])
def test_the_order_of_the_earlier_moves_matters_only_if_asked(serve, overrides):
    moves = [["B", "D3"], ["W", "C2"], ["B", "F4"], ["W", "B4"]]
    leads = {
        answers(serve, query(moves=order, overrideSettings=overrides))[0]["rootInfo"]["scoreLead"]
        for order in (moves, moves[2:] + moves[:2])
    }
    assert len(leads) == 1 + len(overrides)


@pytest.mark.parametrize("turns", [[2], [0, 1, 2]])
def test_no_position_is_evaluated_twice_for_one_reply(bundled, monkeypatch, turns):
    seen, run = [], Batch.run

    def run_and_note(batch, count):
        seen.extend(batch.planes[n].tobytes() + batch.scalars[n].tobytes() for n in range(count))
        run(batch, count)

    monkeypatch.setattr(Batch, "run", run_and_note)
    extras = dict.fromkeys(["includeOwnership", "includeMovesOwnership", "includePolicy"], True)
    serve = analysis_server(bundled, symmetries=False)
    replies = answers(serve, query(maxVisits=60, analyzeTurns=turns, **extras))
    assert len(seen) <= 60 * len(turns)
    assert max(Counter(seen).values()) <= len(turns)
    assert np.ptp([move["ownership"] for move in replies[0]["moveInfos"]], axis=0).max() > 0


def test_queries_that_alternate_between_sizes_open_each_session_once(monkeypatch):
    opened, open_session = [], Network._open_session
    monkeypatch.setattr(
        Network, "_open_session", lambda *a: opened.append(a[1]) or open_session(*a)
    )
    lines = [query(boardXSize=side, boardYSize=side) for side in (9, 13, 19) * 3]
    assert len(answers(analysis_server(Network(plain_network())), *lines)) == 9
    assert opened == [9, 13, 19]
