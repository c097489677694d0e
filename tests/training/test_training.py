import json
import math

import numpy as np
import pytest
import torch
from rich.progress import Progress

from engine.errors import KosumiError
from engine.network.loading import BUNDLED, int8_path, open_network
from engine.network.runtime import Batch, Network
from engine.network.samples import TOLERANCE
from native.features import Rich
from tests.helpers import played, run_kosumi
from tests.training.tiny import TINY
from training import methods
from training.expert_games import label_file
from training.expert_sampler import ExpertSampler
from training.export import OUTPUTS, load_weights, to_onnx
from training.learner import Learner
from training.model import ResidualNetwork, expectation
from training.recipe import load_recipe
from training.run_folder import RunFolder
from training.soap import Soap
from training.trainer import Trainer


@pytest.fixture
def train(games, monkeypatch):
    monkeypatch.setattr(Trainer, "_export", lambda self: None)

    def run(folder, *settings):
        recipe = load_recipe("supervised", [*TINY, f"data.games={games}", *settings])
        methods.train(recipe, folder, math.inf, 1, Progress(disable=True))
        return RunFolder(folder).load()[0]

    return run


def test_the_command_trains_a_network_that_plays(games, tmp_path):
    settings = [word for setting in [*TINY, f"data.games={games}"] for word in ("--set", setting)]
    result = run_kosumi("train", "supervised", "--dir", tmp_path, "--threads", 1, *settings)
    assert result.returncode == 0, result.stderr.decode()
    run = RunFolder(tmp_path)
    assert "broken.sgf: move 2: the point is occupied" in run.skipped_games.read_text()
    assert json.loads(run.metrics.read_text().splitlines()[-1])["samples"] == 1600
    assert str(games).encode() not in run.latest_network.read_bytes()
    assert b"site-packages" not in run.latest_network.read_bytes()
    assert open_network(int8_path(run.latest_network)).description.int8_error.is_within(TOLERANCE)
    session = run_kosumi("--model", run.latest_network, "--visits", 5, commands=b"genmove b\n")
    assert session.stdout.startswith(b"= ")


@pytest.mark.parametrize(
    "settings", [["model.inner_channels=4"], ["model.features=zero", "model.history=2"]]
)
def test_the_export_computes_what_torch_does_on_any_board(settings):
    torch.manual_seed(0)
    shape = load_recipe("supervised", [*TINY, "model.channels=8", *settings]).model
    model, features = ResidualNetwork(shape), shape.feature_set()
    for weights in model.parameters():
        torch.nn.init.normal_(weights, std=0.15)
    network = Network(to_onnx(model, features, "test", {}).SerializeToString())
    random = np.random.default_rng(0)
    for width, height, count in ((2, 2, 1), (19, 19, 3), (25, 6, 2)):
        batch = Batch(network, width, height, count, OUTPUTS)
        batch.planes[:] = random.integers(2, size=batch.planes.shape)
        batch.scalars[:] = random.normal(size=batch.scalars.shape)
        batch.run(count)
        with torch.no_grad():
            policy, win, score, spread, ownership, _ = model(
                *map(torch.tensor, (batch.planes, batch.scalars))
            )
        expected = policy, expectation(win), score, spread, expectation(ownership)
        for name, values in zip(OUTPUTS, expected, strict=True):
            assert batch.outputs[name] == pytest.approx(values.numpy(), abs=1e-3), name


def test_training_can_start_from_the_bundled_file_alone(bundled):
    model = Learner(load_recipe("distill")).model
    load_weights(model, BUNDLED)
    position = played("E5 C3")
    score = model(*(torch.tensor(array[None]) for array in Rich().encode(position))).score
    assert score.item() == pytest.approx(bundled.evaluate(position)["score"][0], abs=1e-2)
    with pytest.raises(KosumiError, match="not a float32 network of the recipe's shape"):
        load_weights(Learner(load_recipe("supervised", TINY)).model, BUNDLED)


