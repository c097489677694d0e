"""A schedule that is fitted to hours, and the boards that it moves through."""

import itertools

import pytest

from kosumi.engine.errors import KosumiError
from kosumi.training.recipes.loading import load_recipe
from kosumi.training.runs import read_rows
from kosumi.training.selfplay.method import BoardSizes
from tests.helpers import run_kosumi
from tests.training.tiny import TINY, train

FIRST_SIZES = "selfplay.first_sizes=[[5, 100], [9, 200], [13, 300]]"


def sizes_of(*settings):
    return BoardSizes(load_recipe("fast", ["game.size=19", FIRST_SIZES, *settings]))


def test_a_run_moves_up_when_a_board_has_had_its_games():
    played = [{}, {5: 99}, {5: 100}, {5: 900, 9: 199}, {5: 100, 9: 200, 13: 300}]
    assert [sizes_of().leading(games, 0.9) for games in played] == [5, 5, 9, 9, 19]
    assert sizes_of("game.size=9").leading({5: 100, 9: 999}, 0) == 9


def test_with_hours_it_also_moves_up_in_time_and_never_back():
    sizes = sizes_of("schedule.hours=8")
    assert [sizes.leading({}, minutes / 480) for minutes in (2, 3, 24, 25, 105, 106)] == [
        *(5, 9, 9, 13, 13, 19)
    ]
    assert sizes.leading({5: 10, 13: 1}, 0) == 13


def test_a_network_that_has_learned_begins_on_the_last_board():
    assert sizes_of("model.start_from=bundled").leading({}, 0) == 19


def test_boards_that_were_left_get_their_share_of_the_games():
    shares = sizes_of("selfplay.smaller_games=0.25").time_shares(13)
    games = {size: share / size**4 for size, share in shares.items()}
    assert sum(shares.values()) == pytest.approx(1)
    assert games == pytest.approx({5: games[13] / 4, 9: games[13] / 4, 13: games[13]})
    assert sizes_of("selfplay.smaller_games=0").time_shares(13) == {13: 1}


def test_the_rate_follows_the_clock_but_still_warms_up():
    settings = ["schedule.hours=1", "schedule.learning_rate=1", "schedule.decay=0.5"]
    schedule = load_recipe("fast", settings).schedule
    rates = [schedule.rate_after(10**9, 60 * minutes) for minutes in (1, 30, 45, 60, 90)]
    assert rates == pytest.approx([1, 1, 0.5, 0, 0])
    assert schedule.rate_after(0, 600) < 0.05


@pytest.mark.usefixtures("without_export")
def test_the_hours_add_up_over_sittings(games, tmp_path, monkeypatch):
    class Clock:
        now = itertools.count(step=30).__next__  # a step reads it twice

    monkeypatch.setattr("kosumi.training.trainer.timing", Clock)
    settings = [*TINY, f"data.games={games}", "schedule.checkpoint_minutes=5", "schedule.samples=1"]

    def rows_after(hours):
        run = train("supervised", tmp_path, *settings, f"schedule.hours={hours}")
        return read_rows(run.metrics)

    first = rows_after(0.25)
    assert first[-1]["seconds"] == pytest.approx(900, abs=90)
    assert first[-1]["learning_rate"] == 0 < first[0]["learning_rate"]
    assert rows_after(0.25) == first
    last = rows_after(0.5)[-1]
    assert last["seconds"] == pytest.approx(1800, abs=90)
    assert last["samples"] == pytest.approx(2 * first[-1]["samples"], rel=0.2)


def test_a_recipe_of_stages_refuses_hours(tmp_path):
    result = run_kosumi("train", "alphago", "--dir", tmp_path / "run", "--hours", 1)
    assert b"set stages.NAME.hours" in result.stderr
    assert not (tmp_path / "run").exists()
    with pytest.raises(KosumiError, match=r"schedule\.hours is -1"):
        load_recipe("fast", ["schedule.hours=-1"])
