"""Standing in for KataGo: its command lines, commands and fields, as its clients use them."""

import json
import re
import subprocess

import pytest

from kosumi.gtp.katago.parameters import NOTICE
from tests.gtp.conversation import blocks, connect, new_session, state, talk
from tests.helpers import KOSUMI, NO_SUCH_FILE, run_kosumi

QUERY = {"id": "q", "rules": "Chinese", "komi": 7.5, "boardXSize": 9, "boardYSize": 9, "moves": []}


@pytest.fixture
def config(tmp_path):
    lines = "maxVisits = 3", "rules = japanese", "openclUseFP16 = auto", "delayMoveScale = 2"
    (tmp_path / "k.cfg").write_text("\n".join([*lines, f"logDir = {tmp_path / 'logs'}"]))
    return tmp_path / "k.cfg"


def analysed(*queries, flags=()):
    lines = "".join(json.dumps(QUERY | query) + "\n" for query in queries)
    result = run_kosumi("analysis", "--threads", 1, *flags, commands=lines.encode())
    return [json.loads(line) for line in result.stdout.splitlines()]


def test_lizzieyzys_start_up_and_analysis(config):
    command = [
        *KOSUMI,
        "gtp",
        "-model",
        "bundled",
        "-config",
        config,
        "-override-config",
        "maxTime=9",
    ]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, text=True, bufsize=1, **pipes) as engine:

        def ask(line):
            engine.stdin.write(f"{line}\n")
            return "".join(iter(engine.stdout.readline, "\n")).strip()

        assert ask("name") == "= KataGo"
        assert int(ask("version").split(".")[1]) > 10  # or it never asks for movesOwnership
        assert "kata-analyze" in ask("list_commands").split()
        assert json.loads(ask("kata-get-rules")[2:])["scoring"] == "TERRITORY"
        for name in ("playoutDoublingAdvantage", "analysisWideRootNoise"):
            assert float(ask(f"kata-get-param {name}")[2:]) == 0
            assert ask(f"kata-set-param {name} 0.04") == "="
        for line in ("kata-set-param numSearchThreads 1", "rectangular_boardsize 9 9", "komi 6.5"):
            assert ask(line) == "="
        engine.stdin.write("kata-analyze 10 ownership true pvVisits true movesOwnership true\n")
        assert engine.stdout.readline() == "=\n"
        moves, ownership = engine.stdout.readline().split(" ownership ")
        assert {"lcb", "prior", "scoreMean", "scoreStdev", "order"} <= blocks(moves)[0].keys()
        assert len(ownership.split()) == 81
        ask("stop")
        said = engine.communicate("quit\n")[1].splitlines()
    assert said[0] == NOTICE
    assert said[1].endswith("no effect: delayMoveScale")
    assert len(said) == 3
    assert "> kata-get-rules" in (config.parent / "logs/kosumi.log").read_text()


def test_ogataks_start_up_and_analysis(config):
    command = [*KOSUMI, "analysis", "-config", config, "-model", "bundled", "-quit-without-waiting"]
    with subprocess.Popen(command, text=True, bufsize=1, stdin=-1, stdout=-1) as engine:

        def ask(query):
            engine.stdin.write(json.dumps(query) + "\n")
            return json.loads(engine.stdout.readline())

        version = ask({"id": "query_version", "action": "query_version"})["version"]
        assert tuple(map(int, version.split("."))) >= (1, 12, 0)
        assert "error" in ask(QUERY | {"boardXSize": 29, "boardYSize": 29, "maxVisits": 1})
        endless = {"maxVisits": 10**6, "analysisPVLen": 32, "includePolicy": True}
        timing = {"reportDuringSearchEvery": 3600, "firstReportDuringSearchAfter": 0.05}
        overrides = {"reportAnalysisWinratesAs": "BLACK", "wideRootNoise": 0.04}
        assert ask(QUERY | endless | timing | {"overrideSettings": overrides})["isDuringSearch"]
        assert ask({"id": "stop!q", "action": "terminate", "terminateId": "q"})["id"] == "stop!q"
        rest = engine.communicate(json.dumps(QUERY | {"maxVisits": 99_000}) + "\n")[0]
    assert all(
        each.get("rootInfo", {"visits": 0})["visits"] < 99_000
        for each in map(json.loads, rest.splitlines())
    )


