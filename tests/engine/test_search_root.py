"""What the root's priors depend on, and superko in the search."""

from functools import partial

import numpy as np
import pytest

from kosumi.engine.go.coordinates import parse_vertex
from kosumi.engine.network.runtime import Network
from kosumi.engine.search.batched import run_side_by_side
from kosumi.engine.search.limits import Limits
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Ko, Rules
from kosumi.native.features.planes import KataGoV7
from kosumi.native.search.go_environment import cache_key
from tests.helpers import engine_of, evaluate, plain_network, played, searched

ONE_ORDER, ANOTHER = "C3 C4 G7 G6 D4 F6", "G7 G6 D4 F6 C3 C4"


def upright(network, **settings):
    return engine_of(network, symmetries=False, **settings)


def threaded_priors(engine, position):
    searched(engine, position, 2)
    return engine.last_search.tree.root_statistics().priors


def batched_priors(engine, position):
    search = engine.new_search(position, engine.params, Limits(2), 1)
    tasks = iter([partial(search.run_in_batch, 2, None)])
    run_side_by_side(lambda: next(tasks, None), 1, 1)
    return search.tree.root_statistics().priors


@pytest.mark.parametrize("priors_by", [threaded_priors, batched_priors])
def test_every_driver_applies_the_root_temperature(bundled, priors_by):
    position = played(ONE_ORDER)
    flat = np.sqrt(evaluate(bundled, position)["policy"])
    priors = priors_by(upright(bundled, root_temperature=2), position)
    assert priors == pytest.approx(flat / flat.sum(), abs=1e-4)


@pytest.mark.parametrize("keeps_tree", [False, True])
def test_the_roots_priors_are_those_of_its_own_moves(bundled, keeps_tree):
    engine, position = upright(bundled), played(ANOTHER)
    searched(engine, played(ONE_ORDER), 5)
    if keeps_tree:  # in which the root is a node that took its evaluation from the cache
        searched(engine, played(ANOTHER.removesuffix(" C4")), 10, [parse_vertex("C4", position)])
    assert searched(engine, position, 2).root.visits == (9 if keeps_tree else 2)
    own, other = (evaluate(bundled, played(moves))["policy"] for moves in (ANOTHER, ONE_ORDER))
    assert engine.last_search.tree.root_statistics().priors == pytest.approx(own, abs=1e-4)
    assert np.abs(own - other).max() > 0.01


def test_hidden_history_makes_the_order_of_moves_irrelevant_and_keeps_the_ko(bundled):
    one, another = (
        searched(upright(bundled, ignore_history=True), played(moves), 30)
        for moves in (ONE_ORDER, ANOTHER)
    )
    assert one.moves == another.moves
    ko = played("A2 B2 B1 C1 E5 A1")
    assert searched(upright(bundled, ignore_history=True), ko, 1).policy[73] == 0


def test_a_root_that_was_a_leaf_of_the_last_search_costs_no_evaluation(bundled):
    engine, position = upright(bundled), played(ONE_ORDER)
    position.play(searched(engine, position, 30).moves[0].move)
    searched(engine, position, 2)
    assert engine.last_search.evaluations == 0


def repeating():
    """On 2x2, Black's A1 would take three stones and bring back the board after the first move."""
    position = played("A1 B2 B1 A2 A1 B1", side=2, rules=Rules(Ko.POSITIONAL))
    afresh = Position(2, 2, position.rules)
    afresh.set_up(position.stones(), position.to_move)
    assert (position.legal_moves().sum(), afresh.legal_moves().sum()) == (1, 2)
    return position, afresh


def test_a_superko_ban_is_part_of_the_cache_key():
    position, afresh = repeating()
    keys = [cache_key(each, KataGoV7())[0] for each in (position, afresh, afresh.copy())]
    assert keys[0] != keys[1] == keys[2]


def test_a_move_that_repeats_a_position_is_not_searched():
    engine = upright(Network(plain_network()))
    position, afresh = repeating()
    assert len(searched(engine, afresh, 50).moves) == 2
    assert [info.move for info in searched(engine, position, 50).moves] == [4]


@pytest.mark.parametrize("ko", [Ko.POSITIONAL, Ko.SITUATIONAL])
def test_no_variation_breaks_superko_in_a_true_tree(ko):
    position = played("A1 B2 B1", side=2, rules=Rules(ko, agreed_dead=False), komi=0.5)
    found = searched(upright(Network(plain_network()), transpositions=False), position, 2000)
    for info in found.moves:
        line = position.copy()
        for move in info.variation:
            line.play(move)
    assert max(len(info.variation) for info in found.moves) > 5
