"""The stopping rule, with a clock and a tree that the test moves."""

from types import SimpleNamespace

import pytest

from kosumi.engine.search import stopping
from kosumi.engine.search.settings import SearchSettings
from kosumi.engine.search.stopping import LeafTimer, Limits, StoppingRule
from kosumi.native.search.statistics import Branch


def seconds_taken(monkeypatch, limits, runner_ups_share, runner_ups_utility):
    now = 0
    monkeypatch.setattr(stopping, "time", SimpleNamespace(monotonic=lambda: now))

    def statistics():
        shares = [(1 - runner_ups_share, 0), (runner_ups_share, runner_ups_utility)]
        return SimpleNamespace(
            branches=[
                Branch(0, round(share * tree.visits) + 1, 0, 0, 0, utility, 1, 0, (), ())
                for share, utility in shares
            ]
        )

    tree = SimpleNamespace(visits=0, statistics=statistics)
    timer = LeafTimer()
    timer.record(1, 0.03)
    should_stop = StoppingRule(tree, limits, SearchSettings(stop_early=True), timer, now)
    while not should_stop():
        now, tree.visits = now + 0.03, tree.visits + 30
    return now


@pytest.mark.parametrize(
    ("limits", "share", "utility", "expected"),
    [
        (Limits(seconds=1), 0.1, -0.5, 1),
        (Limits(seconds=1, stop_early=True), 0.1, -0.5, 0.76),
        (Limits(seconds=1, extra_seconds=1), 0.1, -0.5, 1),
        (Limits(seconds=1, extra_seconds=1), 0.45, 0.1, 2),
        (Limits(is_interrupted=lambda: True), 0.1, 0, 0),
    ],
)
def test_easy_moves_take_less_and_hard_ones_more(monkeypatch, limits, share, utility, expected):
    assert expected - 0.1 < seconds_taken(monkeypatch, limits, share, utility) <= expected
