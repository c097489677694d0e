"""The replay buffer, a window of the most recent games, and the batches drawn from it."""

from collections import Counter, deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.machine import usable_cores
from kosumi.engine.network.metadata import GO
from kosumi.engine.network.runtime import Floats
from kosumi.training.data.batch import TrainingBatch, batch_of, turned
from kosumi.training.domain import Domain, encode_as_territory
from kosumi.training.recipes.schema import Replay, SelfPlayRecipe
from kosumi.training.runs import REPLAY_FILES, RunFolder
from kosumi.training.selfplay.record import SelfPlayRecord, as_npz, load_records
from kosumi.training.selfplay.worker import domain_of

CORES_PER_BATCH_THREAD = 4
MOST_BATCH_THREADS = 4  # More would only wait for the GIL.

Size = TypeVar("Size", int, NDArray[np.int64])
Drawn = list[tuple[SelfPlayRecord, int]]  # games, each with the index of one of its policy targets
BatchMaker = Callable[[], TrainingBatch]


def game_cost(size: Size) -> Size:
    """Return a game's relative work: its moves grow with the area, and so does each one's cost."""
    return size**4


class ReplayBuffer:
    """The recent games. Each file holds those between two checkpoints, and bears their numbers."""

    def __init__(self, config: Replay, run: RunFolder) -> None:
        self._config, self._run = config, run
        self.records: list[SelfPlayRecord] = []
        self.games_by_size: Counter[int] = Counter()  # all that were ever played
        self.positions = self._saved = 0
        self._position_counts, self._sizes = np.zeros((2, 0), np.int64)  # for each record
        self._ends: dict[int, NDArray[np.int64]] = {}  # running counts of one size's positions

    def state(self) -> dict[str, Any]:
        return {"played": [self.games, self.positions], "sizes": dict(self.games_by_size)}

    def restore(self, state: dict[str, Any]) -> None:
        """Read back the window as it was at that checkpoint."""
        self._saved, self.positions = state.get("played", (0, 0))
        files = sorted(self._files())
        records = [game for end, path in files if end <= self._saved for game in load_records(path)]
        # A later file is from a run that was killed before the checkpoint that would have owned it.
        self._run.remove(path for end, path in files if end > self._saved)
        # A checkpoint that does not count games by size is from a run that played one at a time.
        only_size = records[-1].size if records else 0
        self.games_by_size = +Counter(state.get("sizes", {only_size: self._saved}))
        self._extend(records)

    @property
    def games(self) -> int:
        return self.games_by_size.total()

    @property
    def positions_kept(self) -> int:
        return int(self._position_counts.sum())

    @property
    def has_positions(self) -> bool:
        return bool(self._ends)

    def add(self, records: Sequence[SelfPlayRecord]) -> None:
        self.games_by_size.update(game.size for game in records)
        self.positions += sum(len(game.target_plies) for game in records)
        self._extend(records)

    def draw(self, count: int, random: np.random.Generator) -> Drawn:
        """Draw positions of one board size. Every position in the window is equally likely."""
        sizes = list(self._ends)
        totals = np.array([self._ends[size][-1] for size in sizes])
        ends = self._ends[random.choice(sizes, p=totals / totals.sum())]
        indices = random.integers(ends[-1], size=count)
        games = np.searchsorted(ends, indices, side="right")
        left = (ends[games] - indices).tolist()
        drawn = [self.records[game] for game in games.tolist()]
        return [
            (game, len(game.target_plies) - back) for game, back in zip(drawn, left, strict=True)
        ]

    def save(self) -> None:
        if fresh := min(self.games - self._saved, len(self.records)):
            name = f"{self.games - fresh:09}-{self.games:09}.npz"
            self._run.write(self._run.replay / name, as_npz(self.records[-fresh:]))
        self._saved = self.games

    def prune(self) -> None:
        """Delete the files whose games have all left the window."""
        first = self.games - len(self.records)
        self._run.remove(path for end, path in self._files() if end <= first)

    def _files(self) -> list[tuple[int, Path]]:
        """List each file after the number of its last game."""
        return [(int(path.stem[10:]), path) for path in self._run.path.glob(REPLAY_FILES)]

    def _extend(self, records: Sequence[SelfPlayRecord]) -> None:
        if not records:
            return
        self.records += records
        counts = np.append(self._position_counts, [len(game.target_plies) for game in records])
        sizes = np.append(self._sizes, [game.size for game in records])
        kept = self._capacity(sizes)
        del self.records[:-kept]
        self._position_counts, self._sizes = counts, sizes = counts[-kept:], sizes[-kept:]
        self._ends = {
            size: ends
            for size in np.flatnonzero(np.bincount(sizes)).tolist()
            if (ends := np.cumsum(counts * (sizes == size)))[-1]
        }

    def _capacity(self, sizes: NDArray[np.int64]) -> int:
        """Return how many games to keep, weighed by cost so that they are a share of the time.

        Counted one for one, the many games of a small board would outstay the few of a large one.
        """
        config = self._config
        cost = sum(games * game_cost(size) for size, games in self.games_by_size.items())
        recent = np.searchsorted(game_cost(sizes[::-1]).cumsum(), config.growth * cost, "right")
        games = int(recent) + round((1 - config.growth) * config.first_games)
        return min(config.most_games, max(config.first_games, games))


