import numpy as np
import pytest

from kosumi.engine.go.coordinates import format_vertex
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Ko, Rules
from kosumi.native.features.alphago import AlphaGo
from kosumi.native.features.pattern_board import RADICES
from kosumi.native.features.patterns import WEIGHT_COUNT, Patterns, RolloutPolicy
from tests.helpers import played, random_game, vertices


def test_the_48_planes():
    position = played("E5 E4 D4 A1 F4 A9")  # E4 is in atari
    planes = AlphaGo().encode(position)[0].reshape(48, -1)

    def marked(plane):
        return vertices(planes[plane], position)

    assert [marked(0), marked(1)] == [{"E5", "D4", "F4"}, {"E4", "A1", "A9"}]
    assert [marked(4), marked(5), marked(9)] == [{"A9"}, {"F4"}, {"E5"}]  # ages
    assert [marked(12), marked(13)] == [{"E4"}, {"A1", "A9"}]  # liberties
    assert marked(21) == {"E3"}  # captures one stone
    assert "E3" in marked(36 + 3)  # and then has four liberties
    assert [planes[3].all(), planes[47].any()] == [True, False]
    assert (planes[20:28].sum(0) == position.legal_moves()[:-1]).all()


@pytest.mark.parametrize(("breaker", "escapes"), [("pass", set()), ("C3", {"F5"})])
def test_the_escape_plane_reads_the_ladder(breaker, escapes):
    position = played(f"F7 F6 G6 {breaker} G5 pass E6")  # it runs towards A1
    assert vertices(AlphaGo().encode(position)[0][45].ravel(), position) == escapes


@pytest.mark.parametrize("seed", range(6))
def test_a_rollout_keeps_its_patterns_up_to_date(seed):
    """Only shapes that a fresh look calls favoured are played, while there are any."""
    random, codes = np.random.default_rng(seed), np.prod(RADICES)
    is_favoured, weights = random.random(codes) < 0.5, np.zeros(WEIGHT_COUNT)
    weights[:codes] = np.where(is_favoured, 12, -12)
    position = Position(7 + seed, 9, Rules(Ko.SIMPLE))
    for _ in random_game(position, 20, seed):
        pass
    moves = RolloutPolicy(weights).sample(position, seed, 300)
    for move in moves:
        shapes = Patterns().encode(position)[0][0].ravel().astype(int)
        favoured = is_favoured[shapes - 1] & (shapes > 0) & position.moves_outside_eyes()[:-1]
        if move != position.pass_move and favoured.sum() > 2:
            assert is_favoured[shapes[move] - 1], format_vertex(move, position)
        position.play(move)
    assert len(moves) > 40


def test_a_rollout_policy_refuses_other_weights():
    for weights in (np.zeros(5), np.full(WEIGHT_COUNT, np.nan)):
        with pytest.raises(ValueError, match="finite weights"):
            RolloutPolicy(weights)
