"""The learner's side of self-play, where playing, learning and evaluation all run at once."""

import math
import os
from collections.abc import Mapping
from contextlib import ExitStack
from statistics import fmean
from typing import Any

import numpy as np
import torch

from kosumi.engine import timing
from kosumi.engine.machine import usable_cores
from kosumi.engine.network.metadata import GO
from kosumi.native.board.rules import Rules
from kosumi.training.domain import rules_of
from kosumi.training.models.export import Exporter
from kosumi.training.optimisation.learner import Learner, Step
from kosumi.training.recipes.schema import SelfPlayRecipe
from kosumi.training.runs import SAMPLE_GAME_FILES, RunFolder, TrainingJob
from kosumi.training.selfplay.generations import Generations, describe
from kosumi.training.selfplay.pool import Backend, ProcessBackend, WorkerPool
from kosumi.training.selfplay.record import as_sgf
from kosumi.training.selfplay.replay import ReplayBuffer, ReplaySampler, game_cost
from kosumi.training.selfplay.resignation import NEVER_RESIGN, judge, resignation_threshold
from kosumi.training.selfplay.worker import SelfPlayResult, SelfPlayTask
from kosumi.training.trainer import TrainingMethod

POLL_SECONDS = 0.5  # The loop waits this long for games before it looks at the clock again.
MIN_TASK_SECONDS, RESULTS_PER_SECOND = 1.0, 50
EARLY_REFRESH = 0.25  # A young network changes fast, so it is sent after this share of its samples.
CORES_PER_LEARNER_THREAD = 3
SAMPLE_GAMES_EACH_TIME, MOST_SAMPLE_GAMES = 4, 200
# A game of Go has collapsed if it ends before moves on so many of the points: counted, or resigned.
SHORT_COUNTED, SHORT_RESIGNED = 0.5, 0.25
MOST_SHORT_GAMES, FEWEST_JUDGED_GAMES = 0.15, 30  # More than this share of them earns a warning.


