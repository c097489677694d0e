import json

import numpy as np
import pytest

from kosumi.engine.go.coordinates import parse_vertex
from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.network.evaluator import Evaluator
from kosumi.engine.network.runtime import Network
from kosumi.engine.play.adjudication import Adjudication, adjudicate, likely_dead
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from tests.engine.misreading import Misreading
from tests.helpers import FINISHED, drawn, plain_network, shared, vertices

INVADED = """
    . . X O . . .
    . . X O . X .
    . . X O . . .
    . . X O . X .
    . . X O . . .
"""


def dead(position, network):
    return vertices(adjudicate(position, network).dead, position)


def test_a_network_without_ownership_leaves_the_dead_to_playouts():
    position = drawn(FINISHED.replace("X X X X X O", ". X X . X O"))
    assert dead(position, Evaluator(Network(plain_network()))) == {"C2"}


def test_pass_alive_stones_live_whatever_the_network_says(bundled):
    assert dead(drawn(FINISHED), Misreading(bundled, lambda now: -now.stones())) == {"C2"}


def test_a_death_that_shows_only_in_play_is_found(bundled):
    position, is_left = drawn(INVADED), np.arange(35) % 7 < 3
    stones = position.stones()

    def blacks_ownership(now):
        is_untouched = np.array_equal(now.stones(), stones)
        return np.where(is_left, 1, np.where(is_untouched & (stones > 0), 0, -1))

    network = Misreading(bundled, blacks_ownership)
    adjudication = Adjudication(position, network)
    assert not adjudication.dead.any()
    adjudication.play_out()
    assert vertices(adjudication.dead, position) == {"F2", "F4"}
    assert np.array_equal(position.stones(), stones)


@pytest.mark.parametrize(
    ("upper", "lower", "expected"),
    [
        ((0.1, -0.9), (0.1, -0.9), {"F2", "F4"}),
        ((0.5, -0.7), (0.5, -0.7), set()),  # a toss-up lives
        ((0.5, -0.7), (-0.9, -0.9), {"F2", "F4"}),  # unless its company is dead
        ((0.1, -0.9), (0.9, 0.9), set()),
        ((-0.9, -0.9), (0.9, 0.9), {"F4"}),  # a clear verdict stands alone
    ],
)
def test_a_doubtful_chain_shares_the_fate_of_its_company(upper, lower, expected):
    position = drawn(INVADED)
    ownership = np.tile(position.stones().astype(float), (2, 1))
    ownership[:, parse_vertex("F4", position)] = upper
    ownership[:, parse_vertex("F2", position)] = lower
    assert vertices(likely_dead(position, ownership.mean(0)), position) == expected


@pytest.mark.slow
def test_the_dead_stones_of_gobans_labelled_games(bundled):
    right = []
    for file in shared("endgames/ogs").glob("*.json"):
        game = json.loads(file.read_text())
        board, labels = (
            np.array([list(row) for row in game[key]]) for key in ("board", "correct_ownership")
        )
        position = Position(*board.shape[::-1], RULESETS[game.get("rules", "chinese")])
        position.set_up((board == "b").astype(int) - (board == "W"), Colour.BLACK)
        expected = np.isin(board, ["b", "W"]) & (labels != np.char.upper(board))
        dead = adjudicate(position, Evaluator(bundled)).dead.reshape(board.shape)
        right.append(bool(((dead == expected) | (labels == "*")).all()))  # A star is either's.
    assert right.count(False) <= 1 < len(right)
