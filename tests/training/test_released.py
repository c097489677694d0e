"""What earlier releases stored still opens, resumes and plays. tests/released says how it came."""

import io
import re
import shutil
import tarfile
import tomllib
from pathlib import Path

import numpy as np
import pytest
import torch

from kosumi.engine.network.loading import load_network
from kosumi.engine.network.precision import Precision
from kosumi.research.tournament import Tournament
from kosumi.training.recipes.loading import load_recipe
from kosumi.training.recipes.schema import flattened
from kosumi.training.report.curves import RunHistory
from kosumi.training.report.page import render
from kosumi.training.runs import RunFolder, read_rows
from kosumi.training.selfplay.record import as_npz, load_records
from tests.helpers import run_kosumi
from tests.training.tiny import train

RELEASED = Path(__file__).parents[1] / "released"
STORED_SAMPLES, BATCH_SIZE = 64, 16
STAGES = {"zetago": ["small", "large"], "alphago": ["policy", "rollout", "reinforce", "value"]}


METHODS = ["fast", "muzero", "supervised", "distill", *STAGES]
BOTH_RELEASES = pytest.mark.parametrize(
    "released_files", ["runs.tar.xz", "runs-e4c2d3c.tar.xz"], indirect=True
)


@pytest.fixture(autouse=True)
def released_files(request, tmp_path, monkeypatch):
    """Unpack runs in the working folder, as their recipes name files by relative paths."""
    with tarfile.open(RELEASED / getattr(request, "param", "runs.tar.xz")) as archive:
        archive.extractall(tmp_path, filter="data")
    shutil.copy(RELEASED / "kosumi.toml", tmp_path)
    monkeypatch.chdir(tmp_path)


def resume(run, *tables):
    """Train for one more batch, at a rate too low to move the weights."""
    changes = f"samples={STORED_SAMPLES + BATCH_SIZE}", "learning_rate=1e-9"
    train(None, run.path, *(f"{table}.{each}" for table in tables for each in changes))


def check_it_went_on(before, run):
    after = run.load()
    assert not run.resolved_recipe.exists()
    assert not run.latest_int8.exists()  # It was made from the earlier weights.
    assert after.learner["samples"] == STORED_SAMPLES + BATCH_SIZE
    assert read_rows(run.metrics)[:-1] == before.metrics
    assert after.metrics[-1]["cpu_seconds"] > before.metrics[-1]["seconds"]
    for name, weights in before.learner["model"].items():
        if not re.search("running_|num_batches", name):  # batch statistics move at any rate
            torch.testing.assert_close(after.learner["model"][name], weights)
    return after


@pytest.mark.parametrize(
    ("released_files", "name"),
    [
        ("runs.tar.xz", "fast"),
        ("runs-e4c2d3c.tar.xz", "fast"),
        pytest.param("runs.tar.xz", "muzero", marks=pytest.mark.slow),
        pytest.param("runs-e4c2d3c.tar.xz", "muzero", marks=pytest.mark.slow),
        pytest.param("runs-e4c2d3c.tar.xz", "alphago-zero", marks=pytest.mark.slow),
    ],
    indirect=["released_files"],
)
def test_self_play_resumes_with_its_games_and_generations(name):
    run = RunFolder(Path(name))
    before, matches = run.load(), read_rows(run.matches)
    resume(run, "schedule")
    after = check_it_went_on(before, run)
    assert after.metrics[-1]["games"] >= before.metrics[-1]["games"] > 16
    assert after.metrics[-1]["window"] == run.stored_recipe().replay.most_games
    assert after.metrics[-1]["generation"] == before.metrics[-1]["generation"] + 1
    assert read_rows(run.matches)[: len(matches)] == matches


