import json

import numpy as np
import pytest
import torch

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.evaluator import Batch
from kosumi.engine.network.runtime import Network
from kosumi.native.features.planes import KataGoV7
from kosumi.training.data.dataset import label_file
from kosumi.training.domain import go_layout
from kosumi.training.models.export import Exporter, load_weights
from kosumi.training.optimisation.learner import Learner
from kosumi.training.optimisation.optimisers import Soap
from kosumi.training.pipeline import build
from kosumi.training.recipes.loading import BUILT_IN, load_recipe
from kosumi.training.runs import RunFolder
from kosumi.training.supervised import ExpertSampler
from tests.helpers import evaluate, played, run_kosumi
from tests.training import tiny
from tests.training.tiny import TINY, as_options


@pytest.fixture
def train(games, without_export):
    def run(folder, *settings):
        run = tiny.train("supervised", folder, *TINY, f"data.games={games}", *settings)
        return run.load().learner

    return run


def model_of(recipe):
    return build(recipe.model, go_layout(recipe.model.feature_set(), 5))


@pytest.mark.slow
def test_the_command_trains_a_network_that_plays(games, tmp_path):
    settings = as_options([*TINY, f"data.games={games}"])
    result = run_kosumi("train", "supervised", "--dir", tmp_path, "--threads", 1, *settings)
    assert result.returncode == 0, result.stderr.decode()
    run = RunFolder(tmp_path)
    assert "broken.sgf: move 2: the point is occupied" in run.skipped_games.read_text()
    assert json.loads(run.metrics.read_text().splitlines()[-1])["samples"] == 1600
    assert str(games).encode() not in run.latest_network.read_bytes()
    assert b"site-packages" not in run.latest_network.read_bytes()
    session = run_kosumi("--model", run.latest_network, "--visits", 5, commands=b"genmove b\n")
    assert session.stdout.startswith(b"= ")


@pytest.mark.parametrize(
    "settings", [["model.inner_channels=4"], ["model.features=zero", "model.history=2"]]
)
def test_the_export_computes_what_torch_does_on_any_board(settings):
    torch.manual_seed(0)
    recipe = load_recipe("supervised", [*TINY, "model.channels=8", *settings])
    model, exporter = model_of(recipe), Exporter(recipe)
    exporter.export(model, 0)  # so that the weights below go into a graph traced with others
    for weights in model.parameters():
        torch.nn.init.normal_(weights, std=0.15)
    network = Network(exporter.export(model, 0))
    random = np.random.default_rng(0)
    for width, height, count in ((2, 2, 1), (19, 19, 3), (25, 6, 2)):
        batch = Batch(network, width, height, count, model.outputs)
        batch.planes[:] = random.integers(2, size=batch.planes.shape)
        batch.scalars[:] = random.normal(size=batch.scalars.shape)
        batch.run(count)
        inputs = {name: torch.tensor(getattr(batch, name)) for name in ("planes", "scalars")}
        with torch.no_grad():
            for name, values in model.as_played(inputs).items():
                assert batch.outputs[name] == pytest.approx(values.numpy(), abs=1e-3), name


def test_training_can_start_from_the_bundled_file_alone(bundled):
    model = model_of(load_recipe("distill"))
    load_weights(model, BUNDLED)
    position = played("E5 C3")
    score = model(*(torch.tensor(array[None]) for array in KataGoV7().encode(position))).score
    assert score.item() == pytest.approx(evaluate(bundled, position)["score"], abs=1e-2)
    with pytest.raises(KosumiError, match="not a float32 network of the recipe's shape"):
        load_weights(model_of(load_recipe("supervised", TINY)), BUNDLED)


def test_every_head_learns(games):
    torch.manual_seed(0)
    changes = ["schedule.learning_rate=0.01", "schedule.samples=3840"]
    recipe = load_recipe("supervised", [*TINY, *changes])
    learner = Learner(model_of(recipe), recipe, recipe.schedule)
    files = [games / f"{number}.sgf" for number in (0, 3, 6, 9)]  # the counted ones
    sampler = ExpertSampler([label_file(file.read_bytes(), 8)[0] for file in files], KataGoV7())
    batches = [sampler.batch(16, np.random.default_rng(seed), varied=False) for seed in range(4)]
    before = learner.evaluate(batches)
    for batch in batches * 60:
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
        run.claimed_for(run.stored_recipe()),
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
    assert RunFolder(tmp_path).load().learner["samples"] == 16


