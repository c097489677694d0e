"""`kosumi experiment`, and what its experiments need of the trainer."""

import re
import shlex
import sys

import numpy as np
import pytest
import torch

from kosumi.commands.experiment import NAMES, experiment
from kosumi.engine.errors import KosumiError
from kosumi.research.papers import EXPERIMENTS
from kosumi.training.domain import go_layout
from kosumi.training.pipeline import build
from kosumi.training.recipes.loading import load_recipe
from kosumi.training.runs import read_rows
from kosumi.training.staged.value_error import error_of_mean
from tests.training.tiny import SELF_PLAY, ZETAGO, contents_of, train

SMALL = ["model.blocks=1", "model.channels=8", "schedule.bfloat16=false"]
OPPONENT = shlex.join([sys.executable, "-m", "kosumi", "--search", "uct", "--visits", "2"])


def test_the_command_s_help_names_every_experiment():
    assert NAMES.split(", ") == list(EXPERIMENTS)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("thesis5", {}, "nearest is 'thesis'"),
        ("architectures", {}, "give them with --records"),
        ("muzero", {"opponent": "no-such-engine --gtp"}, "cannot find no-such-engine"),
        ("zetago", {"changes": ["replay.reuse=1"]}, "recipe key 'replay.reuse'"),
        ("five-by-five", {"changes": ["model.plain=true"]}, "need model.kind = dual"),
    ],
)
def test_a_bad_experiment_is_refused_before_any_training(name, options, cause, tmp_path):
    with pytest.raises(KosumiError, match=cause):
        experiment(name, tmp_path / "new", 1, **options)
    assert not (tmp_path / "new").exists()


@pytest.mark.parametrize("separate", [False, True])
def test_separate_towers_share_no_weights_and_plain_ones_skip_nothing(separate):
    settings = f"model.separate={separate}", f"model.plain={separate}", "model.head_channels=8"
    shape = load_recipe("alphago-zero", [*SMALL, *settings]).model
    torch.manual_seed(0)
    model = build(shape, layout := go_layout(shape.feature_set(), 5))
    planes = torch.rand(4, layout.features.planes, 5, 5)
    model(planes, torch.rand(4, layout.features.scalars)).win_logit.sum().backward()
    assert (model.tower[0][0].weight.grad is None) == separate
    block = model.tower[2]
    torch.nn.init.zeros_(block.second[1].weight)
    assert block(torch.rand(4, 8, 5, 5)).any() != separate


def test_a_few_rollouts_estimate_the_error_of_a_hundred():
    outcomes = np.random.default_rng(0).choice([-1.0, 1.0], (20_000, 100), p=[0.3, 0.7])
    measured = np.mean((outcomes.mean(1) - 1) ** 2)
    assert error_of_mean(outcomes[:, :4], np.ones(20_000)) == pytest.approx(measured, abs=0.015)


def test_a_stage_lasts_its_hours_and_new_samples_replace_them(tmp_path):
    settings = *ZETAGO, "stages.large.samples=0", "transfer.kind=weights"
    run = train("zetago", tmp_path, *settings, "stages.small.hours=1e-9")
    assert [row["samples"] for row in read_rows(run.stage("small").metrics)] == [16]
    train(None, tmp_path, "stages.small.samples=48")
    assert read_rows(run.stage("small").metrics)[-1]["samples"] == 48


@pytest.mark.slow
def test_self_play_is_measured_on_records(games, tmp_path):
    settings = "game.size=5", "schedule.samples=16", "schedule.held_out_samples=16"
    data = f"data.games={games}", "data.held_out=0.5"
    run = train("alphazero", tmp_path, *SELF_PLAY, *settings, *data)
    row = read_rows(run.metrics)[-1]
    assert 0 <= row["accuracy"] < 0.5
    assert 0 < row["value_error"] < 4


@pytest.mark.slow
def test_alphago_s_tables_are_made_once(games, tmp_path, capsys):
    settings = [*SMALL, "schedule.held_out_samples=16", "data.held_out=0.5"]
    settings += ["reinforce.games_at_once=4", "reinforce.measured_games=4"]

    def tables():
        experiment("alphago", tmp_path, 1e-5, 2, games, 5, OPPONENT, settings, threads=1)
        return capsys.readouterr().out

    first, before = tables(), contents_of(tmp_path / "alphago")
    assert re.search(r"\| rollout \| .* of 16 ", first)
    assert re.search(r"The value network \| Random rollouts .* The reinforced policy", first)
    assert re.search(r"\| 0\.5 \| [\d.]+% of 2 ", first)
    assert (tables(), contents_of(tmp_path / "alphago")) == (first, before)