class ReplaySampler:
    """Makes batches from the buffer, as many as `replay.reuse` allows for the games so far."""

    def __init__(self, recipe: SelfPlayRecipe, buffer: ReplayBuffer) -> None:
        self._config, self._batch_size, self._buffer = (
            recipe.replay,
            recipe.schedule.batch_size,
            buffer,
        )
        self._domain = cache(partial(domain_of, recipe))
        self._unroll = recipe.model.unroll if recipe.model.kind == "latent" else 0
        self._random = np.random.default_rng(recipe.seed)
        threads = min(MOST_BATCH_THREADS, usable_cores() // CORES_PER_BATCH_THREAD + 1)
        self.prefetcher = Prefetcher(threads)
        # The learner may still draw this many samples. So a new `reuse` applies only to new games.
        self.budget = 0.0

    @property
    def is_ready(self) -> bool:
        buffer = self._buffer
        is_filled = buffer.games >= self._config.first_games and buffer.has_positions
        return is_filled and self.budget >= self._batch_size

    def add(self, records: Sequence[SelfPlayRecord]) -> None:
        """Put games in the buffer, and add their samples to the budget."""
        self._buffer.add(records)
        earned = self._config.reuse * sum(len(game.target_plies) for game in records)
        # A learner that cannot keep up forfeits the samples of games that left the buffer.
        largest = self._config.reuse * self._buffer.positions_kept + self._batch_size
        self.budget = min(self.budget + earned, max(earned, largest))

    def training_batch(self, random: np.random.Generator) -> TrainingBatch:
        self.budget -= self._batch_size
        return self.prefetcher.take(partial(self._plan, self._batch_size, random))

    def extra_batch(self, size: int) -> TrainingBatch:
        """Make a batch that is not trained on, and so is not charged to the budget."""
        return self._plan(size, self._random)()

    def _plan(self, size: int, random: np.random.Generator) -> BatchMaker:
        drawn = self._buffer.draw(size, random)
        domain = self._domain(drawn[0][0].size)
        return partial(make_batch, domain, drawn, self._config, self._unroll, random.spawn(1)[0])


def make_batch(
    domain: Domain, drawn: Drawn, config: Replay, unroll: int, random: np.random.Generator
) -> TrainingBatch:
    """Encode drawn positions with their targets, and those of `unroll` more steps for MuZero.

    Python does little for each row, as it holds the GIL that the learner needs.
    """
    games = [game for game, _ in drawn]
    moments = [(game, game.target_plies.item(target)) for game, target in drawn]
    symmetries = random.integers(
        len(domain.permutations) if config.symmetries else 1, size=len(games)
    )
    permutations = domain.permutations[symmetries]  # [batch, actions]
    is_territory = config.territory_share and random.random() < config.territory_share
    encode = partial(encode_as_territory, domain.layout) if is_territory else domain.encode_after
    komis = [game.komi for game in games]
    planes, scalars = encode([game.actions[:ply] for game, ply in moments], komis, symmetries)
    sides = np.array([game.sides.item(ply) for game, ply in moments])
    steps = range(unroll + 1)
    policy = np.concatenate([_policies(drawn, step, permutations) for step in steps])
    outcome = np.concatenate(
        [sides * (-1) ** step * _values(moments, step, config) for step in steps]
    )
    common = {"planes": planes, "scalars": scalars, "policy": policy, "outcome": outcome}
    if config.td_steps:
        plies, shares = zip(*(_later(game, ply, config) for game, ply in moments), strict=True)
        later = [game.actions[:ply] for game, ply in zip(games, plies, strict=True)]
        common["later_planes"], common["later_scalars"] = encode(later, komis, symmetries)
        common["later_share"] = sides * shares
    if domain.layout.game != GO:  # Only Go has a score and ownership.
        return batch_of(**common)
    if not unroll:
        score = sides * np.array([game.score for game in games])
        unknown = np.zeros(domain.layout.points, np.int8)
        owners = [game.ownership if len(game.ownership) else unknown for game in games]
        ownership = sides[:, None] * turned(owners, permutations)
        return batch_of(
            **common, score=score, ownership=ownership, ownership_weight=~np.isnan(score)
        )
    # Past the end, any action leaves the result as it is.
    actions = random.integers(domain.layout.actions, size=(len(games), unroll))
    for row, (game, ply) in enumerate(moments):
        played = permutations[row, game.actions[ply : ply + unroll]]
        actions[row, : len(played)] = played
    # The steps together weigh as much as the position. A loss is a mean over all the rows.
    weights = np.repeat([1, *[1 / unroll] * unroll], len(games)) * (unroll + 1)
    return batch_of(**common, policy_weight=weights, value_weight=weights, actions=actions)


def _later(game: SelfPlayRecord, ply: int, config: Replay) -> tuple[int, float]:
    """Return the ply to bootstrap from, and its share of the target times its side to move."""
    later = ply + config.td_steps
    if later >= len(game.actions):  # The result is nearer, so it is the whole target.
        return ply, 0.0
    return later, config.td_share * game.sides.item(later)


def _policies(drawn: Drawn, step: int, permutations: NDArray[np.intp]) -> Floats:
    """Return [batch, actions]: the policy targets `step` plies on, or zeros where there is none."""
    found = {
        row: game.stored_policy(later)
        for row, (game, target) in enumerate(drawn)
        if (later := game.target_after(target, step) if step else target) is not None
    }
    policies = np.zeros(permutations.shape, np.float32)
    if found:
        moves, chances = zip(*found.values(), strict=True)
        rows = np.repeat(list(found), list(map(len, moves)))
        policies[rows, permutations[rows, np.concatenate(moves)]] = np.concatenate(chances)
        policies[list(found)] /= policies[list(found)].sum(1, keepdims=True)
    return policies


def _values(moments: Sequence[tuple[SelfPlayRecord, int]], step: int, config: Replay) -> Floats:
    """Return [batch]: the value targets `step` plies on, from the first player's view."""
    outcomes = np.array([game.outcome for game, _ in moments], np.float32)
    searched = [
        game.values.item(ply + step) if ply + step < len(game.values) else game.outcome
        for game, ply in moments
    ]
    return outcomes + config.search_value_share * (np.array(searched, np.float32) - outcomes)


class Prefetcher:
    """Makes batches on other threads, while the learner trains on earlier ones."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._executor = ThreadPoolExecutor(threads, "batches")
        self._ordered: deque[Future[TrainingBatch]] = deque()

    def take(self, plan: Callable[[], BatchMaker]) -> TrainingBatch:
        """Return the oldest batch on order. `plan` runs here, so that timing decides nothing."""
        while len(self._ordered) <= self._threads:
            self._ordered.append(self._executor.submit(plan()))
        return self._ordered.popleft().result()

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)
