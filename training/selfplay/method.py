"""Self-play, learning and evaluation, all at once: the learner's side."""

import time
from collections import Counter, deque
from functools import cache, partial
from typing import Any

import numpy as np
import torch

from kosumi.engine.machine import usable_cores
from kosumi.engine.network.description import GO, NetworkError
from kosumi.engine.network.quantise import quantise_quickly
from kosumi.engine.network.runtime import CPU, Network, find_provider
from kosumi.native.board.position import Position
from kosumi.training.data.batch import TrainingBatch
from kosumi.training.method import TrainingMethod
from kosumi.training.models.export import Exporter
from kosumi.training.optimisation.learner import Learner, Step
from kosumi.training.recipes.schema import Recipe
from kosumi.training.runs.folder import Row, RunFolder
from kosumi.training.runs.job import TrainingJob
from kosumi.training.selfplay.board_sizes import BoardSizes
from kosumi.training.selfplay.domain_factory import domain_of
from kosumi.training.selfplay.games import NEVER_RESIGN
from kosumi.training.selfplay.generations import Generations
from kosumi.training.selfplay.go import GoState, rules_of
from kosumi.training.selfplay.pool import Backend, WorkerPool
from kosumi.training.selfplay.prefetch import BatchMaker, Prefetcher
from kosumi.training.selfplay.processes import ProcessBackend
from kosumi.training.selfplay.ratings import UCT, ratings, tally_of
from kosumi.training.selfplay.replay_buffer import ReplayBuffer
from kosumi.training.selfplay.resignation import resignation_threshold
from kosumi.training.selfplay.sample_games import save_samples
from kosumi.training.selfplay.targets import make_batch, state_before
from kosumi.training.selfplay.weights import Weights
from kosumi.training.selfplay.worker import SelfPlayResult, SelfPlayTask

POLL_SECONDS = 0.5  # to wait for games before the loop looks at the clock again
MIN_TASK_SECONDS, RESULTS_PER_SECOND = 1.0, 50
EARLY_REFRESH = 0.25  # a young network changes fast: the share of its samples between refreshes
CALIBRATION_BATCHES, CALIBRATION_ROWS = 4, 16
CORES_PER_LEARNER_THREAD, CORES_PER_BATCH_THREAD = 3, 4
MOST_BATCH_THREADS = 4  # more would only wait for the GIL
RECENT_RESULTS = 20  # int8 takes time to make, so it is made only if one of these asked for it


