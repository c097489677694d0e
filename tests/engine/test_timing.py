from types import SimpleNamespace

import pytest

from kosumi.engine.timing import without_sleep


@pytest.fixture
def machine():
    machine = SimpleNamespace(seconds=5000.0, asleep=1200.0)
    machine.now = without_sleep(lambda: machine.seconds, lambda: machine.asleep)
    return machine


def test_time_asleep_does_not_count(machine):
    start = machine.now()
    machine.seconds += 3602
    machine.asleep += 3600
    assert machine.now() - start == pytest.approx(2)


def test_the_coarse_count_of_sleep_does_not_disturb_a_short_timing(machine):
    start = machine.now()
    machine.seconds += 0.0004
    machine.asleep += 0.0156
    assert machine.now() - start == pytest.approx(0.0004)


def test_a_sleep_between_the_two_readings_does_not_turn_the_clock_back():
    now = without_sleep(iter([10, 11, 3612]).__next__, iter([0, 0, 3600]).__next__)
    assert [now(), now()] == [10, 12]
