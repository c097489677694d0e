"""What a worker does. It imports no torch, and knows only what each of its tasks tells it."""

import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from kosumi.engine import timing
from kosumi.engine.network.comparison import is_clearly_faster
from kosumi.engine.network.evaluator import PLAIN_OUTPUTS, Evaluator, Slot
from kosumi.engine.network.int16.network import Int16Network
from kosumi.engine.network.metadata import GO, NetworkError
from kosumi.engine.network.precision import instruction_set
from kosumi.engine.network.runtime import CPU, POINTS_PER_RUN, Network, find_provider
from kosumi.engine.search.batched import BatchedSearches, SearchCoroutine
from kosumi.training.domain import Domain, GoDomain, Layout
from kosumi.training.recipes.schema import SelfPlay, SelfPlayRecipe, search_params
from kosumi.training.selfplay.agent import (
    SelfPlayAgent,
    play_against_itself,
    play_evaluation_game,
)
from kosumi.training.selfplay.record import SelfPlayRecord
from kosumi.training.selfplay.resignation import NEVER_RESIGN

MOST_TIMED_ROWS = 32


class FastestPrecision:
    """Opens networks in the precision that this worker runs fastest, as a cluster's CPUs differ."""

    def __init__(self, provider: str, layout: Layout, rows: int) -> None:
        self._provider = provider
        self._timed_shape = layout.width, layout.height, min(rows, MOST_TIMED_ROWS)
        self._uses_int16 = None if provider == CPU else False  # None until the first is timed

    def open(self, content: bytes) -> Network:
        if self._uses_int16 is None:
            self._uses_int16 = False
            with suppress(NetworkError):  # The int16 kernels do not take every graph.
                rivals = Int16Network(content, instruction_set()), Network(content)
                self._uses_int16 = is_clearly_faster(*rivals, *self._timed_shape)
        if self._uses_int16:
            return Int16Network(content, instruction_set())
        return Network(content, self._provider)


class SelfPlayTask(NamedTuple):
    """Play on for a while. Games that are not over by then go on in the next task."""

    network: bytes  # a float32 file, or empty for the same as in this worker's last task
    sizes: dict[int, float]  # each board's share of the time
    resigns_below: float
    seconds: float


class SelfPlayResult(NamedTuple):
    records: list[SelfPlayRecord]
    evaluations: int
    seconds: float  # of CPU time


class MatchTask(NamedTuple):
    """Play some games of a match, with the colours alternating."""

    match: int
    games: range
    networks: tuple[bytes, bytes | None]  # None for UCT
    size: int


class MatchResult(NamedTuple):
    match: int
    outcomes: list[float]  # for the first network
    seconds: float  # of CPU time


Task = SelfPlayTask | MatchTask
TaskResult = SelfPlayResult | MatchResult


def evaluator_and_slots(
    network: Network, domain: Domain, config: SelfPlay, games: int
) -> tuple[Evaluator, list[Slot]]:
    """Give each game a row of one batch."""
    evaluator = Evaluator(network, config.cache_megabytes, outputs=PLAIN_OUTPUTS)
    sides = domain.layout.width, domain.layout.height
    return evaluator, [evaluator.slot(sides, games, row=row) for row in range(games)]


class _GamesInProgress(NamedTuple):
    evaluator: Evaluator
    searches: BatchedSearches[SelfPlayRecord]


class SelfPlayWorker:
    def __init__(self, recipe: SelfPlayRecipe, seed: int) -> None:
        self._recipe, self._config = recipe, recipe.selfplay
        self._params, self._random = search_params(recipe.search), np.random.default_rng(seed)
        provider, layout = find_provider(self._config.provider), domain_of(recipe).layout
        self._precision = FastestPrecision(provider, layout, self._config.games_at_once)
        self._network: Network  # The first task brings one.
        self._by_size: dict[int, _GamesInProgress] = {}
        self._resigns_below = NEVER_RESIGN

    def run(self, task: Task) -> TaskResult:
        return self.self_play(task) if isinstance(task, SelfPlayTask) else self.play_match(task)

    def self_play(self, task: SelfPlayTask) -> SelfPlayResult:
        """Play on one board size, as a batch holds only one, while the other sizes' games wait."""
        start, deadline = time.process_time(), timing.now() + task.seconds
        if task.network:
            self._network = self._precision.open(task.network)
        network, self._resigns_below = self._network, task.resigns_below
        self._by_size = {size: each for size, each in self._by_size.items() if size in task.sizes}
        size = int(self._random.choice(list(task.sizes), p=list(task.sizes.values())))
        if size not in self._by_size:
            self._by_size[size] = self._begin_games(network, size)
        evaluator, searches = self._by_size[size]
        evaluator.use(network)
        earlier = searches.evaluations
        records = searches.step()
        while timing.now() < deadline:
            records += searches.step()
        return SelfPlayResult(records, searches.evaluations - earlier, time.process_time() - start)

    def _begin_games(self, network: Network, size: int) -> _GamesInProgress:
        recipe, config, random = self._recipe, self._config, self._random
        domain = domain_of(recipe, size)
        games = config.games_at_once
        if network.provider == CPU:  # More games would be no faster, and would take longer to end.
            games = min(games, max(1, POINTS_PER_RUN // domain.layout.points))
        evaluator, slots = evaluator_and_slots(network, domain, config, games)

        def new_game(row: int) -> SearchCoroutine[SelfPlayRecord]:
            player = SelfPlayAgent(slots[row], random, config.keeps_tree)
            return play_against_itself(
                domain,
                recipe.game.komi,
                player,
                config,
                self._params,
                self._resigns_below,
                random,
            )

        return _GamesInProgress(evaluator, BatchedSearches(games, new_game))

    def play_match(self, task: MatchTask) -> MatchResult:
        recipe, random, start = self._recipe, self._random, time.process_time()
        domain, count = domain_of(recipe, task.size), len(task.games)
        networks = [
            evaluator_and_slots(self._precision.open(each), domain, self._config, count)[1]
            if each
            else None
            for each in task.networks
        ]

        seed = int(random.integers(2**62))

        def play(row: int) -> SearchCoroutine[float]:
            sign = -1 if task.games[row] % 2 else 1
            players = [
                SelfPlayAgent(slots[row], random) if slots else None for slots in networks[::sign]
            ]
            state, config = domain.start(recipe.game.komi), recipe.evaluation
            opening = np.random.default_rng([seed, task.games[row] // 2])  # Both colours get it.
            for _ in range(config.random_moves):
                if not state.result():
                    state.play(int(opening.choice(state.legal_actions())))
            outcome = yield from play_evaluation_game(state, players, config, self._params, random)
            return sign * outcome

        games = {row: play(row) for row in range(count)}
        outcomes = list(BatchedSearches(count, lambda row: games.pop(row, None)).products())
        return MatchResult(task.match, outcomes, time.process_time() - start)


def domain_of(recipe: SelfPlayRecipe, size: int | None = None) -> Domain:
    """Return the recipe's game. Go is on a board of the recipe's size unless another is given."""
    if recipe.game.name != GO:
        from kosumi.training.selfplay.open_spiel import SpielDomain  # an optional dependency

        return SpielDomain(recipe.game)
    features, stops_when_settled = recipe.model.feature_set(), recipe.selfplay.stops_when_settled
    return GoDomain(recipe.game, size or recipe.game.size, features, stops_when_settled)
