"""Self-play from random weights makes a stronger player."""

from concurrent.futures import Future

import pytest

from kosumi.training.selfplay.generations import UCT
from kosumi.training.selfplay.worker import MatchTask, SelfPlayWorker
from tests.training.tiny import train

SETTINGS = [
    *("game.size=5", "game.komi=0.5", "model.blocks=2", "model.channels=16"),
    *("model.head_channels=8", "selfplay.simulations=12", "selfplay.quick_simulations=2"),
    *("replay.first_games=32", "evaluation.games=0"),
    *("evaluation.uct_games=0", "evaluation.simulations=8", "evaluation.uct_simulations=30"),
    "schedule.samples=16_000",
    *("schedule.batch_size=64", "schedule.learning_rate=0.01", "schedule.bfloat16=false"),
]
GAMES = 100


class RepeatableBackend:
    """One seeded worker in this process. A task is one batch, so the clock decides nothing."""

    lost_worker_errors = ()

    def __init__(self, recipe):
        self._recipe = recipe

    def start_worker(self, seed):
        return SelfPlayWorker(self._recipe, self._recipe.seed)

    def submit(self, worker, task):
        future = Future()
        future.set_result(worker.run(task._replace(seconds=0)))
        return future

    def stop_worker(self, worker):
        pass

    def close(self):
        pass


@pytest.mark.slow
def test_training_turns_a_network_that_loses_to_uct_into_one_that_beats_it(tmp_path, monkeypatch):
    """Its first weights are no yardstick: their policy is all ties, and noise would beat them."""
    monkeypatch.setattr("kosumi.training.selfplay.method.ProcessBackend", RepeatableBackend)
    monkeypatch.setattr("kosumi.training.selfplay.worker.is_clearly_faster", lambda *_: False)
    run = train("fast", tmp_path, *SETTINGS)

    def wins(network):
        match = MatchTask(UCT, range(GAMES), (network.read_bytes(), None), size=5)
        return SelfPlayWorker(run.stored_recipe(), seed=1).run(match).outcomes.count(1)

    assert wins(run.generations / "0000.onnx") < 0.4 * GAMES
    assert wins(run.latest_network) > 0.75 * GAMES
