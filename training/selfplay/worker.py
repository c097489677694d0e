"""What a worker does. It imports no torch, and knows only what each of its tasks tells it."""

import time
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from kosumi.engine.network.runtime import (
    CPU,
    POINTS_PER_RUN,
    SEARCH_OUTPUTS,
    Batch,
    Network,
    find_provider,
)
from kosumi.engine.search.batched import BatchedSearches, SearchCoroutine
from kosumi.engine.search.slot import BatchSlot
from kosumi.native.search.cache import Cache
from kosumi.training.recipes.schema import Recipe, SelfPlay
from kosumi.training.selfplay.agent import SelfPlayAgent
from kosumi.training.selfplay.domain import Domain
from kosumi.training.selfplay.domain_factory import domain_of
from kosumi.training.selfplay.games import NEVER_RESIGN, play_against_itself, play_evaluation_game
from kosumi.training.selfplay.record import SelfPlayRecord
from kosumi.training.selfplay.weights import FastestForm, Weights


class SelfPlayTask(NamedTuple):
    """Play on for a while. Games that are not over by then go on in the next task."""

    weights: Weights
    sizes: dict[int, float]  # each board's share of the time
    resigns_below: float
    seconds: float


class SelfPlayResult(NamedTuple):
    records: list[SelfPlayRecord]
    evaluations: int
    seconds: float  # of CPU time
    wants_int8: bool


class MatchTask(NamedTuple):
    """Play some games of a match, with the colours alternating."""

    match: int
    games: range
    networks: tuple[Weights, Weights | None]  # None for UCT
    size: int


class MatchResult(NamedTuple):
    match: int
    outcomes: list[float]  # for the first network


Task = SelfPlayTask | MatchTask
TaskResult = SelfPlayResult | MatchResult


class _Evaluator:
    """A network on one board size, with a slot for each game."""

    def __init__(self, network: Network, domain: Domain, config: SelfPlay, games: int) -> None:
        layout, megabytes = domain.layout, config.cache_megabytes
        self._batch = Batch(network, layout.width, layout.height, games, SEARCH_OUTPUTS)
        has_keys = not network.description.actions
        self._cache = Cache(layout.actions, megabytes) if has_keys and megabytes else None
        self.slots = [
            BatchSlot(self._batch, slice(row, row + 1), self._cache) for row in range(games)
        ]

    def use(self, network: Network) -> None:
        if network is not self._batch.network:
            self._batch.use(network)
            if self._cache:
                self._cache.clear()


class _GamesInProgress(NamedTuple):
    evaluator: _Evaluator
    searches: BatchedSearches[SelfPlayRecord]


class SelfPlayWorker:
    def __init__(self, recipe: Recipe, seed: int) -> None:
        assert recipe.selfplay
        self._recipe, self._config = recipe, recipe.selfplay
        self._random = np.random.default_rng(seed)
        provider, layout = find_provider(self._config.provider), domain_of(recipe).layout
        self._form = FastestForm(provider, layout, self._config.games_at_once)
        self._network_for = lru_cache(maxsize=1)(self._form.open)
        self._by_size: dict[int, _GamesInProgress] = {}
        self._resigns_below = NEVER_RESIGN

    def run(self, task: Task) -> TaskResult:
        return self.self_play(task) if isinstance(task, SelfPlayTask) else self.play_match(task)

    def self_play(self, task: SelfPlayTask) -> SelfPlayResult:
        """A batch holds boards of one size, so each task plays one while the others' games wait."""
        start, deadline = time.process_time(), time.monotonic() + task.seconds
        network, self._resigns_below = self._network_for(task.weights), task.resigns_below
        self._by_size = {size: each for size, each in self._by_size.items() if size in task.sizes}
        size = int(self._random.choice(list(task.sizes), p=list(task.sizes.values())))
        if size not in self._by_size:
            self._by_size[size] = self._begin_games(network, size)
        evaluator, searches = self._by_size[size]
        evaluator.use(network)
        earlier = searches.evaluations
        records = searches.step()
        while time.monotonic() < deadline:
            records += searches.step()
        seconds = time.process_time() - start
        return SelfPlayResult(
            records, searches.evaluations - earlier, seconds, self._form.wants_int8
        )

    def _begin_games(self, network: Network, size: int) -> _GamesInProgress:
        recipe, config, random = self._recipe, self._config, self._random
        domain = domain_of(recipe, size)
        games = config.games_at_once
        if network.provider == CPU:  # more would be no faster, and each would take longer to end
            games = min(games, max(1, POINTS_PER_RUN // domain.layout.points))
        evaluator = _Evaluator(network, domain, config, games)

        def new_game(row: int) -> SearchCoroutine[SelfPlayRecord]:
            assert recipe.game and recipe.search
            player = SelfPlayAgent(evaluator.slots[row], random, config.keeps_tree)
            return play_against_itself(
                domain, recipe.game.komi, player, config, recipe.search, self._resigns_below, random
            )

        return _GamesInProgress(evaluator, BatchedSearches(games, new_game))

    def play_match(self, task: MatchTask) -> MatchResult:
        recipe, random = self._recipe, self._random
        domain, count = domain_of(recipe, task.size), len(task.games)
        evaluators = [
            _Evaluator(self._form.open(each), domain, self._config, count) if each else None
            for each in task.networks
        ]

        def play(row: int) -> SearchCoroutine[float]:
            assert recipe.game and recipe.evaluation and recipe.search
            sign = -1 if task.games[row] % 2 else 1
            players = [
                SelfPlayAgent(evaluator.slots[row], random) if evaluator else None
                for evaluator in evaluators[::sign]
            ]
            state, config = domain.start(recipe.game.komi), recipe.evaluation
            outcome = yield from play_evaluation_game(state, players, config, recipe.search, random)
            return sign * outcome

        games = {row: play(row) for row in range(count)}
        return MatchResult(
            task.match, list(BatchedSearches(count, lambda r: games.pop(r, None)).products())
        )
