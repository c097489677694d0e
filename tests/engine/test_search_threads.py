"""Many threads on one tree: the quality of their search, and their regard for the clock."""

import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from kosumi.engine.go.game import Game
from kosumi.engine.network.evaluator import Batch, Evaluator
from kosumi.engine.network.runtime import Network
from kosumi.engine.network.timer import LeafTimer
from kosumi.engine.params import Params
from kosumi.engine.search.avoid_moves import avoid, avoid_nothing
from kosumi.engine.search.go_search import go_environment
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.search import Search, new_tree
from kosumi.engine.search.threads import LeafQuota
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from tests.helpers import engine_of, plain_network, played, searched

PARAMS = Params(symmetries=False)
OPENING = "E5 C4 G4"


def search(network, **settings):
    return engine_of(network, symmetries=False, **settings)


def stepped_together(network, threads, budget, is_capped=True):
    """Every thread gathers before any delivers, as on a machine with a core for each."""
    position, quota = played(OPENING), LeafQuota(threads, budget)
    root = Search(new_tree(PARAMS, 82, 16), PARAMS, np.random.default_rng(0), budget)
    evaluator = Evaluator(network)
    slots = [evaluator.slot((9, 9), 8, thread) for thread in range(threads)]
    searchers = [root.searcher(go_environment(s, position, PARAMS, 0), s) for s in slots]
    while (visits := root.tree.visits) < budget:
        counts = [
            each.gather(quota.share(index, visits) if is_capped else 1, budget)
            for index, each in enumerate(searchers)
        ]
        for slot, searcher, count in zip(slots, searchers, counts, strict=True):
            if count:
                slot.batch.run(count)
                searcher.deliver()
    return np.array(root.tree.root_statistics().visits) / (budget - 1)


@pytest.mark.parametrize("budget", [24, 100, 400])
def test_sixteen_threads_spend_their_visits_as_one_does(bundled, budget):
    alone, together = (stepped_together(bundled, n, budget) for n in (1, 16))
    assert np.minimum(alone, together).sum() > 0.9


def test_that_comparison_sees_a_flattened_search(bundled):
    alone, uncapped = (stepped_together(bundled, n, 24, is_capped=False) for n in (1, 16))
    assert np.minimum(alone, uncapped).sum() < 0.6


def test_a_small_search_is_the_same_on_any_machine(bundled):
    one, sixteen = (
        searched(search(bundled, threads=n), played(OPENING), 64).moves for n in (1, 16)
    )
    assert one == sixteen


@pytest.mark.parametrize(
    ("visits", "budget", "in_flight"),
    [(63, 64, 1), (99, 100, 3), (4, 2**30, 4), (20, 2**30, 16), (3200, 2**30, 100)],
)
def test_the_leaves_in_flight_are_capped_for_the_whole_tree(visits, budget, in_flight):
    assert sum(LeafQuota(16, budget).share(thread, visits) for thread in range(17)) == in_flight


def test_the_others_wait_for_a_thread_that_stalls():
    quota = LeafQuota(16, 100)
    assert quota.take(1, visits=70) == 100
    assert quota.take(0, visits=71) == 72
    quota.give_back(0)
    quota.give_back(1)
    assert quota.take(0, visits=75) == 100


class Clock(threading.local):
    """Each thread has its own time, as if it had a core."""

    now = 100.0


@pytest.fixture
def clock(monkeypatch):
    fake = Clock()
    monkeypatch.setattr("kosumi.engine.timing.now", lambda: fake.now)
    return fake


def slow_network(monkeypatch, clock, seconds_per_leaf, batch_ends=None):
    run = Batch.run

    def run_slowly(batch, count):
        run(batch, count)
        clock.now += count * seconds_per_leaf
        if batch_ends is not None:
            thread = threading.get_ident()  # A later helper may get it too, with a fresh clock.
            batch_ends[thread] = max(batch_ends.get(thread, 0), clock.now)

    monkeypatch.setattr(Batch, "run", run_slowly)
    return Network(plain_network())


@pytest.mark.parametrize(("leaf", "period"), [(0.4, 0.5), (0.4, 1), (0.3, 2.6), (0.01, 4.1)])
def test_slow_evaluations_end_within_the_period_and_use_most_of_it(
    monkeypatch, clock, leaf, period
):
    engine, position = search(slow_network(monkeypatch, clock, leaf)), Position(5, 5)
    for _ in range(4):
        start = clock.now
        position.play(engine.search(position, Limits(seconds=period)).moves[0].move)
        assert period - 1.3 * leaf < clock.now - start <= period


def test_a_period_shorter_than_an_evaluation_gets_just_one(monkeypatch, clock):
    engine, start = search(slow_network(monkeypatch, clock, 0.4)), clock.now
    avoid(avoid_until := avoid_nothing(Position(5, 5)), Colour.BLACK, [7], 1, allow=True)
    [only] = engine.choose_move(
        Game(5, 5), Colour.BLACK, Limits(seconds=0.1), avoid_until
    ).result.moves
    assert (only.move, only.visits, clock.now - start) == (7, 0, pytest.approx(0.4))


def test_one_stall_does_not_make_the_next_moves_hasty(clock):
    timer = LeafTimer()
    timer.record(1, 60)
    timer.record(2, 0.2)
    assert timer.leaves_by(clock.now + 1.1) == 4


def test_no_helper_begins_a_batch_that_would_end_late(monkeypatch, clock):
    ends, deadline = {}, clock.now + 10

    def wait_for_the_helper():  # so that it is the first to come to the deadline
        while engine.last_search.tree.visits > 4 and max(ends.values()) < deadline - 0.1:
            time.sleep(0.001)
        return False

    engine = search(slow_network(monkeypatch, clock, 0.05, ends), threads=2)
    engine.search(Position(5, 5), Limits(seconds=10, is_interrupted=wait_for_the_helper))
    assert all(deadline - 0.1 < end <= deadline for end in sorted(ends.values())[-2:])
    assert len(ends) >= 2


def test_compaction_gives_way_to_the_clock(clock):
    engine, asked_when_full = search(None, megabytes=8), []

    def time_passes_once_full():
        if engine.last_search.tree.is_full:
            clock.now += 0.4
            asked_when_full.append(engine.result().root.visits)
        return False

    limits = Limits(seconds=1, is_interrupted=time_passes_once_full)
    found = engine.search(Position(5, 5), limits)
    assert (asked_when_full, engine.last_search.tree.is_full) == ([found.root.visits] * 3, True)
    more = replace(limits, visits=found.root.visits + 500, is_interrupted=lambda: False)
    assert engine.search(Position(5, 5), more).root.visits == more.visits
    assert not engine.last_search.tree.is_full