def test_a_recipe_file_changes_the_built_in_one(tmp_path):
    (tmp_path / "mine.toml").write_text('method = "supervised"\n[model]\nblocks = 3\n', "utf-16")
    recipe = load_recipe(str(tmp_path / "mine.toml"), ["data.games=a b", "loss.squared_value=True"])
    assert (recipe.model.blocks, recipe.model.channels, recipe.data.games) == (3, 48, ["a b"])
    assert recipe.loss.squared_value


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"game.size = 13", "names no method; begin it with"),
        (b"version = 2\nmodel.blocks = 3", "names no method; begin it with"),
        (b'version = 3\nmethod = "fast"', "version is 3; this Kosumi reads 1 and 2"),
        (b"", "the file is empty; begin it with"),
        (b"(;GM[1]SZ[9];B[ee])", "it is a game record; .* data.games=FILE"),
        (BUNDLED.read_bytes()[:999], "it is an ONNX network; .* model.start_from=FILE"),
        (b"g170-b6c96 8 22 19\n", "it is a KataGo network; .* teaching.teacher=FILE"),
        (b"<!doctype html>", "it is a web page"),
        (b"numSearchThreads = 6\nrules = chinese\n", "as a TOML recipe: .*line 2"),
        (b"visits = 8\n[gtp]\nresign = false\n", "names no method; .* --config"),
    ],
    ids=range(10),
)
def test_a_file_that_is_no_recipe_is_named_for_what_it_is(tmp_path, content, cause):
    (tmp_path / "mine").write_bytes(content)
    with pytest.raises(KosumiError, match=cause):
        load_recipe(str(tmp_path / "mine"))


def test_a_recipe_has_only_its_method_s_tables_and_the_search_keys_that_it_gave():
    common = {"version", "method", "seed", "model", "loss", "schedule"}
    assert load_recipe("distill").model_dump().keys() - common == {"data", "teaching"}
    assert "schedule.samples" not in load_recipe("zetago").values()
    search = load_recipe("fast", ["search.exploration=2"]).search
    assert (search["exploration"], "virtual_loss" in search) == (2, False)


@pytest.mark.parametrize(
    ("name", "setting", "cause"),
    [
        ("other", "seed=1", "no recipe 'other'"),
        ("supervised", "seed", "KEY=VALUE"),
        ("supervised", "schedule.learnig_rate=1", "nearest is 'schedule.learning_rate'"),
        ("supervised", "model.blocks=0", "model.blocks is 0"),
        ("supervised", "loss.value=nan", "loss.value is nan"),
        ("supervised", "version=3", "version is 3"),
        ("supervised", "selfplay.simulations=2", "it belongs to alphago-zero"),
        ("fast", "search.kind=uct", "self-play takes puct or gumbel"),
        ("fast", "search.maxVisits=9", "no setting of the group 'Limits'"),
        ("fast", "search.nois=1", "nearest is 'noise'"),
        ("fast", "search.noise=2", "noise must be a number from 0 to 1"),
        ("fast", "game.name=chess", "use alphazero"),
        ("fast", "replay.most_games=5", "first_games is more than"),
        ("alphago-zero", "evaluation.games=0", "gate needs evaluation.games"),
        ("zetago", "game.size=5", "small_size must be less"),
        ("zetago", "model.features=rich", "needs model.features = stones"),
        ("zetago", "game.most_moves=9", "plays every game out"),
        ("zetago", "schedule.samples=99", "stages.NAME.samples, where NAME is small or large"),
        ("alphago", "stages.policy.samples=0", "the value stage needs a policy"),
        ("muzero", "loss.next_board=1.0", "predicts no next board"),
    ],
)
def test_a_bad_recipe_names_the_key(name, setting, cause):
    with pytest.raises(KosumiError, match=cause):
        load_recipe(name, [setting])


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_recipe_reads_back_from_its_run_folder(name, tmp_path):
    recipe, run = load_recipe(name), RunFolder(tmp_path)
    with run.claimed_for(recipe):
        assert run.stored_recipe() == recipe


def test_the_cyclical_rate_swings_above_a_base_that_falls_to_its_target():
    schedule = load_recipe("thesis-5x5").schedule
    steps = np.arange(0, 121_001, 1000)
    rates = np.array([schedule.rate_after(step * schedule.batch_size) for step in steps])
    troughs, peaks = rates[::2], rates[1::2]
    assert [troughs[0], peaks[0], rates[-1]] == pytest.approx([0.01, 0.02, 0.0002], rel=0.01)
    assert (np.diff(troughs) < 0).all()
    assert (peaks[:-1] > troughs[1:]).all()
    swings = peaks[:-1] / ((troughs[:-1] + troughs[1:]) / 2)
    assert swings == pytest.approx(2 - steps[1:-1:2] / steps[-1], rel=0.02)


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
