import numpy as np
import pytest

from kosumi.engine.benchmark import signature
from kosumi.engine.search.settings import SearchSettings
from kosumi.native.board.position import Position
from kosumi.native.features.planes import Zero
from kosumi.native.search.cache import Cache
from kosumi.native.search.environment import Environment
from kosumi.native.search.go_environment import GoEnvironment
from kosumi.native.search.searcher import Evaluations, Searcher
from kosumi.native.search.tree import Tree

PUCT = SearchSettings().selection()


class Rig:
    """A searcher on 5x5 whose "network" likes the lowest points and calls every position even."""

    def __init__(self, megabytes=8, cache=None, **settings):
        self.tree = Tree(26, megabytes, **settings)
        self.planes = np.zeros((8, 3, 5, 5), np.float32)
        environment = GoEnvironment(
            Position(5, 5), 0, Zero(1), self.planes, np.zeros((8, 0), np.float32)
        )
        self.searcher = Searcher(self.tree, environment, PUCT, 0, cache)
        self.evaluations = 0

    def deliver(self, value=0.0):
        values = np.full(8, value, np.float32)
        self.searcher.deliver(Evaluations(np.zeros((8, 26), np.float32), values, values, values))

    def search(self, visits):
        while self.tree.visits < visits and not self.tree.is_full:
            self.evaluations += self.searcher.gather(8, visits)
            self.deliver()
        return self


def test_the_signature_changes_only_on_purpose():
    assert signature() == 3996537796


def test_virtual_loss_spreads_a_batch():
    rig = Rig().search(1)
    assert rig.searcher.gather(8, 100) == 8
    rig.deliver()
    assert [branch.visits for branch in rig.tree.statistics().branches] == [1] * 8


def test_the_budget_is_exact_and_visits_add_up():
    found = Rig().search(203).tree.statistics()
    assert found.visits == 203 == 1 + sum(branch.visits for branch in found.branches)


def test_values_change_sides_with_the_turn():
    rig = Rig().search(1)
    rig.searcher.gather(1, 2)
    rig.deliver(value=0.5)
    found = rig.tree.statistics()
    assert (found.branches[0].win, found.win) == (-0.5, -0.25)


def test_advancing_keeps_the_subtree():
    tree = Rig(transpositions=True, subtree_bias=0.4).search(900).tree
    best = tree.statistics(variation_length=3).branches[0]
    tree.advance(best.move)
    tree.compact()
    found = tree.statistics(variation_length=2)
    assert found.visits == best.visits
    assert found.branches[0].visits > 0


@pytest.mark.parametrize("sharing", [{"transpositions": True}, {"cache": Cache(26, 1)}])
def test_a_position_reached_twice_is_evaluated_once(sharing):
    assert Rig(**sharing).search(8000).evaluations < 0.98 * Rig().search(8000).evaluations


def test_a_full_tree_is_pruned_and_grows_on():
    rig = Rig(megabytes=1, transpositions=True, subtree_bias=0.4)
    for _ in range(4):
        before = rig.search(10**6).tree.statistics()
        assert rig.tree.is_full
        rig.tree.compact()
        assert not rig.tree.is_full
        assert rig.tree.visits == before.visits
    assert rig.search(10**6).tree.visits > before.visits


def test_a_zero_prior_removes_an_action():
    rig = Rig().search(100)
    rig.tree.set_root_priors(np.isin(np.arange(26), [3, 25]) / 2)
    assert {branch.move for branch in rig.search(100).tree.statistics().branches} == {3, 25}
    assert np.flatnonzero(rig.tree.root_statistics().priors).tolist() == [3, 25]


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
    with pytest.raises(ValueError, match="expected outputs"):
        rig.searcher.deliver(
            Evaluations(np.zeros((0, 26), np.float32), *np.zeros((3, 0), np.float32))
        )


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: Tree(0, 8),
        lambda: Tree(26, float("nan")),
        lambda: Tree(26, 8).statistics(),
        lambda: Tree(26, 8).set_root_priors(np.ones(26)),
        lambda: Rig().search(1).tree.set_root_priors(np.zeros(26)),
        lambda: Searcher(Tree(26, 8), Environment(), PUCT, 0),
        lambda: Searcher(Tree(26, 8), GoEnvironment(Position(5, 5), 0), PUCT, 0, Cache(82, 1)),
        lambda: GoEnvironment(
            Position(9, 9), 0, Zero(1), Rig().planes, np.zeros((8, 0), np.float32)
        ),
    ],
)
def test_misuse_raises(misuse):
    with pytest.raises((ValueError, RuntimeError)):
        misuse()