def test_a_null_override_changes_nothing_and_an_unknown_one_of_any_type_only_warns():
    overrides = {"maxTime": None, "maxVisits": None, "colours": [1, {"a": 2}]}
    warning, answer = analysed({"overrideSettings": overrides}, flags=["--visits", 3])
    assert (warning["field"], answer["rootInfo"]["visits"]) == ("colours", 3)
    [refusal] = analysed({"overrideSettings": {"maxVisits": [3]}})
    assert "maxVisits must be" in refusal["error"]


def test_the_config_sets_the_visits_and_the_view_and_our_options_win(config):
    query = {"moves": [["B", "E5"]], "komi": -30}
    [movers] = analysed(query, flags=["-config", config])
    [blacks] = analysed(
        query,
        flags=["-config", config, "-override-config", "reportAnalysisWinratesAs=b", "--visits", 5],
    )
    assert (movers["rootInfo"]["visits"], blacks["rootInfo"]["visits"]) == (3, 5)
    assert movers["rootInfo"]["rawLead"] == -blacks["rootInfo"]["rawLead"] < -20


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("analysis -config gone.cfg", "gone.cfg: No such file"),
        ("analysis -human-model gone.bin.gz", f"gone.bin.gz: {NO_SUCH_FILE}"),
        ("gtp -human-model bundled", "not a human-style network"),
        ("gtp -override-config maxVisits=0", "maxVisits must be a whole number from 1"),
        ("gtp -override-config maxVisits", "takes KEY=VALUE"),
        ("gtp --rank 5k", "run: kosumi models get b18c384nbt-humanv0"),
        ("gtp --rank 30k", "a rank is 20k"),
    ],
)
def test_a_bad_start_names_its_cause(flags, cause):
    result = run_kosumi(*flags.split())
    assert (result.returncode, cause in result.stderr.decode()) == (1, True)


@pytest.mark.parametrize(
    "flags", ["analysis -model gone.bin.gz", "gtp -config k.cfg -no-such-flag"]
)
def test_a_failed_start_has_the_words_by_which_clients_show_its_cause(flags):
    last_line = run_kosumi(*flags.split()).stderr.decode().splitlines()[-1]
    assert last_line.startswith("Uncaught exception: ")
    assert "gone.bin.gz" in last_line or "No such option" in last_line


def test_replies_have_the_hashes_and_each_turn_its_own_handicap_and_mover():
    stones = {"moves": [["B", "C3"], ["B", "G7"], ["B", "C7"]], "analyzeTurns": [0, 1]}
    turned = {"id": "turned", "moves": [["B", "G7"]]}
    replies = analysed(stones, turned, {"id": "empty"}, flags=["--visits", 4])
    roots = {(each["id"], each["turnNumber"]): each["rootInfo"] for each in replies}
    assert roots["q", 0]["rawLead"] == roots["empty", 0]["rawLead"]
    assert roots["q", 1]["currentPlayer"] == "W"
    assert roots["q", 1]["symHash"] == roots["turned", 1]["symHash"] != roots["q", 0]["symHash"]
    assert roots["q", 1]["thisHash"] != roots["turned", 1]["thisHash"]
    values = [move["playSelectionValue"] for move in replies[0]["moveInfos"]]
    assert values == sorted(values, reverse=True)


def test_katrains_human_style_query_gets_that_policy(human_file):
    def query(profile):
        overrides = {"humanSLProfile": profile, "ignorePreRootHistory": False}
        return {"includePolicy": True, "moves": [["B", "A9"]], "overrideSettings": overrides}

    flags = ["-human-model", human_file, "--visits", 2]
    replies = analysed(*map(query, ["rank_5k", "proyear_1914", "", "rank_0k"]), flags=flags)
    [error], (kyu, professional, plain) = (
        [r for r in replies if ("error" in r) == bad] for bad in (True, False)
    )
    assert error["field"] == "overrideSettings"
    assert (kyu["humanPolicy"][0], sum(kyu["humanPolicy"][1:])) == pytest.approx((-1, 1))
    assert kyu["humanPolicy"] != professional["humanPolicy"]
    assert {"humanPrior", "humanWinrate"} <= kyu["moveInfos"][0].keys() | kyu["rootInfo"].keys()
    assert "humanPolicy" not in plain