class SelfPlayMethod(TrainingMethod):
    def __init__(
        self, recipe: Recipe, run: RunFolder, job: TrainingJob, exporter: Exporter
    ) -> None:
        assert recipe.game and recipe.selfplay and recipe.replay and recipe.evaluation
        self._recipe, self._run, self._job, self._exporter = recipe, run, job, exporter
        self._game, self._config, self._replay = recipe.game, recipe.selfplay, recipe.replay
        self._evaluation = recipe.evaluation
        self._is_int8 = find_provider(self._config.provider) == CPU and self._config.int8
        self._domain = cache(partial(domain_of, recipe))
        self._unroll = recipe.model.unroll if recipe.model.kind == "latent" else 0
        self._random = np.random.default_rng(recipe.seed)
        self._buffer = ReplayBuffer(self._replay, run.replay)
        self._sizes = BoardSizes(recipe)
        self._batches = Prefetcher(
            min(MOST_BATCH_THREADS, usable_cores() // CORES_PER_BATCH_THREAD + 1)
        )
        self._pool: WorkerPool | None = None
        self._int8_requests: deque[bool] = deque([True], RECENT_RESULTS)
        self._since_checkpoint: Counter[str] = Counter()
        self._clock = time.monotonic()

    def begin(self, learner: Learner, state: dict[str, Any]) -> None:
        self._pool = WorkerPool(self._backend(), self._job)
        self._buffer.restore(state)
        self._generations = Generations(self._evaluation, self._run, state.get("league", {}))
        # Samples that the learner may still draw. Stored, so a new `reuse` applies to new games.
        self._sample_budget: float = state.get("credit", 0.0)
        self._pool.match_tasks += self._generations.match_tasks(self._for_workers)
        self._refresh(learner)
        self._clock = time.monotonic()

    def train_step(self, learner: Learner, size: int, random: np.random.Generator) -> Step | None:
        buffer, champion = self._buffer, self._generations.champion
        is_ready = buffer.games >= self._replay.first_games and buffer.has_positions
        may_learn = is_ready and self._sample_budget >= size
        self._poll(learner, 0 if may_learn else POLL_SECONDS)
        step = None
        if may_learn and buffer.has_positions:
            step = learner.train_on(self._batches.take(partial(self._plan_batch, size, random)))
            self._sample_budget -= size
        interval = min(self._config.refresh_samples, max(EARLY_REFRESH * self._refreshed, 8 * size))
        is_promoted = self._evaluation.gate and self._generations.champion != champion
        is_stale = is_promoted or learner.samples >= self._refreshed + interval
        if is_stale or self._generations.is_due(learner.samples):
            self._refresh(learner)
        return step

    def conclude(self, learner: Learner) -> None:
        """Rate the final weights too, as far as the job's time allows."""
        generations = self._generations
        while not self._job.is_over():
            if generations.is_playing:
                self._poll(learner, POLL_SECONDS)
            elif generations.samples < learner.samples:
                self._refresh(learner, adds_generation=True)
            else:
                break

    def measure(self, learner: Learner, size: int, random: np.random.Generator) -> dict[str, float]:
        assert self._pool is not None
        self._check(learner)
        counts, generations, now = self._since_checkpoint, self._generations, time.monotonic()
        row: dict[str, float] = {
            "generation": generations.latest,
            "size": self._size(learner),
            "games": self._buffer.games,
            "window": len(self._buffer.records),
            "workers": len(self._pool),
            "evaluations_per_second": counts["evaluations"] / (now - self._clock),
        }
        if counts["games"]:
            row["evaluations_per_core_second"] = counts["evaluations"] / counts["seconds"]
            row["game_length"] = counts["moves"] / counts["games"]
            row["first_players_score"] = (1 + counts["outcomes"] / counts["games"]) / 2
        if self._resigns_below > NEVER_RESIGN:
            row["resigns_below"] = self._resigns_below
        if len(rated := ratings(generations.results)) > 1:
            row["elo"] = rated[max(rated)]
        if against_uct := [result for result in generations.results if result["opponent"] == UCT]:
            row["score_against_uct"] = tally_of(against_uct[-1]).score
        self._since_checkpoint, self._clock = Counter(), now
        return row

    def positions(self, count: int, random: np.random.Generator) -> list[Position]:
        if not self._buffer.has_positions:
            return []
        drawn = [self._buffer.draw(1, random)[0] for _ in range(count)]  # so of every size
        states = (state_before(self._domain(g.size), g, g.target_plies[i]) for g, i in drawn)
        return [state.position for state in states if isinstance(state, GoState)]

    def status(self) -> str:
        return f"generation {self._generations.latest}, {self._buffer.games} games"

    def state(self) -> dict[str, Any]:
        self._buffer.save()
        league = self._generations.state()
        return self._buffer.state() | {"credit": self._sample_budget, "league": league}

    def after_checkpoint(self) -> None:
        buffer = self._buffer
        buffer.prune()
        self._generations.publish_and_prune()
        if self._game.name == GO:
            save_samples(buffer.records, buffer.games, rules_of(self._game), self._run.sample_games)

    def end(self) -> None:
        self._batches.close()
        if self._pool is not None:
            self._pool.close()

    def _backend(self) -> Backend:
        if self._job.ray_address:
            from kosumi.training.selfplay.cluster import RayBackend

            return RayBackend(self._recipe, self._job.ray_address)
        if not self._job.threads:  # its threads would spin, waiting for cores that workers hold
            torch.set_num_threads(max(1, usable_cores() // CORES_PER_LEARNER_THREAD))
        return ProcessBackend(self._recipe)

    def _size(self, learner: Learner) -> int:
        return self._sizes.leading(self._buffer.games_by_size, learner.progress)

    def _poll(self, learner: Learner, timeout: float) -> None:
        assert self._pool is not None
        seconds = max(MIN_TASK_SECONDS, len(self._pool) / RESULTS_PER_SECOND)
        size = self._size(learner)
        shares = self._sizes.time_shares(size)
        task = SelfPlayTask(self._weights, shares, self._resigns_below, seconds)
        for done in self._pool.poll(task, timeout):
            if isinstance(done, SelfPlayResult):
                self._add_games(done, size)
            elif result := self._generations.score(done):
                self._job.say(_describe(result))

    def _add_games(self, result: SelfPlayResult, leading_size: int) -> None:
        records = result.records
        self._buffer.add(records)
        self._int8_requests.append(result.wants_int8)
        earned = self._replay.reuse * sum(len(game.target_plies) for game in records)
        # A learner that cannot keep up forfeits the samples of games that left the buffer.
        self._sample_budget = min(self._sample_budget + earned, max(earned, self._largest_budget()))
        measured = [game for game in records if game.size == leading_size]
        self._since_checkpoint.update(
            {
                "evaluations": result.evaluations,
                "seconds": result.seconds,
                "games": len(measured),
                "moves": sum(len(game.actions) for game in measured),
                "outcomes": sum(game.outcome for game in measured),
            }
        )

    def _largest_budget(self) -> float:
        return self._replay.reuse * self._buffer.positions_kept + self._recipe.schedule.batch_size

    def _plan_batch(self, size: int, random: np.random.Generator) -> BatchMaker:
        drawn = self._buffer.draw(size, random)
        domain = self._domain(drawn[0][0].size)
        return partial(make_batch, domain, drawn, self._replay, self._unroll, random.spawn(1)[0])

    def _batch_now(self, size: int) -> TrainingBatch:
        return self._plan_batch(size, self._random)()

    def _check(self, learner: Learner) -> None:
        if self._buffer.has_positions:
            learner.check(self._batch_now(2))

    def _refresh(self, learner: Learner, *, adds_generation: bool = False) -> None:
        """Give the workers the best weights, and add a generation if one is due."""
        assert self._pool is not None
        self._check(learner)
        generations = self._generations
        network = self._exporter.export(learner.average, learner.samples)
        if adds_generation or generations.is_due(learner.samples):
            generations.add(network, learner.samples, self._size(learner))
            self._pool.match_tasks += generations.match_tasks(self._for_workers)
        if self._evaluation.gate:
            network = generations.network(generations.champion)
        self._weights = self._for_workers(network)
        self._refreshed, self._resigns_below = learner.samples, NEVER_RESIGN
        if self._config.played_out_share < 1:
            games = reversed(self._buffer.records)
            self._resigns_below = resignation_threshold(games, self._config.wrong_resignations)

    def _for_workers(self, network: bytes) -> Weights:
        is_wanted = self._is_int8 and any(self._int8_requests) and not self._unroll
        if not (is_wanted and self._buffer.has_positions):
            return Weights(network)
        batches = [self._batch_now(CALIBRATION_ROWS) for _ in range(CALIBRATION_BATCHES)]
        try:
            samples = [(batch.planes.numpy(), batch.scalars.numpy()) for batch in batches]
            return Weights(network, quantise_quickly(Network(network), samples))
        except NetworkError as error:
            self._job.say(f"Self-play goes on without int8: {error}")
            self._is_int8 = False
            return Weights(network)


def _describe(result: Row) -> str:
    tally, number = tally_of(result), result["opponent"]
    opponent = "UCT" if number == UCT else f"generation {number}"
    verdict = {None: "", True: ": promoted", False: ": not promoted"}[result.get("promoted")]
    figures = f"{tally.score:.0%} of {tally.games} games"
    return f"Generation {result['generation']} scored {figures} against {opponent}{verdict}"
