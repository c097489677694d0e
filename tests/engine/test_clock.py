import math

import pytest

from kosumi.engine.go.clock import Clock, TimeControl

LAG = 0.1


@pytest.mark.parametrize("control", [TimeControl(0), TimeControl(0, 1, 0), TimeControl(60, 1, 0)])
def test_no_limit(control):
    assert Clock(control).budget(361, 361)[:2] == (math.inf, math.inf)


def play(control, moves, hard_every):
    """What each move costs on the server's clock."""
    clock, costs = Clock(control, LAG), []
    for move in range(moves):
        budget = clock.budget(361, max(361 - 2 * move, 60))
        seconds = budget.usual if move % hard_every else budget.longest
        clock.charge(seconds)
        costs.append(seconds + LAG)
    return costs


@pytest.mark.parametrize("hard_every", [1, 5])
def test_sudden_death_lasts_a_very_long_game(hard_every):
    costs = play(TimeControl(900), 350, hard_every)
    assert sum(costs[:130]) > 600
    assert sum(costs) < 900


@pytest.mark.parametrize("hard_every", [1, 5])
def test_each_canadian_period_is_used_and_never_overrun(hard_every):
    costs = play(TimeControl(0, 10, 10), 30, hard_every)
    assert all(9 < sum(costs[start : start + 10]) < 10 for start in (0, 10, 20))


def test_each_byoyomi_period_is_used_and_none_is_lost():
    assert play(TimeControl(0, 30, 1, periods=5), 20, 1) == pytest.approx([27] * 20)


@pytest.mark.parametrize("hard_every", [1, 5])
@pytest.mark.parametrize(("main", "increment", "cap"), [(60, 5, math.inf), (3, 10, 10), (1, 1, 3)])
def test_fischer_time_is_spent_only_once_it_is_earned(main, increment, cap, hard_every):
    left = main
    costs = play(TimeControl(main, increment=increment, main_cap=cap), 200, hard_every)
    for cost in costs:
        assert cost < left
        left = min(left - cost + increment, cap)
    assert sum(costs) > 200 * 0.45 * increment


@pytest.mark.parametrize("left", [12.5, 29, 100])
def test_no_time_is_reserved_for_lag_that_the_increment_pays_for(left):
    clock = Clock(TimeControl(600, increment=5), lag=1)
    clock.set_remaining(left, 0)
    assert 3.5 < clock.budget(81, 81).usual < 6


def test_a_cap_on_each_move_holds():
    assert max(play(TimeControl(600, increment=30, move_cap=5), 20, 1)) < 5


def test_main_time_runs_into_overtime():
    clock = Clock(TimeControl(5, 30, 5))
    clock.charge(6.9)
    assert (clock.seconds, clock.stones) == (pytest.approx(28), 4)
    clock.set_remaining(0, 0)
    assert (clock.seconds, clock.stones) == (30, 5)


def test_the_count_in_byoyomi_is_of_periods():
    clock = Clock(TimeControl(60, 30, 1, periods=5))
    clock.set_remaining(20, 3)
    assert (clock.budget(81, 81).usual, clock.periods) == (pytest.approx(17.9), 3)
    clock.charge(45)
    assert (clock.seconds, clock.periods) == (30, 2)
