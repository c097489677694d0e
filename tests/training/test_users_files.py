"""The trainer never replaces or deletes a file that it did not write."""

import sys

import pytest

from kosumi.engine.errors import KosumiError
from kosumi.training.recipes.loading import load_recipe
from kosumi.training.report.page import write_report
from kosumi.training.resuming import resolve_recipe
from kosumi.training.runs import RunFolder
from tests.training.tiny import SELF_PLAY, TINY, contents_of, train

MINE = '# My own.\nmethod = "supervised"\nschedule.learning_rate = 0.01  # a bold one\n'
WITH_LINKS = pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege there")


def put(path, text="mine"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.mark.usefixtures("without_export")
@pytest.mark.parametrize("is_named", [True, False])
def test_a_recipe_in_the_run_s_folder_is_followed_and_stays(is_named, games, tmp_path):
    mine, settings = put(tmp_path / "recipe.toml", MINE), [*TINY, f"data.games={games}"]
    run = train(str(mine) if is_named else None, tmp_path, *settings, "schedule.samples=16")
    train(None, tmp_path, "schedule.samples=32")
    assert mine.read_text() == MINE
    schedule = run.stored_recipe().schedule
    assert (schedule.learning_rate, schedule.batch_size, schedule.samples) == (0.01, 16, 32)


def test_edits_to_a_stored_recipe_are_followed_and_its_comments_stay(tmp_path):
    def resume(*settings):
        with run.claimed_for(resolve_recipe(run, "fast", settings, print)):
            return run.stored_recipe()

    run = RunFolder(tmp_path)
    resume()
    put(run.recipe, run.recipe.read_text().replace("komi = 7.0", "komi = 5.5"))
    assert (resume("game.size=7").game.komi, run.resolved_recipe.exists()) == (5.5, False)
    commented = put(run.recipe, run.recipe.read_text() + "# A note.\n").read_text()
    assert (resume("game.size=13").game.size, run.recipe.read_text()) == (13, commented)
    put(run.resolved_recipe, run.resolved_recipe.read_text() + "# Another.\n")
    assert resume().game.size == 13
    with pytest.raises(KosumiError, match="edited by hand, so make the changes there"):
        resume("game.size=19")


@pytest.mark.parametrize(
    ("method", "name"),
    [
        *(("fast", name) for name in ("latest.onnx", "checkpoint.pt", ".lock")),
        *(("fast", name) for name in ("metrics.jsonl", "matches.jsonl", "generations/0007.onnx")),
        ("fast", "replay/000000000-000000009.npz"),
        ("fast", "games"),
        ("alphago-zero", "best.onnx"),
        ("supervised", "skipped.txt"),
        ("supervised", "games.npz"),
        ("zetago", "large/latest.onnx"),
    ],
)
def test_a_file_with_the_name_of_a_run_s_is_refused_before_any_work(method, name, tmp_path):
    mine, run = put(tmp_path / name), RunFolder(tmp_path)
    put(run.recipe, MINE)
    before = contents_of(tmp_path)
    with pytest.raises(KosumiError, match=mine.name), run.claimed_for(load_recipe(method)):
        pass
    assert contents_of(tmp_path) == before


def test_a_user_s_int8_file_outlasts_the_run_s_next_network(finished):
    put(finished.latest_int8, MINE)
    train(None, finished.path, "schedule.samples=32")
    assert finished.load().learner["samples"] == 32
    assert finished.latest_int8.read_text() == MINE


def test_self_play_prunes_only_its_own_files(tmp_path, monkeypatch):
    monkeypatch.setattr("kosumi.training.selfplay.method.MOST_SAMPLE_GAMES", 4)
    names = ["generations/7.onnx", "best.onnx", "other/checkpoint.pt", "other/.draft-0123abcd-x"]
    mine = [put(tmp_path / name) for name in (*names, "games/000000001.sgf", "games/000000002.sgf")]
    run = train("alphazero", tmp_path, *SELF_PLAY, "schedule.samples=32", "replay.first_games=8")
    *samples, annotated, last = sorted(set(run.sample_games.iterdir()) - set(mine))
    mine.append(put(annotated))
    train(None, tmp_path, "schedule.samples=256", "evaluation.kept_generations=1")
    assert not all(path.exists() for path in (*samples, last))
    with pytest.raises(KosumiError, match=r"would replace .*best\.onnx"):
        train(None, tmp_path, "schedule.samples=999", "evaluation.gate=0.55")
    assert {path.read_text() for path in mine} == {"mine"}


@pytest.mark.parametrize("is_link", [False, pytest.param(True, marks=WITH_LINKS)])
def test_a_network_put_in_the_place_of_the_run_s_stays(is_link, finished, tmp_path):
    if is_link:
        finished.latest_network.symlink_to(finished.latest_network.rename(tmp_path / "kept.onnx"))
    else:
        put(finished.latest_network)
    before = finished.latest_network.read_bytes()
    with pytest.raises(KosumiError, match=r"would replace .*latest\.onnx"):
        train(None, finished.path, "schedule.samples=32")
    assert finished.latest_network.read_bytes() == before
    assert finished.stored_recipe().schedule.samples == 16


def test_a_report_replaces_only_a_report(finished):
    finished.latest_network.unlink()  # Without it the page is quick to draw.
    put(finished.metrics, '{"version": 1, "samples": 16}')
    for _ in range(2):
        write_report([finished], finished.report, [], 2, {})
    assert "16 samples" in finished.report.read_text()
    for path in (put(finished.report), finished.checkpoint):
        before = path.read_bytes()
        with pytest.raises(KosumiError, match="is not a report, and stays"):
            write_report([finished], path, [], 2, {})
        assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nowhere", "there is no such folder"),
        (".", "it is a folder of runs; give one of them, such as .*run"),
        ("run/latest.onnx", "it is a file inside the run"),
        ("run/tensorboard", "it is a folder inside the run"),
        ("mine", "it is a folder that `kosumi train --dir FOLDER` did not write"),
    ],
)
def test_a_path_that_is_no_run_is_named_for_what_it_is(name, cause, finished, tmp_path):
    put(tmp_path / "mine/recipe.toml", MINE)
    with pytest.raises(KosumiError, match=f"is not a run: {cause}"):
        write_report([RunFolder(tmp_path / name)], tmp_path / "report.html", [], 2, {})
