"""Searching only one of the root moves that mirror one another."""

import numpy as np
import pytest

from kosumi.engine.network.runtime import Network
from kosumi.engine.search.analysis import SearchView
from kosumi.engine.search.bans import ban, no_bans
from kosumi.engine.search.driver import Search
from kosumi.engine.search.settings import SearchSettings
from kosumi.engine.search.stopping import Limits
from kosumi.engine.search.symmetry import symmetries_of
from kosumi.gtp.figures import moves_figures
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from tests.helpers import drawn, plain_network, played

PRUNING = SearchSettings(symmetry_pruning=True)


def search(network, settings=PRUNING):
    return Search(network, settings, threads=1, megabytes=16, random=np.random.default_rng(0))


def count(position, allowed=None, bans=None):
    found = symmetries_of(position, position.legal_moves() if allowed is None else allowed, bans)
    return 1 if found is None else len(found)


@pytest.mark.parametrize(("moves", "expected"), [("", 8), ("E5", 8), ("C3 G7", 2), ("C4", 1)])
def test_the_stones_decide_the_symmetries(moves, expected):
    assert count(played(moves)) == expected


def test_so_do_the_shape_the_moves_allowed_and_the_bans():
    position = Position(5, 3)
    bans = no_bans(position)
    ban(bans, Colour.WHITE, [2], plies=2, allow=False)
    assert (count(position), count(position, bans=bans)) == (4, 2)
    assert count(position, np.arange(16) != 0) == 1


def test_a_ko_breaks_a_symmetry_of_the_stones():
    position = drawn("""
        . X O . .
        X O . O .
        . X O . .
        X . X O .
        . X O . .
    """)
    position.play(7)
    bare = Position(5, 5)
    bare.set_up(position.stones(), Colour.WHITE)
    assert (count(position), count(bare)) == (1, 2)


def test_one_of_each_set_is_searched_and_all_are_reported():
    engine, position = search(Network(plain_network())), Position(5, 5)
    found = engine.run(position, Limits(visits=300))
    assert sorted(round(26 * branch.prior) for branch in found.branches) == [1, 1, 4, 4, 4, 4, 8]
    view = SearchView(engine, position)
    branches = {branch.move: branch for branch in view.statistics().branches}
    assert [branch.prior for branch in branches.values()] == pytest.approx([1 / 26] * 26)
    assert sum(b.visits for b in branches.values() if b.symmetry_of is None) == 299
    for move, branch in branches.items():
        original = branches[move if branch.symmetry_of is None else branch.symmetry_of]
        assert (branch.variation[0], branch.visits) == (move, original.visits)
        assert steps(branch.variation) == steps(original.variation)
        assert (
            "isSymmetryOf" in moves_figures(view, view.statistics()._replace(branches=[branch]))[0]
        ) == (branch is not original)


def steps(variation):
    """The squared distances between its moves, which turning the board leaves alone."""
    points = np.array([divmod(move, 5) for move in variation if move < 25]).reshape(-1, 2)
    return ((points[:, None] - points) ** 2).sum(2).tolist()


def test_ownership_is_as_symmetric_as_the_position(bundled):
    engine, position = search(bundled), played("E5")
    engine.run(position, Limits(visits=40))
    view = SearchView(engine, position)
    board = view.ownership(view.statistics()).mean.reshape(9, 9)
    assert board == pytest.approx(np.rot90(board), abs=1e-5)


def test_a_kept_tree_keeps_its_most_visited_move(bundled):
    engine, position = search(bundled), Position(9, 9)
    reply = engine.run(position, Limits(visits=100), np.arange(82) == 40).branches[0]
    position.play(40)
    found = engine.run(position, Limits(visits=2))
    assert (found.branches[0].move, found.branches[0].visits) == (
        reply.variation[1],
        reply.variation_visits[1],
    )
