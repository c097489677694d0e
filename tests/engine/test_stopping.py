"""The stopping rule, with a clock and a tree that the test moves."""

from types import SimpleNamespace

import pytest

from kosumi.engine.network.timer import LeafTimer
from kosumi.engine.params import Params
from kosumi.engine.search.limits import Limits, StoppingRule
from tests.helpers import move_info


def seconds_taken(monkeypatch, limits, runner_ups_share, runner_ups_utility):
    now = 0
    monkeypatch.setattr("kosumi.engine.timing.now", lambda: now)

    def move_infos():
        shares = [(1 - runner_ups_share, 0), (runner_ups_share, runner_ups_utility)]
        visits = [round(share * tree.visits) + 1 for share, _ in shares]
        return None, [
            move_info(0, n, 0, 0, each[1], 1) for n, each in zip(visits, shares, strict=True)
        ]

    tree = SimpleNamespace(visits=0, move_infos=move_infos)
    timer = LeafTimer()
    timer.record(1, 0.03)
    should_stop = StoppingRule(tree, limits, Params(), timer, now)
    while not should_stop():
        now, tree.visits = now + 0.03, tree.visits + 30
    return now


@pytest.mark.parametrize(
    ("limits", "share", "utility", "expected"),
    [
        (Limits(seconds=1), 0.1, -0.5, 1),
        (Limits(seconds=1, extra_seconds=1), 0.1, -0.5, 1),
        (Limits(seconds=1, extra_seconds=1), 0.45, 0.1, 2),
        (Limits(is_interrupted=lambda: True), 0.1, 0, 0),
    ],
)
def test_only_a_hard_move_takes_the_extra_time(monkeypatch, limits, share, utility, expected):
    assert expected - 0.1 < seconds_taken(monkeypatch, limits, share, utility) <= expected
