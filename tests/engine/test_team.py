"""Many cores on one position: who gets them, that results stay the same, and that they stop."""

import threading

import pytest

from kosumi.engine.go.game import Game
from kosumi.engine.network.evaluator import Batch
from kosumi.engine.network.int16.network import Int16Network
from kosumi.engine.network.team import team
from kosumi.engine.search.batched import run_side_by_side
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.threads import LeafQuota
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.native.kernels.layers import INSTRUCTION_SETS
from tests.helpers import engine_of, played, searched


@pytest.fixture(autouse=True)
def sixteen_cores(monkeypatch):
    for module in ("network.team", "search.threads", "search.batched"):
        monkeypatch.setattr(f"kosumi.engine.{module}.usable_cores", lambda: 16)
    monkeypatch.setattr(team, "_most", 16)


@pytest.fixture
def large(bundled, monkeypatch):
    """It counts as so large that every core can share one position."""
    monkeypatch.setattr("kosumi.engine.network.int16.network.WORK_FOR_A_CORE", 1)
    return Int16Network(bundled.content, INSTRUCTION_SETS[-1])


@pytest.fixture
def sizes(monkeypatch):
    """The size of the team at each run of a network."""
    seen, run = [], Batch.run

    def run_and_note(batch, count):
        run(batch, count)
        seen.append(team.size)

    monkeypatch.setattr(Batch, "run", run_and_note)
    return seen


@pytest.mark.parametrize("visits", [1, 32])
def test_a_short_move_is_the_same_on_any_number_of_cores_and_uses_them_all(large, sizes, visits):
    moves, before = [], threading.active_count()
    for threads in (1, 3):
        sizes.clear()
        engine = engine_of(large, threads=threads)
        moves.append(engine.choose_move(Game(9, 9), Colour.BLACK, Limits(visits)).result.moves)
        assert set(sizes) == {threads}
        assert threading.active_count() == before
    assert moves[0] == moves[1]


def test_a_long_search_ends_with_a_leaf_for_each_core(large, sizes):
    searched(engine_of(large, threads=2), played("E5"), 400)
    assert (sizes[0], sizes[-1]) == (2, 1)


def test_a_small_network_and_one_outside_the_kernels_start_no_helper(bundled, sizes):
    for network in (bundled, Int16Network(bundled.content, INSTRUCTION_SETS[-1])):
        searched(engine_of(network, threads=4), Position(5, 5), 8)
    assert set(sizes) == {1}


def test_one_evaluation_and_one_search_of_a_batch_get_the_idle_cores(large, sizes):
    engine = engine_of(large, threads=3)
    engine.evaluate(played("E5"))
    search = engine.new_search(played("C3"), engine.params, Limits(4), 1)
    tasks = iter([lambda *place: search.run_in_batch(4, None, *place)])
    run_side_by_side(lambda: next(tasks, None), at_once=8, threads=3)
    assert sizes == [3] * 5


def test_many_searches_with_a_heavy_network_share_four_passes_over_its_weights(large):
    engine, meeting, seen = engine_of(large), threading.Barrier(4), {}

    def task(thread, rows, row):
        position = Position(5, 5, komi=2 * thread + row)  # The cache has none of them.
        search = engine.new_search(position, engine.params, Limits(1), 1)
        yield from search.run_in_batch(1, None, thread, rows, row)
        seen[thread, row] = team.size
        meeting.wait(60)  # No thread ends, and frees its cores, before all have looked.

    tasks = iter([task] * 8)
    run_side_by_side(lambda: next(tasks, None), 8, 7, engine.leaf_cores(Position(5, 5)))
    assert seen == {(thread, row): (2, 2, 2, 1)[thread] for thread in range(4) for row in range(2)}


@pytest.mark.parametrize("kept", [10, 200])
def test_a_move_with_time_only_for_the_whole_team_still_searches(large, monkeypatch, kept):
    engine, position, clock, run = engine_of(large, threads=4), played("E5"), [0.0], Batch.run

    def run_slowly(batch, count):
        run(batch, count)
        clock[0] += count * 0.4 / team.size

    searched(engine, position, kept)
    monkeypatch.setattr("kosumi.engine.timing.now", lambda: clock[0])
    monkeypatch.setattr(Batch, "run", run_slowly)
    engine.evaluate(played("A1"))  # The timer learns that a leaf takes 0.4 s of one core.
    start, asked = clock[0], iter(range(1000))
    limits = Limits(seconds=0.24, is_interrupted=lambda: next(asked) < 0)
    assert engine.search(position, limits).root.visits > kept + 1
    assert 0.1 <= clock[0] - start + 1e-9 <= 0.24


def test_helpers_end_when_a_search_is_interrupted(large):
    def interrupt():
        assert team.size == 3
        raise KeyboardInterrupt

    engine, before = engine_of(large, threads=3), threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        engine.choose_move(Game(9, 9), Colour.BLACK, Limits(99, is_interrupted=interrupt))
    assert (team.size, threading.active_count()) == (1, before)


@pytest.mark.parametrize(
    ("threads", "expected", "visits", "leaves", "cores"),
    [
        (16, 64, 20, [1], [16]),
        (16, 64, 64, [2], [16]),
        (7, 64, 160, [3, 2], [4, 3]),
        (7, 100, 20, [1, 1], [4, 3]),
        (16, 7, 224, [7], [16]),  # Half the cores might not end a leaf in time.
        (2, 9000, 2, [1, 1], [1, 1]),
        (64, 9000, 1024, [8] * 4, [4] * 4),  # Only sixteen have a core.
    ],
)
def test_cores_part_into_teams_as_the_tree_grows(threads, expected, visits, leaves, cores):
    quota = LeafQuota(threads, 2**30, 16, expected)
    leaders = [thread for thread in range(threads) if quota.share(thread, visits)]
    assert [quota.share(thread, visits) for thread in leaders] == leaves
    assert [quota.cores(thread, visits) for thread in leaders] == cores