class SelfPlayMethod(TrainingMethod):
    """Passes the workers' games to the learner, and the learner's weights to the workers."""

    def __init__(
        self,
        recipe: SelfPlayRecipe,
        run: RunFolder,
        job: TrainingJob,
        exporter: Exporter,
        records: TrainingMethod | None,
    ) -> None:
        """`records` is a method that measures the network on held-out games."""
        self._records = records
        self._recipe, self._run, self._job, self._exporter = recipe, run, job, exporter
        self._buffer = ReplayBuffer(recipe.replay, run)
        self._sampler = ReplaySampler(recipe, self._buffer)
        self._sizes = BoardSizes(recipe)
        self._cleanup, self._has_collapsed = ExitStack(), False

    def begin(self, learner: Learner, state: dict[str, Any]) -> None:
        self._pool = WorkerPool(self._backend(), self._job.workers, self._job.say)
        self._cleanup.callback(self._pool.close)
        self._cleanup.callback(self._sampler.prefetcher.close)
        self._buffer.restore(state)
        self._sampler.budget = state.get("credit", 0.0)
        self._generations = Generations(self._recipe.evaluation, self._run, state.get("league", {}))
        self._pool.match_tasks += self._generations.match_tasks()
        self._refresh(learner)
        self._statistics = _PlayStatistics()

    def train_step(self, learner: Learner, size: int, random: np.random.Generator) -> Step | None:
        may_learn, champion = self._sampler.is_ready, self._generations.champion
        self._poll(learner, 0 if may_learn else POLL_SECONDS)
        step = None
        if may_learn and self._buffer.has_positions:
            step = learner.train_on(self._sampler.training_batch(random))
        early_interval = max(EARLY_REFRESH * self._refreshed, 8 * size)
        interval = min(self._recipe.selfplay.refresh_samples, early_interval)
        is_promoted = self._recipe.evaluation.gate and self._generations.champion != champion
        is_stale = is_promoted or learner.samples >= self._refreshed + interval
        if is_stale or self._generations.is_due(learner.samples):
            self._refresh(learner)
        return step

    def conclude(self, learner: Learner) -> None:
        """Rate the final weights too, as far as the job's time allows."""
        while not self._job.is_over():
            if self._generations.is_playing:
                self._poll(learner, POLL_SECONDS)
            elif self._generations.samples < learner.samples:
                self._refresh(learner, adds_generation=True)
            else:
                break

    def measure(self, learner: Learner, size: int, random: np.random.Generator) -> dict[str, float]:
        self._check(learner)
        row = {
            "generation": self._generations.latest,
            "size": self._size(learner),
            "games": self._buffer.games,
            "window": len(self._buffer.records),
            "workers": len(self._pool),
            **self._statistics.metrics(),
        }
        if self._records:
            measured = self._records.measure(learner, size, random)
            row |= {name: measured[name] for name in ("accuracy", "value_error")}
        if self._resigns_below > NEVER_RESIGN:
            row["resigns_below"] = self._resigns_below
        if self._recipe.game.name == GO and learner.samples:
            self._warn_of_collapse(self._statistics.short_games)
        self._statistics = _PlayStatistics()
        return row | self._generations.metrics()

    def status(self) -> str:
        return f"generation {self._generations.latest}, {self._buffer.games} games"

    def state(self) -> dict[str, Any]:
        self._buffer.save()
        generations = self._generations.state()
        return self._buffer.state() | {"credit": self._sampler.budget, "league": generations}

    def after_checkpoint(self) -> None:
        self._buffer.prune()
        self._generations.publish_and_prune()
        if self._recipe.game.name == GO:
            save_sample_games(self._buffer, rules_of(self._recipe.game), self._run)

    def end(self) -> None:
        self._cleanup.close()

    def _backend(self) -> Backend:
        if self._job.ray_address:
            from kosumi.training.selfplay.cluster import RayBackend

            return RayBackend(self._recipe, self._job.ray_address)
        if not self._job.threads:  # More threads would spin, waiting for cores that workers hold.
            torch.set_num_threads(max(1, usable_cores() // CORES_PER_LEARNER_THREAD))
        return ProcessBackend(self._recipe)

    def _size(self, learner: Learner) -> int:
        return self._sizes.leading(self._buffer.games_by_size, learner.progress)

    def _poll(self, learner: Learner, timeout: float) -> None:
        """Take in the workers' finished games and matches, and hand out more."""
        seconds = max(MIN_TASK_SECONDS, len(self._pool) / RESULTS_PER_SECOND)
        size = self._size(learner)
        shares = self._sizes.time_shares(size)
        task = SelfPlayTask(self._network, shares, self._resigns_below, seconds)
        for done in self._pool.poll(task, timeout):
            self.worker_seconds += done.seconds
            if isinstance(done, SelfPlayResult):
                self._sampler.add(done.records)
                self._statistics.add(done, size, self._resigns_below)
            elif result := self._generations.score(done):
                self._job.say(describe(result))

    def _warn_of_collapse(self, is_short: list[bool]) -> None:
        """Warn once each time that the games become too short to teach much."""
        if len(is_short) < FEWEST_JUDGED_GAMES:
            return
        had_collapsed, self._has_collapsed = self._has_collapsed, fmean(is_short) > MOST_SHORT_GAMES
        if self._has_collapsed and not had_collapsed:
            self._job.say(
                f"Warning: {sum(is_short)} of the last {len(is_short)} games ended very early. If "
                "that lasts, try a fairer game.komi, more simulations or selfplay.random_opening."
            )

    def _check(self, learner: Learner) -> None:
        if self._buffer.has_positions:
            learner.check(self._sampler.extra_batch(2))

    def _refresh(self, learner: Learner, *, adds_generation: bool = False) -> None:
        """Give the workers the best weights, and add a generation if one is due."""
        self._check(learner)
        generations, config = self._generations, self._recipe.selfplay
        network = self._exporter.export(learner.average, learner.samples)
        if adds_generation or generations.is_due(learner.samples):
            generations.add(network, learner.samples, self._size(learner))
            self._pool.match_tasks += generations.match_tasks()
        if self._recipe.evaluation.gate:
            network = generations.network(generations.champion)
        self._network = network
        self._refreshed, self._resigns_below = learner.samples, NEVER_RESIGN
        if config.played_out_share < 1:
            games = reversed(self._buffer.records)
            self._resigns_below = resignation_threshold(games, config.wrong_resignations)


class _PlayStatistics:
    """The workers' speed since a checkpoint, and their games on the board the run has reached."""

    def __init__(self) -> None:
        self._start, self._cpu_seconds, self._evaluations = timing.now(), 0.0, 0
        self._lengths: list[int] = []
        self._outcomes: list[float] = []
        self.short_games: list[bool] = []
        # Of the games that were played out, so many would have been resigned, and so many wrongly.
        self._resignations = self._wrong_resignations = 0

    def add(self, result: SelfPlayResult, leading_size: int, resigns_below: float) -> None:
        self._cpu_seconds += result.seconds
        self._evaluations += result.evaluations
        games = [game for game in result.records if game.size == leading_size]
        self._lengths += [len(game.actions) for game in games]
        self._outcomes += [game.outcome for game in games]
        for game in games:
            shortest = SHORT_RESIGNED if math.isnan(game.score) else SHORT_COUNTED
            self.short_games.append(len(game.actions) < shortest * leading_size**2)
        resigns, is_wrong = judge([game for game in games if not game.may_resign], resigns_below)
        self._resignations += int(resigns.sum())
        self._wrong_resignations += int(is_wrong.sum())

    def metrics(self) -> dict[str, float]:
        row = {"evaluations_per_second": self._evaluations / (timing.now() - self._start)}
        if self._lengths:
            row["evaluations_per_core_second"] = self._evaluations / self._cpu_seconds
            row["game_length"] = fmean(self._lengths)
            row["first_players_score"] = (1 + fmean(self._outcomes)) / 2
        if self._resignations:
            row["wrong_resignations"] = self._wrong_resignations / self._resignations
        return row


def save_sample_games(buffer: ReplayBuffer, rules: Rules, run: RunFolder) -> None:
    """Save the last few games as SGF. Of too many, every other one goes, so early play stays."""
    for back, record in enumerate(reversed(buffer.records[-SAMPLE_GAMES_EACH_TIME:])):
        number = buffer.games - back
        if not os.path.lexists(path := run.sample_games / f"{number:09}.sgf"):
            run.write(path, as_sgf(record, number, rules))
    files = sorted(filter(run.owns, run.path.glob(SAMPLE_GAME_FILES)))
    if len(files) > MOST_SAMPLE_GAMES:
        run.remove(files[1:-SAMPLE_GAMES_EACH_TIME:2])


class BoardSizes:
    """Which boards self-play uses: small ones first, and then a mix that keeps up practice."""

    def __init__(self, recipe: SelfPlayRecipe) -> None:
        self._recipe, self._last_size = recipe, recipe.game.size
        self._smaller_games = recipe.selfplay.smaller_games
        first_sizes = recipe.selfplay.first_sizes if recipe.model.kind == "residual" else []
        self._games_due = {size: games for size, games in first_sizes if size < self._last_size}

    def leading(self, played: Mapping[int, int], progress: float) -> int:
        """Return the board that the run has reached. `played` counts its games on each."""
        if self._recipe.model.start_from:
            return self._last_size
        for size, games in sorted(self._games_due.items()):
            # By then each board has had time for about as many games as the last one will get.
            deadline = game_cost(size) / game_cost(self._last_size)
            is_late = self._recipe.schedule.hours and progress >= deadline
            if size >= max(played, default=0) and played.get(size, 0) < games and not is_late:
                return size
        return self._last_size

    def time_shares(self, leading: int) -> dict[int, float]:
        """Return each board's share of the workers' time."""
        games = {size: self._smaller_games for size in self._games_due if size < leading}
        costs = {size: count * game_cost(size) for size, count in (games | {leading: 1}).items()}
        return {size: cost / sum(costs.values()) for size, cost in costs.items() if cost}