@BOTH_RELEASES
def test_supervised_resumes_with_its_optimiser_and_measures_what_the_release_did():
    run = RunFolder(Path("supervised"))
    before = run.load()
    resume(run, "schedule")
    after = check_it_went_on(before, run)
    soap = after.learner["optimisers"][0]
    assert {moments["step"] for moments in soap.values()} == {STORED_SAMPLES // BATCH_SIZE + 1}
    for head in ("policy", "value", "score", "ownership"):
        assert after.metrics[-1][head] == pytest.approx(before.metrics[-1][head], abs=1e-4)


@BOTH_RELEASES
def test_distill_resumes():
    run = RunFolder(Path("distill"))
    before = run.load()
    resume(run, "schedule")
    check_it_went_on(before, run)


@pytest.mark.slow
@pytest.mark.parametrize("name", STAGES)
@BOTH_RELEASES
def test_every_stage_resumes(name):
    run = RunFolder(Path(name))
    before = {stage: run.stage(stage).load() for stage in STAGES[name]}
    resume(run, *(f"stages.{stage}" for stage in before))
    for stage, stored in before.items():
        after = check_it_went_on(stored, run.stage(stage))
        assert after.method.get("games", 0) >= stored.method.get("games", 0)


def test_replay_files_keep_every_array_under_its_name():
    (path,) = RunFolder(Path("fast")).replay.iterdir()
    with np.load(path) as stored, np.load(io.BytesIO(as_npz(load_records(path)))) as again:
        np.testing.assert_equal(dict(again), dict(stored))


@BOTH_RELEASES
def test_every_stored_value_survives_the_migration_and_a_finished_run_stays(capsys):
    for name in METHODS:
        run = RunFolder(Path(name))
        content = run.recipe.read_bytes()
        stored = flattened(tomllib.loads(content.decode())) | {"version": 2}
        if name in STAGES:  # Each stage has its own, so these were never used.
            for key in ("samples", "batch_size", "optimiser", "learning_rate", "hours"):
                stored.pop(f"schedule.{key}", None)
        for key in ("symmetry_pruning", "stop_early"):  # Self-play never read these.
            stored.pop(f"search.{key}", None)
        stored.pop("selfplay.int8", None)
        assert stored.items() <= run.stored_recipe().values().items()
        assert stored.items() <= load_recipe(str(run.recipe)).values().items()
        train(None, run.path)
        assert "is finished" in capsys.readouterr().out
        assert (run.recipe.read_bytes(), run.manifest.exists()) == (content, False)


def test_a_run_gains_no_technique_that_came_after_it():
    recipe = RunFolder(Path("fast")).stored_recipe()
    assert (recipe.model.equivariant, recipe.selfplay.smaller_games) == (False, 0)


def test_a_user_s_file_from_before_recipes_named_their_method_is_supervised(caplog):
    Path("mine.toml").write_text("model.blocks = 3\n")
    recipe = load_recipe("mine.toml")
    assert (recipe.method, recipe.model.blocks) == ("supervised", 3)
    assert "mine.toml names no method" in caplog.text


def test_a_user_s_file_that_asks_for_int8_self_play_is_read_without_that():
    Path("mine.toml").write_text('method = "fast"\nselfplay.int8 = true\n')
    assert load_recipe("mine.toml") == load_recipe("fast")


@BOTH_RELEASES
def test_the_int8_file_beside_a_run_s_network_is_found():
    run = RunFolder(Path("fast"))
    assert load_network(run.latest_network, Precision.INT8).content == run.latest_int8.read_bytes()


@pytest.mark.slow
@BOTH_RELEASES
def test_runs_are_rated_and_reported_side_by_side():
    result = run_kosumi("rate", "fast", "--visits", 2, "--games", 2, "--parallel", 1)
    assert b"fast at 0 samples" in result.stdout, result.stderr
    runs = [RunFolder(Path(name)) for name in METHODS]
    scales = Tournament(Path("ratings.json")).scales()
    sections = {
        run.path.name: {title: line for _, title, line in curves}
        for run in runs
        if (curves := RunHistory(run, "").curves(scales, is_alone=False))
    }
    (rated,) = scales
    assert rated.startswith("Elo above fast at 64 samples: 4x4, komi 1.5")
    last = read_rows(runs[0].metrics)[-1]
    assert sections["fast"][rated].x[-1] == pytest.approx(last["seconds"] * last["workers"] / 60)
    assert sections["fast"][rated].y[-1] == 0
    assert all(any("Policy loss" in title for title in each) for each in sections.values())


def test_a_run_is_reported():
    assert b"Policy loss" in render([RunFolder(Path("fast"))], ["B2"], 2, {})


@pytest.mark.parametrize(
    "options",
    [
        "",  # the config file's own network
        "--precision float32",
        "--model fast/latest.int8.onnx",
        "--model muzero/latest.onnx",
        "--model zetago/latest.onnx --precision float32",
        "--model alphago/latest.onnx --precision float32",
    ],
)
def test_a_network_plays_under_the_config_file(options):
    commands = b"name\nboardsize 4\ngenmove b\n"
    result = run_kosumi("--config", "kosumi.toml", *options.split(), commands=commands)
    assert re.fullmatch(rb"= Released\s+=\s+= ([A-D][1-4]|pass)\s+", result.stdout), result.stderr
