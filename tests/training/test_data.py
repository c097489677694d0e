import math
import shutil

import numpy as np
import pytest

from kosumi.engine.errors import KosumiError
from kosumi.engine.records.archives import contents_at
from kosumi.native.features.planes import KataGoV7
from kosumi.training.data.dataset import label_file, load_games, save_games, split
from kosumi.training.supervised import ExpertSampler

# Black walls off three of five columns.
WALLS = "(;SZ[5]KM[0.5]RE[{}];B[ca];W[da];B[cb];W[db];B[cc];W[dc];B[cd];W[dd];B[ce];W[de])"


def labelled(folder):
    results = (label_file(content, playouts=2) for _, content in contents_at(folder))
    return [game for result in results for game in result if not isinstance(game, Exception)]


@pytest.mark.parametrize("kind", ["zip", "gztar", "xztar"])
def test_archives_give_what_folders_do(games, tmp_path, kind):
    archive = tmp_path / shutil.make_archive(tmp_path / "games", kind, games)
    expected = sorted(content for _, content in contents_at(games))
    assert sorted(content for _, content in contents_at(tmp_path)) == expected
    archive.write_bytes(archive.read_bytes()[:200])
    with pytest.raises(KosumiError, match=r"cannot read .*games"):
        list(contents_at(archive))


@pytest.mark.parametrize(
    ("result", "outcome", "margin", "moves"),
    [
        ("B+4.5", 1, 4.5, 12),
        ("W+Resign", -1, math.nan, 10),
        ("Jigo", 0, 0, 12),
        ("B+T", math.nan, math.nan, 10),
    ],
)
def test_results_become_targets_and_a_counted_game_ends_in_passes(result, outcome, margin, moves):
    [game] = label_file(WALLS.format(result).encode(), playouts=1)
    assert np.array_equal([game.outcome, game.margin], [outcome, margin], equal_nan=True)
    assert len(game.moves) == moves


def test_targets_turn_with_the_board_and_take_the_movers_view():
    sampler = ExpertSampler(label_file(WALLS.format("B+4.5").encode(), playouts=50), KataGoV7())
    batch = sampler.batch(200, np.random.default_rng(0), varied=False)
    own, foes = (batch.planes[:, plane].flatten(1) for plane in (1, 2))
    assert not (batch.policy[:, :-1] * (own + foes)).any()
    assert (batch.ownership * own).sum() > 0 > (batch.ownership * foes).sum()
    is_black = batch.scalars[:, 5] < 0
    assert (batch.score == 9 * is_black - 4.5).all()
    assert (batch.outcome == batch.score.sign()).all()


def test_a_shift_of_komi_moves_the_score_with_it():
    sampler = ExpertSampler(label_file(WALLS.format("B+4.5").encode(), playouts=1), KataGoV7())
    batch = sampler.batch(200, np.random.default_rng(0), varied=True)
    by_area = batch.scalars[:, 9] == 0
    on_the_board = (batch.score - 20 * batch.scalars[:, 5])[by_area]
    assert on_the_board.abs().numpy() == pytest.approx(5, abs=1e-4)
    assert len(batch.score.unique()) > 6


def test_copies_of_a_game_fall_on_one_side_of_the_split(games):
    training, held_out = split(labelled(games) * 2, 0.25)
    assert (len(training), len(held_out)) == (16, 8)
    assert not {game.moves.tobytes() for game in training} & {g.moves.tobytes() for g in held_out}


def test_games_are_stored_whole(games, tmp_path):
    save_games(before := labelled(games), tmp_path / "games.npz")
    for stored, game in zip(load_games(tmp_path / "games.npz"), before, strict=True):
        np.testing.assert_equal(vars(stored), vars(game))
