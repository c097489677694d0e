import numpy as np
import pytest

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.loading import open_network
from kosumi.engine.network.runtime import Network
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.native.board.symmetry import oriented_moves
from kosumi.native.features.planes import KataGoV7, Zero
from kosumi.training.data.dataset import label_file
from kosumi.training.distill.method import GamePool, MoveEstimates
from kosumi.training.distill.starts import (
    StartPositions,
    random_ladder,
    random_seki,
    shared_liberties,
)
from kosumi.training.distill.teacher import Teacher
from kosumi.training.runs import RunFolder
from kosumi.training.supervised import ExpertSampler
from tests.helpers import evaluate, plain_network, played
from tests.training import tiny
from tests.training.tiny import TINY


def train(folder, *settings):
    boards = "teaching.boards=[[5, 5, 3], [6, 4, 1]]"
    small = [*TINY, "model.inner_channels=8", boards, f"teaching.teacher={BUNDLED}"]
    return tiny.train("distill", folder, *small, *settings).load().metrics


def test_a_student_learns_from_a_teacher_alone_and_resumes(tmp_path):
    train(tmp_path, "schedule.samples=16", "schedule.held_out_samples=96")
    before, after = train(tmp_path, "schedule.held_out_samples=96")
    assert after["policy"] < before["policy"] - 0.2
    assert after["ownership"] < before["ownership"] - 0.02
    origin = open_network(RunFolder(tmp_path).latest_network).metadata.origin
    assert origin["recipe"]["teaching"]["teacher"] == BUNDLED.name


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("teaching.teacher=''", "name the network to learn from"),
        ("teaching.teacher=nowhere.onnx", "cannot load nowhere.onnx"),
        ("teaching.boards=[[26, 5, 1]]", "teaching.boards.0.0 is 26"),
        ("teaching.hints=16", "layers to give as hints"),
    ],
)
def test_a_bad_teacher_is_refused_before_any_work(tmp_path, setting, cause):
    with pytest.raises(KosumiError, match=cause):
        train(tmp_path / "run", setting)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("features", [KataGoV7(), Zero(2)], ids=["rich", "zero"])
def test_labels_are_turned_with_the_features_beside_them(bundled, features):
    position, symmetry = played("E5 C3 D3 C4"), 6
    batch = Teacher(bundled, features, hints=2).label([position], [symmetry])
    expected, permutation = evaluate(bundled, position, symmetry), oriented_moves(9, 9, symmetry)
    assert (batch.planes[0].numpy() == features.encode(position, symmetry)[0]).all()
    assert batch.policy.numpy()[0, permutation] == pytest.approx(expected["policy"], abs=1e-4)
    assert batch.ownership.numpy()[0, permutation[:-1]] == pytest.approx(
        expected["ownership"], abs=1e-4
    )
    assert [hint.shape[:3] for hint in batch.hints] == [(1, 9, 9)] * 2


def test_a_teacher_without_a_score_leaves_it_unknown():
    batch = Teacher(Network(plain_network()), KataGoV7(), hints=0).label([Position(5, 5)], [0])
    assert batch.score.isnan().all()
    assert not batch.ownership_weight.any()


def test_a_ladder_works_unless_it_is_broken():
    for seed in range(60):
        random = np.random.default_rng(seed)
        position, moves, is_broken = random_ladder(*random.integers(9, 20, 2), random)
        for ply, move in enumerate(moves):
            position.play(move)
            if ply % 2:
                assert position.laddered()[move] != is_broken


def test_running_on_is_taught_only_in_a_broken_ladder(bundled):
    teacher, futile = Teacher(bundled, KataGoV7(), hints=0), 0
    for seed in range(12):
        random = np.random.default_rng(seed)
        position, moves, is_broken = random_ladder(*random.integers(9, 14, 2), random)
        for ply, move in enumerate(moves):
            is_futile = not is_broken and ply % 2 == 1 and ply > 1
            assert (teacher.label([position], [0]).policy[0, move] == 0) == is_futile
            futile += is_futile
            position.play(move)
    assert futile > 5


def test_whoever_fills_a_sekis_shared_liberty_can_be_captured():
    for seed in range(10):
        position = random_seki(Position(9, 7), np.random.default_rng(seed))
        point = np.flatnonzero(shared_liberties(position))[0]
        for colour in Colour:
            filled = position.copy()
            filled.play(point, colour)
            for reply in np.flatnonzero(filled.legal_moves()):
                filled.play(reply)
                if not filled.stones()[point]:
                    break
                filled.undo()
            assert filled.prisoners(colour.opponent) > 1


def test_games_are_varied_and_some_reach_the_count(games):
    experts = ExpertSampler(label_file((games / "0.sgf").read_bytes(), 1), KataGoV7())
    boards, random, seen = [(7, 7), (5, 6), (9, 9)], np.random.default_rng(0), []
    pool = GamePool(StartPositions(experts), dict.fromkeys(boards, 4))
    for turn in range(1500):
        width, height = boards[turn % 3]
        query = pool.next_query(width, height, random)
        seen.append(query.game.position.copy())
        policy = np.append(np.ones(width * height), 3)
        pool.play_on(query, MoveEstimates(policy, policy, 1, 5), random)
    assert len({position.rules for position in seen}) > 5
    assert np.ptp([position.komi for position in seen]) > 30
    assert any(position.passes == 2 for position in seen)
