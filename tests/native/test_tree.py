import numpy as np
import pytest

from kosumi.engine.benchmark import signature
from kosumi.engine.params import Params
from kosumi.engine.search.search import selection_rule
from kosumi.native.board.position import Position
from kosumi.native.features.planes import Zero
from kosumi.native.search.cache import Cache
from kosumi.native.search.environment import Environment
from kosumi.native.search.go_environment import GoEnvironment
from kosumi.native.search.searcher import Evaluations, Searcher
from kosumi.native.search.tree import Tree

PUCT = selection_rule(Params())


class Rig:
    """A searcher on 5x5 whose "network" likes the lowest points and calls every position even."""

    def __init__(self, megabytes=8, cache=None, **settings):
        self.tree = Tree(26, megabytes, **settings)
        self.planes = np.zeros((8, 3, 5, 5), np.float32)
        environment = GoEnvironment(
            Position(5, 5), 0, Zero(1), self.planes, np.zeros((8, 0), np.float32)
        )
        self.values = np.zeros((5, 8), np.float32)
        outputs = Evaluations(self.values, np.zeros((8, 26), np.float32))
        self.searcher = Searcher(self.tree, environment, PUCT, 0, outputs, cache)
        self.evaluations = 0

    def deliver(self, value=0.0):
        self.values[:3] = value
        self.searcher.deliver()

    def search(self, visits):
        while self.tree.visits < visits and not self.tree.is_full:
            self.evaluations += self.searcher.gather(8, visits)
            self.deliver()
        return self


def test_the_signature_changes_only_on_purpose():
    assert signature() == 2235901905


def test_virtual_loss_spreads_a_batch():
    rig = Rig().search(1)
    assert rig.searcher.gather(8, 100) == 8
    rig.deliver()
    assert [info.visits for info in rig.tree.move_infos()[1]] == [1] * 8


def test_the_budget_is_exact_and_visits_add_up():
    root, moves = Rig().search(203).tree.move_infos()
    assert root.visits == 203 == 1 + sum(info.visits for info in moves)


def test_values_change_sides_with_the_turn():
    rig = Rig().search(1)
    rig.searcher.gather(1, 2)
    rig.deliver(value=0.5)
    root, moves = rig.tree.move_infos()
    assert (moves[0].win, root.win) == (-0.5, -0.25)


@pytest.mark.parametrize(("exponent", "win"), [(0, 0), (0.5, 0.0727), (1, 0.1388)])
def test_a_mean_leans_towards_the_better_child(exponent, win):
    """A lead of 0.5 after one visit is at the 70.8th percentile, by integrating the density."""
    rig = Rig(value_weight_exponent=exponent).search(1)
    for action, value in (3, 0.5), (4, -0.5):
        rig.tree.forced_action = action
        rig.searcher.gather(1, 100)
        rig.deliver(value)
    assert rig.tree.move_infos()[0].win == pytest.approx(win, abs=2e-4)


def test_advancing_keeps_the_subtree():
    tree = Rig(transpositions=True, subtree_bias=0.4).search(900).tree
    best = tree.move_infos()[1][0]
    tree.advance(best.move)
    tree.compact()
    root, moves = tree.move_infos()
    assert root.visits == best.visits
    assert moves[0].visits > 0


@pytest.mark.parametrize("sharing", [{"transpositions": True}, {"cache": Cache(2)}])
def test_a_position_reached_twice_is_evaluated_once(sharing):
    assert Rig(**sharing).search(8000).evaluations < 0.98 * Rig().search(8000).evaluations


def test_a_full_tree_is_pruned_and_grows_on():
    rig = Rig(megabytes=1, transpositions=True, subtree_bias=0.4)
    for _ in range(4):
        before = rig.search(10**6).tree.move_infos()[0]
        assert rig.tree.is_full
        rig.tree.compact()
        assert not rig.tree.is_full
        assert rig.tree.visits == before.visits
    assert rig.search(10**6).tree.visits > before.visits


def test_a_zero_prior_removes_an_action():
    rig = Rig().search(100)
    rig.tree.set_root_priors(np.isin(np.arange(26), [3, 25]) / 2)
    assert {info.move for info in rig.search(100).tree.move_infos()[1]} == {3, 25}
    assert np.flatnonzero(rig.tree.root_statistics().priors).tolist() == [3, 25]


def test_a_forced_action_is_visited_whether_it_was_tried_or_not():
    rig = Rig().search(3)
    tried = rig.tree.move_infos()[1][0].move
    for action in (12, tried, 12):
        rig.tree.forced_action = action
        rig.search(rig.tree.visits + 1)
    assert rig.tree.root_statistics().visits[[12, tried]].tolist() == [2, 2]


def test_the_cache_keeps_its_newest_rows_whatever_their_lengths():
    cache, random = Cache(1 / 16), np.random.default_rng(0)
    rows = [random.random(random.integers(1, 400), np.float32) for _ in range(400)]
    for key, row in enumerate(rows):
        cache.put(key, 7, row)
    found = [cache.get(key, None, len(row)) for key, row in enumerate(rows)]
    kept = sum(row is not None for row in found)
    assert 60 < kept < 90
    assert all(map(np.array_equal, found[-kept:], rows[-kept:]))
    assert [cache.get(399, history, len(rows[-1])) is None for history in (7, 8)] == [False, True]
    cache.clear()
    assert cache.get(399, None, len(rows[-1])) is None


def test_compaction_voids_a_batch_in_flight():
    rig = Rig().search(50)
    rig.searcher.gather(8, 100)
    rig.tree.compact()
    rig.deliver()
    assert rig.tree.visits == 50
    assert rig.search(100).tree.visits == 100


def test_a_batch_must_be_delivered_whole_and_finite():
    rig = Rig()
    rig.searcher.gather(8, 100)
    with pytest.raises(RuntimeError, match="not been delivered"):
        rig.searcher.gather(8, 100)
    with pytest.raises(FloatingPointError):
        rig.deliver(value=np.nan)


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: Tree(0, 8),
        lambda: Tree(26, float("nan")),
        lambda: Tree(26, 8).move_infos(),
        lambda: Tree(26, 8).set_root_priors(np.ones(26)),
        lambda: Rig().search(1).tree.set_root_priors(np.zeros(26)),
        lambda: Searcher(Tree(26, 8), Environment(), PUCT, 0),
        lambda: Cache(-1),
        lambda: Evaluations(np.zeros((4, 1), np.float32), np.zeros((1, 26), np.float32)),
        lambda: Evaluations(np.zeros((5, 1), np.float32), np.zeros((2, 26), np.float32)),
        lambda: Searcher(
            Tree(26, 8),
            GoEnvironment(Position(5, 5), 0, Zero(1), Rig().planes, np.zeros((8, 0), np.float32)),
            PUCT,
            0,
            Evaluations(np.zeros((5, 7), np.float32), np.zeros((7, 26), np.float32)),
        ),
        lambda: GoEnvironment(
            Position(9, 9), 0, Zero(1), Rig().planes, np.zeros((8, 0), np.float32)
        ),
    ],
)
def test_misuse_raises(misuse):
    with pytest.raises((ValueError, RuntimeError)):
        misuse()
