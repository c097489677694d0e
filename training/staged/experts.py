"""Expert games for a board that has few records: a strong network plays itself."""

import math
from collections.abc import Iterator

import numpy as np

from kosumi.engine import timing
from kosumi.engine.catalogue.home import locate
from kosumi.engine.network.bundled import BUNDLED
from kosumi.engine.network.loading import load_network
from kosumi.engine.search.batched import BatchedSearches, SearchCoroutine
from kosumi.training.data.dataset import OWNERSHIP_STEPS, ExpertGame, load_games, save_games
from kosumi.training.domain import GoDomain
from kosumi.training.recipes.schema import (
    AlphaGoRecipe,
    Experts,
    GameSettings,
    SelfPlay,
    search_params,
)
from kosumi.training.runs import RunFolder, TrainingJob
from kosumi.training.selfplay.agent import SelfPlayAgent, play_against_itself
from kosumi.training.selfplay.record import SelfPlayRecord
from kosumi.training.selfplay.resignation import NEVER_RESIGN
from kosumi.training.selfplay.worker import evaluator_and_slots

GAMES_AT_ONCE = 16


def gather_expert_games(recipe: AlphaGoRecipe, run: RunFolder, job: TrainingJob) -> bool:
    """Add to the run's games until the job ends, and return whether it has them all."""
    wanted = recipe.experts.games
    games = load_games(run.games) if run.games.exists() else []
    if len(games) >= wanted:
        return True
    random = np.random.default_rng([recipe.seed, len(games)])
    records = _records(recipe.experts, recipe.game, wanted - len(games), random)
    bar = job.progress.add_task("expert games", total=wanted, completed=len(games))
    last_save = timing.now()
    with job.finishing_before_an_interrupt():
        for record in records:
            games.append(_expert_game(record))
            job.progress.advance(bar)
            if job.is_over():
                break
            if timing.now() - last_save > 60 * recipe.schedule.checkpoint_minutes:
                save_games(games, run.games)
                last_save = timing.now()
        save_games(games, run.games)
    if len(games) < wanted:
        job.say(f"Played {len(games)} of {wanted} expert games; the same command goes on.")
    return len(games) == wanted


def _records(
    experts: Experts, game: GameSettings, count: int, random: np.random.Generator
) -> Iterator[SelfPlayRecord]:
    network = load_network(locate(experts.network) if experts.network else BUNDLED)
    domain = GoDomain(game, game.size, network.features, settles=True)
    config = SelfPlay(simulations=experts.simulations, refresh_samples=1)
    _, slots = evaluator_and_slots(network, domain, config, GAMES_AT_ONCE)
    params, numbers = search_params({"kind": "gumbel"}), iter(range(count))

    def start(row: int) -> SearchCoroutine[SelfPlayRecord] | None:
        if next(numbers, None) is None:
            return None
        player = SelfPlayAgent(slots[row], random)
        return play_against_itself(domain, game.komi, player, config, params, NEVER_RESIGN, random)

    return BatchedSearches(GAMES_AT_ONCE, start).products()


def _expert_game(record: SelfPlayRecord) -> ExpertGame:
    moves = np.stack([record.sides < 0, record.actions], 1).astype(np.int16)
    board, ownership = np.zeros_like(record.ownership), record.ownership * OWNERSHIP_STEPS
    size = record.size
    return ExpertGame(size, size, record.komi, record.outcome, math.nan, board, ownership, moves)
