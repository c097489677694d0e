import numpy as np
import pytest

from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, Rules, Scoring
from kosumi.native.board.symmetry import oriented_moves
from kosumi.native.features.planes import KataGoV7, Zero
from kosumi.native.features.registry import feature_set
from kosumi.native.search.go_environment import GoEnvironment
from kosumi.native.search.searcher import Evaluations, Searcher
from kosumi.native.search.selection import Uct
from kosumi.native.search.tree import Tree
from tests.helpers import played, random_game, vertices


def shown(planes, position):
    return {i: found for i, plane in enumerate(planes) if (found := vertices(plane, position))}


def test_rich_planes_of_a_ko():
    position = played("A2 B2 B1 C1 E5 A1", rules=Rules(scoring=Scoring.TERRITORY))
    found = shown(KataGoV7().encode(position)[0], position)
    assert len(found.pop(0)) == 81
    assert {plane: found[plane] for plane in range(1, 14) if plane in found} == {
        1: {"A2", "E5"},
        2: {"A1", "B2", "C1"},
        3: {"A1", "A2"},
        5: {"B2", "C1"},
        6: {"B1"},
        9: {"A1"},
        10: {"E5"},
        11: {"C1"},
        12: {"B1"},
        13: {"B2"},
    }
    assert not found.keys() & {18, 19}


def test_rich_planes_of_a_ladder():
    position = played("C4 D4 D3 pass E3 S2", 19)
    found = shown(KataGoV7().encode(position)[0], position)
    assert found[14] == found[15] == {"D4"}
    assert "D5" in found[17]


@pytest.mark.parametrize(("komi", "wave"), [(7, 0), (7.5, 0.5), (8, 0), (8.5, -0.5), (6.5, -0.5)])
def test_komi_is_the_movers(komi, wave):
    position = played("E5", komi=komi)
    assert KataGoV7().encode(position)[1][[5, 18]] == pytest.approx([komi / 20, wave])
    position.to_move = Colour.BLACK
    assert KataGoV7().encode(position)[1][[5, 18]] == pytest.approx([-komi / 20, -wave])


@pytest.mark.parametrize("agreed_dead", [False, True])
def test_a_pass_is_shown_only_where_the_next_would_count_every_stone(agreed_dead):
    scalars = KataGoV7().encode(played("E5 pass", rules=Rules(agreed_dead=agreed_dead)))[1]
    assert scalars[0] == scalars[14] == (not agreed_dead)


def test_zero_planes_pair_up_by_age():
    position = played("E5 C3 G7")
    assert shown(Zero(2).encode(position)[0], position) == {
        0: {"C3"},
        1: {"E5", "G7"},
        2: {"C3"},
        3: {"E5"},
    }
    assert Zero(2).encode(played("E5 C3"))[0][4].all()


@pytest.mark.parametrize("symmetry", range(8))
@pytest.mark.parametrize("features", [KataGoV7(), Zero()])
def test_a_symmetry_encodes_the_turned_game(features, symmetry):
    position, turned = Position(7, 11), Position(11, 7) if symmetry & 4 else Position(7, 11)
    landing = oriented_moves(7, 11, symmetry)
    for _, move in random_game(position, 90, seed=3):
        turned.play(landing[move])
    for ours, theirs in zip(
        features.encode(position, symmetry), features.encode(turned), strict=True
    ):
        assert np.array_equal(ours, theirs)


def test_the_eight_symmetries_differ():
    assert len({tuple(oriented_moves(5, 5, symmetry)) for symmetry in range(8)}) == 8


@pytest.mark.parametrize(("name", "planes"), [("rich", 21), ("zero", 4), ("zero", 1), ("other", 3)])
def test_unknown_features_are_refused(name, planes):
    with pytest.raises(ValueError, match="feature"):
        feature_set(name, planes)


def test_a_search_that_remembers_ladders_encodes_what_a_fresh_reading_does():
    position = played("E5 E4 D4 F5 F3 E6 C6 D5")
    planes, scalars = np.zeros((1, 22, 9, 9), np.float32), np.zeros((1, 19), np.float32)
    environment, tree = (
        GoEnvironment(position, 0, KataGoV7(), planes, scalars, randomises=False),
        Tree(82, 4),
    )
    policy, random = np.zeros((1, 82), np.float32), np.random.default_rng(0)
    outputs = Evaluations(np.zeros((5, 1), np.float32), policy)
    searcher = Searcher(tree, environment, Uct(exploration=0.1), 0, outputs)
    ladders = 0
    while searcher.gather(1, 600):
        leaf = position.copy()
        for move in searcher.waiting_lines()[0]:
            leaf.play(move)
        assert (planes[0] == KataGoV7().encode(leaf)[0]).all()
        ladders += planes[0, 15].any()
        policy[:] = random.random(82)
        searcher.deliver()
    assert ladders > 20
