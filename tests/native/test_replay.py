"""Encoding stored games in one call."""

import numpy as np
import pytest

from kosumi.native.board.position import Position
from kosumi.native.features.planes import KataGoV7, Stones, Zero
from kosumi.native.features.replay import encode_after
from tests.helpers import random_game


def moves(*actions):
    return np.array(actions, np.int16)


@pytest.mark.parametrize("features", [KataGoV7(), Zero(), Stones()])
def test_it_agrees_with_playing_each_move(features):
    games, expected = [], []
    for seed in range(8):
        position = Position(6, 6, komi=seed)
        games.append(moves(*(move for _, move in random_game(position.copy(), 12 * seed, seed))))
        for move in games[-1]:
            position.play(move)
        expected.append(features.encode(position, seed))
    found = encode_after(features, Position(6, 6), games, range(8), range(8))
    np.testing.assert_equal(list(zip(*found, strict=True)), expected)


@pytest.mark.parametrize(
    ("games", "komis", "symmetries", "cause"),
    [
        ([moves(21)], [0], [0], "a move on this board is 0 to 20"),
        ([moves(-1)], [0], [0], "a move on this board"),
        ([moves()], [0], [4], "a symmetry on this board is 0 to 3"),
        ([moves()], [np.nan], [0], "finite"),
        ([moves(), moves()], [0], [0], "each game needs"),
    ],
)
def test_bad_arguments_are_refused(games, komis, symmetries, cause):
    with pytest.raises(ValueError, match=cause):
        encode_after(KataGoV7(), Position(5, 4), games, komis, symmetries)
