"""The JSON analysis protocol."""

import io
import json
import math

import numpy as np
import pytest

from kosumi.engine.search.driver import Search
from kosumi.engine.search.settings import SearchSettings
from kosumi.gtp.analysis.scheduler import SEARCHES
from kosumi.gtp.analysis.server import MAX_LINE_BYTES, AnalysisServer
from tests.gtp.conversation import Client, analysis_defaults

BOARD = {"rules": "japanese", "boardXSize": 7, "boardYSize": 5, "moves": [["B", "D3"], ["W", "C2"]]}


@pytest.fixture
def serve(bundled):
    def run(queries, replies):
        options = {"threads": 1, "megabytes": 8, "random": np.random.default_rng(0)}
        searches = [Search(bundled, SearchSettings(), **options) for _ in range(SEARCHES)]
        AnalysisServer(searches, replies, analysis_defaults(searches)).serve(queries)

    return run


def query(name="q", **fields):
    return json.dumps({"id": name, **BOARD, **fields})


def answers(serve, *lines):
    replies = io.BytesIO()
    serve(io.BytesIO("\n".join(lines).encode()), replies)
    return [json.loads(line) for line in replies.getvalue().splitlines()]


def test_rules_may_hold_the_komi_and_the_querys_own_comes_first(serve):
    rules = {"ko": "SIMPLE", "scoring": "AREA", "komi": 30}
    replies = answers(serve, query("held", rules=rules), query("own", rules=rules, komi=-30))
    leads = {reply["id"]: reply["rootInfo"]["scoreLead"] for reply in replies}
    assert leads["held"] < 0 < leads["own"]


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
        for name, has_results in (("third", False), ("first", True)):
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
