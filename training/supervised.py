"""The `supervised` method: learn from game records."""

import itertools
import math
import multiprocessing
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
import torch
from rich.markup import escape
from rich.progress import Progress

from engine.errors import KosumiError
from engine.files import write_atomically
from engine.network.loading import load_network
from engine.sgf.reader import RecordError
from training import expert_games
from training.archives import sgf_files
from training.batch import Batch
from training.expert_games import ExpertGame
from training.expert_sampler import ExpertSampler
from training.export import load_weights, save_both_precisions, to_onnx
from training.learner import Learner
from training.recipe import Data, Recipe
from training.run_folder import RunFolder
from training.teacher_sampler import TeacherSampler

BATCHES_AHEAD = 8
CALIBRATION_POSITIONS = 256
_TRAINING, _HELD_OUT, _CALIBRATION = range(3)  # streams of random numbers


def train(
    recipe: Recipe, folder: Path, minutes: float, threads: int | None, progress: Progress
) -> None:
    """Train until the schedule ends or the minutes are up, going on from any checkpoint."""
    if not recipe.data.games:
        raise KosumiError("name the games to learn from: --set data.games=PATH")
    if threads:
        torch.set_num_threads(threads)
    run = RunFolder(folder)
    with run.claimed_for(recipe):
        if not run.games.exists():
            _prepare_games(recipe.data, run, threads, progress)
        _Trainer(recipe, run, progress).train(minutes)


def split(games: list[ExpertGame], held_out: float) -> tuple[list[ExpertGame], list[ExpertGame]]:
    """Training and held-out games. No game has positions in both."""
    lots = [game.lot for game in games]
    boundary = sorted(lots)[int(held_out * len(lots))]
    training = [game for game, lot in zip(games, lots, strict=True) if lot > boundary]
    if not training:
        raise KosumiError("too few different games to hold some out and train on the rest")
    return training, [game for game, lot in zip(games, lots, strict=True) if lot <= boundary]


def _prepare_games(data: Data, run: RunFolder, workers: int | None, progress: Progress) -> None:
    files = dict(file for source in data.games for file in sgf_files(Path(source).expanduser()))
    games, skipped = [], []
    with multiprocessing.get_context("spawn").Pool(workers) as pool:
        label = partial(expert_games.label_file, playouts=data.playouts)
        results = zip(files, pool.imap(label, files.values(), chunksize=64), strict=True)
        for name, result in progress.track(results, len(files), description="reading games"):
            if isinstance(result, RecordError):
                skipped.append(f"{name}: {result}\n")
            else:
                games += result
    if skipped:
        write_atomically(run.skipped_games, "".join(skipped).encode(errors="replace"))
        progress.print(escape(f"Skipped {len(skipped)} files; {run.skipped_games} says why."))
    if not games:
        raise KosumiError(f"no usable games in {', '.join(data.games)}")
    split(games, data.held_out)  # refuse a useless collection before the run is tied to it
    expert_games.save(games, run.games)


class _Trainer:
    def __init__(self, recipe: Recipe, run: RunFolder, progress: Progress) -> None:
        self._recipe, self._run, self._progress = recipe, run, progress
        training, held_out = split(expert_games.load(run.games), recipe.data.held_out)
        features = recipe.model.feature_set()
        self._experts = ExpertSampler(training, features)
        self._training = self._labelled(self._experts)
        self._held_out = self._labelled(ExpertSampler(held_out, features))
        self._learner = Learner(recipe)
        self._metrics: list[dict[str, float]] = []
        self._recent_losses: deque[float] = deque(maxlen=200)
        if run.checkpoint.exists():
            state, self._metrics = run.load()
            self._learner.restore(state)
        elif recipe.model.start_from:
            load_weights(self._learner.model, Path(recipe.model.start_from).expanduser())

    def _labelled(self, experts: ExpertSampler) -> ExpertSampler | TeacherSampler:
        if not self._recipe.data.teacher:
            return experts
        teacher = load_network(Path(self._recipe.data.teacher).expanduser())
        return TeacherSampler(experts, teacher, self._recipe.model.feature_set())

    def train(self, minutes: float) -> None:
        schedule, learner = self._recipe.schedule, self._learner
        bar = self._progress.add_task("training", total=schedule.samples, completed=learner.samples)
        deadline = time.monotonic() + 60 * minutes
        batches = self._batches()
        while learner.samples < schedule.samples and time.monotonic() < deadline:
            start = time.monotonic()
            pause = min(deadline, start + 60 * schedule.checkpoint_minutes)
            while learner.samples < schedule.samples and time.monotonic() < pause:
                self._recent_losses.append(learner.train_on(next(batches))["policy"])
                description = f"training, policy loss {fmean(self._recent_losses):.3f}"
                self._progress.update(bar, completed=learner.samples, description=description)
            self._checkpoint(time.monotonic() - start)
        self._export()

    def _batches(self) -> Iterator[Batch]:
        """Made a few steps ahead on another thread, where a teacher can work beside the learner."""
        size = self._recipe.schedule.batch_size
        ahead: deque[Future[Batch]] = deque()
        with ThreadPoolExecutor(1) as maker:
            for samples in itertools.count(self._learner.samples, size):
                # Seeded by the step, so that a resumed run draws what an unbroken one would.
                random = np.random.default_rng([self._recipe.seed, _TRAINING, samples])
                ahead.append(maker.submit(self._training.batch, size, random, varied=True))
                if len(ahead) > BATCHES_AHEAD:
                    yield ahead.popleft().result()

    def _checkpoint(self, seconds: float) -> None:
        schedule = self._recipe.schedule
        random = np.random.default_rng([self._recipe.seed, _HELD_OUT])
        held_out = self._learner.evaluate(
            self._held_out.batch(schedule.batch_size, random, varied=False)
            for _ in range(math.ceil(schedule.held_out_samples / schedule.batch_size))
        )
        seconds += self._metrics[-1]["seconds"] if self._metrics else 0
        self._metrics.append({"samples": self._learner.samples, "seconds": seconds, **held_out})
        self._run.save(self._learner.state(), self._metrics)
        figures = ", ".join(f"{name} {value:.3f}" for name, value in held_out.items())
        self._progress.print(f"{self._learner.samples} samples; held out: {figures}")

    def _export(self) -> None:
        recipe, samples = self._recipe, self._learner.samples
        # A network travels, so it does not name the folders of the machine that made it.
        described = recipe.model_dump(exclude={"data": {"games"}})
        described["data"]["teacher"] = Path(recipe.data.teacher).name
        described["model"]["start_from"] = Path(recipe.model.start_from).name
        origin = {"recipe": described, "samples": samples}
        name = f"{recipe.method}-b{recipe.model.blocks}c{recipe.model.channels}-s{samples}"
        model = to_onnx(self._learner.model, recipe.model.feature_set(), name, origin)
        random = np.random.default_rng([recipe.seed, _CALIBRATION])
        positions = [
            self._experts.positions(1, random, varied=True)[0] for _ in range(CALIBRATION_POSITIONS)
        ]
        save_both_precisions(model, self._run.latest_network, positions)
        self._progress.print(escape(f"Play it with: kosumi --model {self._run.latest_network}"))
