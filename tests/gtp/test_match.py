import shlex
import sys
from dataclasses import replace
from pathlib import Path

import psutil
import pytest

from kosumi.engine.errors import KosumiError
from kosumi.engine.rating import Sprt, Tally, elo
from kosumi.engine.records.tree import simple_text
from kosumi.gtp.match.report import Report
from kosumi.gtp.match.runner import MatchConditions, play_match
from kosumi.native.board.rules import Colour, Rules
from tests.helpers import parse

TERMS = MatchConditions(
    size=5,
    games=2,
    komi=0.5,
    rules=Rules(),
    handicap=0,
    opening_moves=0,
    timeout=30,
    parallel=1,
    seed=0,
)


def scripted(script):
    return shlex.join(
        [sys.executable, str(Path(__file__).with_name("scripted_engine.py")), *script.split()]
    )


@pytest.fixture
def match(bundled):
    def play(first, second, **terms):
        games = play_match((scripted(first), scripted(second)), replace(TERMS, **terms), bundled)
        return sorted(games, key=lambda game: game.index)

    return play


def test_colours_alternate_and_records_name_each_sides_command_and_network(match):
    games = match("C3 network=b6c96", "", parallel=2)
    assert [(game.colour, game.outcome.result) for game in games] == [
        (Colour.BLACK, "B+24.5"),
        (Colour.WHITE, "W+25.5"),
    ]
    [record] = parse(games[0].sgf)
    assert (record.black, record.result, len(record.steps)) == ("Scripted ];B[aa]", "B+24.5", 3)
    first, second = f"{scripted('C3 network=b6c96')} (network b6c96)", scripted("")
    assert [simple_text(parse(game.sgf)[0].tree.details, "GC") for game in games] == [
        f"Black: {first} White: {second}",
        f"Black: {second} White: {first}",
    ]


@pytest.mark.parametrize(
    ("script", "cause"),
    [
        ("crash", "ended during 'genmove"),
        ("hang", "did not answer 'genmove"),
        ("babble", "not GTP"),
        ("refuse", "refused 'genmove"),
        ("Z9", "off the 5x5 board"),
        ("A1 A1", "occupied"),
    ],
)
def test_a_failing_engine_loses_and_is_started_again(match, script, cause):
    games = match(script, "C3 C4", timeout=3 if script == "hang" else 30)
    assert [game.outcome.result for game in games] == ["W+F", "B+F"]
    assert all(cause in game.outcome.note for game in games)
    assert not [
        child for child in psutil.Process().children() if "scripted" in str(child.cmdline())
    ]


def test_resignation_and_draws(match):
    assert [game.score for game in match("resign", "C3")] == [0, 0]
    assert [game.score for game in match("", "", komi=0)] == [0.5, 0.5]


def test_agreed_dead_stones_come_off_and_a_dispute_goes_to_the_referee(match):
    black = "B1 B2 B3 B4 B5 A3 C3 D3 E3"
    [agreed] = match(f"{black} dead=A1", "A1 dead=A1", games=1)
    [disputed] = match(black, "A1 dead=B1", games=1)
    assert (agreed.outcome.result, agreed.outcome.note) == ("B+24.5", "")
    assert disputed.outcome.result == "B+24.5"
    assert "referee" in disputed.outcome.note


def test_with_a_handicap_the_first_engine_is_always_white(match):
    games = match("", "", size=9, handicap=2)
    assert [(game.colour, game.outcome.result) for game in games] == [(Colour.WHITE, "B+78.5")] * 2


def test_a_command_that_cannot_start_is_an_error_and_no_lost_game(bundled):
    with pytest.raises(KosumiError, match="cannot start no-such-engine"):
        list(play_match((scripted(""), "no-such-engine; rm x"), TERMS, bundled))


@pytest.mark.parametrize("size", [2, 9, 13, 19])
def test_each_opening_is_played_twice_and_they_vary(size):
    terms = replace(TERMS, size=size, opening_moves=2 if size < 13 else 4)
    openings = [tuple(terms.opening(index).steps) for index in range(20)]
    assert openings[::2] == openings[1::2]
    assert len(set(openings)) >= (3 if size == 2 else 9)


def test_the_interval_is_wilsons():
    assert Tally(81, 182).interval() == pytest.approx((0.2553, 0.3662), abs=1e-4)
    assert Tally(20, 0).interval() == pytest.approx((0.8389, 1), abs=1e-4)
    assert elo(Tally(2, 0, 2).score) == pytest.approx(190.8, abs=0.1)


@pytest.mark.parametrize(
    ("tally", "verdict"), [(Tally(10, 5), None), (Tally(60, 20), True), (Tally(100, 120), False)]
)
def test_sprt(tally, verdict):
    assert Sprt(0, 35).verdict(tally) is verdict


def test_a_clean_sweep_has_no_upper_bound(match):
    report = Report(("a", "b"))
    for game in match("C3", "crash"):
        report.add(game)
    data = report.as_data()
    assert (data["wins"], data["forfeits"], data["elo"], data["elo_interval"][1]) == (
        2,
        [0, 2],
        None,
        None,
    )
    assert "Score 100.0% (95% interval 34.2% to 100.0%)" in report.as_text()
