"""What the root's priors depend on, and superko in the search."""

from dataclasses import replace

import numpy as np
import pytest

from kosumi.engine.go.coordinates import parse_vertex
from kosumi.engine.network.runtime import SEARCH_OUTPUTS, Batch, Network
from kosumi.engine.search.batched import BatchedSearches
from kosumi.engine.search.driver import Search
from kosumi.engine.search.many import ManySearches
from kosumi.engine.search.settings import SearchSettings
from kosumi.engine.search.slot import BatchSlot
from kosumi.engine.search.stopping import Limits
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Ko, Rules
from kosumi.native.features.planes import KataGoV7
from kosumi.native.search.cache import Cache
from kosumi.native.search.go_environment import GoEnvironment
from kosumi.native.search.searcher import Evaluations, Searcher
from kosumi.training.selfplay.agent import SelfPlayAgent
from tests.helpers import plain_network, played

SETTINGS = SearchSettings(symmetries=False)
ONE_ORDER, ANOTHER = "C3 C4 G7 G6 D4 F6", "G7 G6 D4 F6 C3 C4"


def search(network, settings=SETTINGS):
    return Search(network, settings, threads=1, megabytes=32, random=np.random.default_rng(0))


def priors_of(found):
    priors = np.zeros(82)
    priors[[branch.move for branch in found.branches]] = [branch.prior for branch in found.branches]
    return priors


def threaded_priors(network, settings, position):
    engine = search(network, settings)
    engine.run(position, Limits(visits=2))
    return priors_of(engine.root.statistics(at_least=82))


def batched_priors(network, settings, position):
    options, found = {"threads": 1, "megabytes": 8, "random": np.random.default_rng(0)}, []
    searches = ManySearches(network, settings, (9, 9), **options)
    searches.start([(0, position)], 2, 6, lambda _, view: found.append(view.statistics(82)))
    searches.resume()
    return priors_of(found[0])


def self_play_priors(network, settings, position):
    class State:
        def environment(self, slot, settings, seed):
            return slot.go_environment(position, settings, seed)

    slot = BatchSlot(Batch(network, 9, 9, 1, SEARCH_OUTPUTS), slice(0, 1), None)
    games = [SelfPlayAgent(slot, np.random.default_rng(0)).search(State(), settings, 2)]
    [result] = BatchedSearches(1, lambda _: games.pop() if games else None).products()
    return result.statistics.priors


@pytest.mark.parametrize("priors_by", [threaded_priors, batched_priors, self_play_priors])
def test_every_driver_applies_the_root_temperature(bundled, priors_by):
    position = played(ONE_ORDER)
    flat = np.sqrt(bundled.evaluate(position)["policy"][0])
    priors = priors_by(bundled, replace(SETTINGS, root_temperature=2), position)
    assert priors == pytest.approx(flat / flat.sum(), abs=1e-4)


@pytest.mark.parametrize("keeps_tree", [False, True])
def test_the_roots_priors_are_those_of_its_own_moves(bundled, keeps_tree):
    engine, position = search(bundled), played(ANOTHER)
    engine.run(played(ONE_ORDER), Limits(visits=5))
    if keeps_tree:  # in which the root is a node that took its evaluation from the cache
        only = np.arange(82) == parse_vertex("C4", position)
        engine.run(played(ANOTHER.removesuffix(" C4")), Limits(visits=10), only)
    assert engine.run(position, Limits(visits=2)).visits == (9 if keeps_tree else 2)
    own, other = (bundled.evaluate(played(moves))["policy"][0] for moves in (ANOTHER, ONE_ORDER))
    assert engine.root.tree.root_statistics().priors == pytest.approx(own, abs=1e-4)
    assert np.abs(own - other).max() > 0.01


def test_a_root_that_was_a_leaf_of_the_last_search_costs_no_evaluation(bundled):
    engine, position = search(bundled), played(ONE_ORDER)
    position.play(engine.run(position, Limits(visits=30)).branches[0].move)
    engine.run(position, Limits(visits=2))
    assert engine.evaluations == 0


def repeating():
    """On 2x2, Black's A1 would take three stones and bring back the board after the first move."""
    position = played("A1 B2 B1 A2 A1 B1", side=2, rules=Rules(Ko.POSITIONAL))
    afresh = Position(2, 2, position.rules)
    afresh.set_up(position.stones(), position.to_move)
    assert (position.legal_moves().sum(), afresh.legal_moves().sum()) == (1, 2)
    return position, afresh


def test_a_superko_ban_is_part_of_the_cache_key():
    cache, evaluations = Cache(5, 1), []
    position, _ = repeating()
    # The same stones before White's last move, which then bans nothing.
    last = parse_vertex("B1", position)
    position.undo()
    afresh = Position(2, 2, position.rules)
    afresh.set_up(position.stones(), position.to_move)
    for root in (afresh, afresh, position):
        tree, count = SETTINGS.tree(5, 1), 0
        buffers = np.zeros((1, 22, 2, 2), np.float32), np.zeros((1, 19), np.float32)
        environment = GoEnvironment(root, 0, KataGoV7(), *buffers)
        searcher = Searcher(tree, environment, SETTINGS.selection(), 0, cache)
        for visits in (1, 2):
            count = searcher.gather(1, visits)
            searcher.deliver(
                Evaluations(np.zeros((1, 5), np.float32), *np.zeros((3, 1), np.float32))
            )
            tree.set_root_priors(np.arange(5) == last)
        evaluations.append(count)
    assert evaluations == [1, 0, 1]


def test_a_move_that_repeats_a_position_is_not_searched():
    engine = search(Network(plain_network()))
    position, afresh = repeating()
    assert len(engine.run(afresh, Limits(visits=50)).branches) == 2
    assert [b.move for b in engine.run(position, Limits(visits=50)).branches] == [4]


@pytest.mark.parametrize("ko", [Ko.POSITIONAL, Ko.SITUATIONAL])
def test_no_variation_breaks_superko_in_a_true_tree(ko):
    settings = replace(SETTINGS, transpositions=False)
    position = played("A1 B2 B1", side=2, rules=Rules(ko, agreed_dead=False), komi=0.5)
    found = search(Network(plain_network()), settings).run(position, Limits(visits=2000))
    for branch in found.branches:
        line = position.copy()
        for move in branch.variation:
            line.play(move)
    assert max(len(branch.variation) for branch in found.branches) > 5