def test_a_human_style_network_plays_alone_once_it_has_a_profile(human_file):
    commands = b"boardsize 5\ngenmove b\nkata-raw-human-nn 0\nfinal_score\nkata-get-models"
    start = ["gtp", "-model", human_file, "--visits", 3]
    assert b"set humanSLProfile" in run_kosumi(*start).stderr
    told = {"id": "told", "overrideSettings": {"humanSLProfile": "rank_5k"}}
    refusal, answer = analysed({}, told, flags=start[1:])
    assert ("set humanSLProfile" in refusal["error"], answer["rootInfo"]["visits"]) == (True, 3)
    said = run_kosumi(
        *start, "-override-config", "humanSLProfile=preaz_1d", commands=commands
    ).stdout
    assert (b"?" in said, b"whiteScoreSq" in said, b"whiteLead" in said) == (False, True, False)
    assert [model["usesHumanSLProfile"] for model in json.loads(said.split(b"= ")[-1])] == [True]


def test_a_parameter_changes_the_next_search_and_a_bad_one_changes_nothing(bundled, caplog):
    session = new_session(bundled)
    assert talk(session, "kata-set-param maxVisits 10; kata-get-param maxVisits") == ["=", "= 10"]
    talk(session, "genmove b")
    assert session.last_decision.result.root.visits == 10
    before = state(session)
    for bad in ('"cpuctExploration":-1', '"maxVisit":1', '"humanSLProfile":"rank_5k"'):
        assert talk(session, f'kata-set-params {{"maxVisits":4,{bad}}}')[0].startswith("? ")
    assert state(session) == before
    assert (
        talk(session, "kata-set-param fpuLossProp 0.5; kata-set-param fpuLossProp 1") == ["="] * 2
    )
    assert caplog.text.count("fpuLossProp") == 1


def test_playouts_are_counted_beyond_the_kept_visits_and_clear_cache_drops_those(bundled):
    session, visits = new_session(bundled, visits=None, playouts=6), []
    for command in ("", "", "clear_cache"):
        talk(session, f"{command}; kata-search b")
        visits.append(session.engine().result().root.visits)
    assert visits == [6, 11, 6]  # a kept root is evaluated again, which counts


def test_a_search_plays_nothing_and_a_cancellable_one_stops_at_any_line(bundled):
    session = new_session(bundled)
    with connect(session) as client:
        assert client.ask("kata-search_analyze b").splitlines()[-1].startswith("play ")
        move = client.ask("kata-search_cancellable b").split()[1]
        assert not session.game.steps
        client.ask(f"play b {move}")
        assert session.awaited_reply == session.game.steps  # so it may ponder
        client.ask("kata-set-param maxVisits 100000000")
        assert client.ask("kata-search_cancellable w\n") == "= cancelled"
        assert client.ask("kata-search_analyze_cancellable w\n").endswith("play cancelled")


def test_set_position_replaces_the_game_or_changes_nothing():
    session = new_session()
    assert (
        talk(session, "boardsize 9:13; komi 2; play b C3; set_position b A1 w B1; get_komi")[-1]
        == "= 2"
    )
    before = state(session)
    assert (session.game.position.height, abs(session.game.position.stones()).sum()) == (13, 2)
    for stones in ("b", "b pass", "b C3 w C3", "b A1 w A2 w B1"):
        assert talk(session, f"set_position {stones}")[0].startswith("? ")
    assert state(session) == before


def test_analysis_takes_the_view_that_is_set_and_komi_may_be_forced(bundled):
    session = new_session(bundled, forced_komi=40)
    *_, line = talk(
        session, "komi 0; kata-set-param reportAnalysisWinratesAs WHITE; kata-search_analyze b"
    )
    assert float(blocks(line)[0]["scoreLead"]) > 20


def test_version_and_benchmark_are_spelled_as_katago_spells_them():
    assert run_kosumi("version").stdout.startswith(b"KataGo v1.")
    result = run_kosumi("benchmark", "-v", 8, "-t", "1,999", "-n", 2, "-boardsize", 5, "-tune")
    assert b"numSearchThreads =  1: 2 / 2 positions, visits/s = " in result.stdout
    assert re.search(rb"numSearchThreads = +\d+: .*\(recommended\)", result.stdout)