def test_every_head_learns(games):
    learner = Learner(load_recipe("supervised", [*TINY, "schedule.learning_rate=0.01"]))
    files = [games / f"{number}.sgf" for number in (0, 3, 6, 9)]  # the counted ones
    sampler = ExpertSampler([label_file(file.read_bytes(), 8)[0] for file in files], Rich())
    batches = [sampler.batch(16, np.random.default_rng(seed), varied=False) for seed in range(4)]
    before = learner.evaluate(batches)
    for batch in batches * 25:
        learner.train_on(batch)
    after = learner.evaluate(batches)
    for head in ("policy", "value", "score", "ownership"):
        assert after[head] < before[head] - 0.02, head


def test_a_resumed_run_ends_where_an_unbroken_one_does(tmp_path, train):
    level = ("schedule.warm_up=0", "schedule.decay=0")
    unbroken = train(tmp_path / "a", *level, "schedule.samples=160")
    train(tmp_path / "b", *level, "schedule.samples=64")
    resumed = train(tmp_path / "b", *level, "schedule.samples=160")
    for part in ("model", "average"):
        torch.testing.assert_close(resumed[part], unbroken[part], rtol=0, atol=0)


def test_a_folder_refuses_another_model_a_second_trainer_and_a_bad_checkpoint(tmp_path, train):
    train(tmp_path, "schedule.samples=16")
    with pytest.raises(KosumiError, match=r"began with model\.blocks = 2, not 3"):
        train(tmp_path, "model.blocks=3")
    run = RunFolder(tmp_path)
    with (
        run.claimed_for(load_recipe(str(run.recipe))),
        pytest.raises(KosumiError, match="another trainer"),
    ):
        train(tmp_path)
    run.checkpoint.write_bytes(run.checkpoint.read_bytes()[:1000])
    with pytest.raises(KosumiError, match="damaged"):
        train(tmp_path)


def test_a_diverging_run_stops_and_keeps_its_checkpoint(tmp_path, train):
    train(tmp_path, "schedule.samples=16")
    with pytest.raises(KosumiError, match="no longer finite"):
        train(tmp_path, "schedule.learning_rate=1e12")
    assert RunFolder(tmp_path).load()[0]["samples"] == 16


def test_a_recipe_file_changes_the_built_in_one(tmp_path):
    (tmp_path / "mine.toml").write_text("[model]\nblocks = 3\n", "utf-16")
    recipe = load_recipe(str(tmp_path / "mine.toml"), ["data.games=a b"])
    assert (recipe.model.blocks, recipe.model.channels, recipe.data.games) == (3, 48, ["a b"])


@pytest.mark.parametrize(
    ("name", "setting", "cause"),
    [
        ("other", "seed=1", "no recipe 'other'"),
        ("supervised", "seed", "KEY=VALUE"),
        ("supervised", "schedule.learnig_rate=1", "nearest is 'schedule.learning_rate'"),
        ("supervised", "model.blocks=0", "model.blocks is 0"),
        ("supervised", "loss.value=nan", "loss.value is nan"),
        ("supervised", "version=2", "version is 2"),
    ],
)
def test_a_bad_recipe_names_the_key(name, setting, cause):
    with pytest.raises(KosumiError, match=cause):
        load_recipe(name, [setting])


def test_soap_beats_adam_on_a_badly_conditioned_problem():
    torch.manual_seed(0)
    mixing = torch.linalg.qr(torch.randn(16, 16)).Q * torch.logspace(0, -2, 16)[:, None]
    inputs = torch.randn(256, 16) @ mixing
    targets = inputs @ torch.randn(16, 4)
    losses = []
    for kind in (Soap, torch.optim.AdamW):
        layer = torch.nn.Linear(16, 4, bias=False)
        optimiser = kind(layer.parameters(), lr=0.05, weight_decay=0)
        for _ in range(200):
            optimiser.zero_grad()
            (loss := (layer(inputs) - targets).square().mean()).backward()
            optimiser.step()
        losses.append(loss.item())
    assert losses[0] < losses[1] / 2
