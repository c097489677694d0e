"""A run goes on as it was, with only the changes that the command asks for."""

import shutil

import pytest

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.loading import open_network
from kosumi.training.recipes.loading import load_recipe
from kosumi.training.resuming import describe_changes, resolve_recipe
from kosumi.training.runs import RunFolder
from tests.helpers import run_kosumi
from tests.training.tiny import ZETAGO, contents_of, train

FIRST = ["game.size=5", "schedule.learning_rate=0.001", "schedule.hours=8"]


def begun(folder, name, *settings):
    """Store a recipe beside a checkpoint, which resolving a recipe never opens."""
    run = RunFolder(folder)
    with run.claimed_for(resolve_recipe(run, name, settings, print)):
        run.checkpoint.touch()
    return run


def changes(run, name, *settings):
    return describe_changes(run, resolve_recipe(run, name, settings, print))


@pytest.mark.parametrize("method", ["fast", "muzero"])
def test_the_stored_recipe_is_the_start_whether_or_not_the_method_is_named(method, tmp_path):
    run, first = begun(tmp_path, method, *FIRST), load_recipe(method, FIRST)
    for name in (None, method, str(run.recipe)):
        assert resolve_recipe(run, name, [], print) == first
    run.checkpoint.unlink()  # as if it were stopped before its first checkpoint
    assert resolve_recipe(run, None, [], print) == first
    assert changes(run, None, "model.blocks=9") == [f"model.blocks: {first.model.blocks} -> 9"]
    assert resolve_recipe(run, "zetago", [], print) == load_recipe("zetago")


def test_a_file_and_settings_change_only_the_keys_that_they_give(tmp_path):
    run = begun(tmp_path / "run", "fast", *FIRST)
    (tmp_path / "more.toml").write_text('method = "fast"\ngame.size = 7\nschedule.hours = 9')
    assert changes(run, str(tmp_path / "more.toml"), "schedule.hours=10", "search.noise=0.1") == [
        "schedule.hours: 8.0 -> 10.0",
        "game.size: 5 -> 7",
        "search.noise: the default -> 0.1",
    ]


def test_a_new_length_in_samples_takes_the_place_of_the_stored_hours(tmp_path):
    run = begun(tmp_path, "fast", *FIRST)
    assert "schedule.hours: 8.0 -> 0.0" in changes(run, None, "schedule.samples=99")
    assert len(changes(run, None, "schedule.samples=99", "schedule.hours=8")) == 1


@pytest.mark.parametrize(
    ("method", "name", "setting", "cause"),
    [
        ("fast", "alphazero", "seed=0", 'method = "fast", not "alphazero"'),
        ("fast", None, "model.blocks=8", "model.blocks = 5, not 8"),
        ("fast", None, "schedule.optimiser=sgd", 'optimiser = "soap", not "sgd"'),
        ("alphazero", None, "game.size=5", "game.size = 9, not 5"),
        ("zetago", None, "reinforce.baseline=true", "baseline = false, not true"),
    ],
)
def test_a_change_that_the_checkpoint_cannot_take_is_refused(
    method, name, setting, cause, tmp_path
):
    with pytest.raises(KosumiError, match=cause):
        changes(begun(tmp_path, method), name, setting)


def test_a_teacher_is_found_from_any_folder_and_may_move_but_not_change(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    teacher = shutil.copy(BUNDLED, tmp_path)
    run = begun(tmp_path / "run", "distill", f"teaching.teacher={BUNDLED.name}")
    assert run.stored_recipe().teaching.teacher == teacher
    assert changes(run, None, f"teaching.teacher={BUNDLED.name}") == []
    with pytest.raises(KosumiError, match=r"began with teaching\.teacher"):
        changes(run, None, f"teaching.teacher={BUNDLED}")
    (tmp_path / BUNDLED.name).unlink()
    assert len(changes(run, None, f"teaching.teacher={BUNDLED}")) == 1


def test_the_network_that_a_run_starts_from_is_said_to_overrule_a_given_shape(tmp_path, capsys):
    settings = "model.start_from=kosumi-zero", "model.blocks=8"
    run = begun(tmp_path, "fast", *settings)
    assert capsys.readouterr().out == "model.blocks is 5, as in kosumi-zero, not 8.\n"
    assert changes(run, None, *settings) == []


def test_a_finished_run_is_left_as_it_is_until_it_is_given_more(finished, capsys):
    before = contents_of(finished.path)
    train(None, finished.path)
    assert "is finished, after 16 samples" in capsys.readouterr().out
    train("supervised", finished.path, "schedule.learning_rate=0.1")
    assert "Not changed: schedule.learning_rate: 0.003 -> 0.1" in capsys.readouterr().out
    assert contents_of(finished.path) == before

    train(None, finished.path, "schedule.samples=32")
    assert "Changed schedule.samples: 16 -> 32" in capsys.readouterr().out
    assert finished.load().learner["samples"] == finished.stored_recipe().schedule.samples == 32


def test_the_command_resumes_with_no_recipe_and_takes_changes_from_a_config_file(
    finished, tmp_path
):
    config = tmp_path / "kosumi.toml"
    config.write_text('[train]\ndir = "run"\nset = {"loss.squared_value" = true}')
    before, said = contents_of(finished.path), run_kosumi("train", "--config", config).stderr
    assert b"is finished" in said
    assert b"Not changed: loss.squared_value: false -> true" in said
    assert contents_of(finished.path) == before


def test_a_run_that_fails_after_its_last_checkpoint_still_exports_it(finished, monkeypatch):
    def fail(*_):
        raise OSError("No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("kosumi.training.trainer.save_network", fail)
        with pytest.raises(OSError, match="No space"):
            train(None, finished.path, "schedule.samples=32")
    train(None, finished.path)
    assert open_network(finished.latest_network).metadata.origin["samples"] == 32


def test_a_shape_edited_into_the_stored_recipe_is_refused(finished):
    finished.recipe.write_text(finished.recipe.read_text().replace("blocks = 2", "blocks = 3"))
    with pytest.raises(KosumiError, match="not of the recipe's shape"):
        train(None, finished.path, "schedule.samples=32")


def test_stages_are_finished_when_every_one_that_runs_is(tmp_path, capsys):
    run = train("zetago", tmp_path, *ZETAGO, "transfer.kind=none")
    before = contents_of(tmp_path)
    train(None, tmp_path)
    assert ("is finished" in capsys.readouterr().out, contents_of(tmp_path)) == (True, before)
    train(None, tmp_path, "stages.large.samples=80")
    assert run.stage("large").load().learner["samples"] == 80
