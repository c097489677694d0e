"""Expert games for a board that has few records: a strong network plays itself."""

import math
from pathlib import Path

import numpy as np

from engine.network.loading import BUNDLED, load_network
from engine.network.runtime import SEARCH_OUTPUTS, Batch
from engine.search.lockstep import Lockstep, Routine
from engine.search.seat import Seat
from engine.search.settings import DEFAULTS, SearchKind
from native.cache import Cache
from training.expert_games import OWNERSHIP_STEPS, ExpertGame
from training.recipe import Experts, Game, SelfPlay
from training.selfplay.games import NEVER_RESIGN, play_against_itself
from training.selfplay.go import GoDomain
from training.selfplay.player import Player
from training.selfplay.record import Record
from training.sitting import Sitting

GAMES_AT_ONCE = 16
CACHE_MEGABYTES = 32


def play_expert_games(
    experts: Experts, game: Game, seed: int, sitting: Sitting
) -> list[ExpertGame]:
    network = load_network(Path(experts.network).expanduser() if experts.network else BUNDLED)
    domain = GoDomain(game, game.size, network.features, settles=True)
    batch = Batch(network, game.size, game.size, GAMES_AT_ONCE, SEARCH_OUTPUTS)
    cache, random = Cache(batch.action_count, CACHE_MEGABYTES), np.random.default_rng(seed)
    terms = SelfPlay(simulations=experts.simulations, refresh_samples=1)
    settings, numbers = DEFAULTS[SearchKind.GUMBEL], iter(range(experts.games))

    def start(row: int) -> Routine[Record] | None:
        if next(numbers, None) is None:
            return None
        player = Player(Seat(batch, slice(row, row + 1), cache), random)
        return play_against_itself(domain, game.komi, player, terms, settings, NEVER_RESIGN, random)

    records = Lockstep(GAMES_AT_ONCE, start).products()
    played = sitting.progress.track(records, experts.games, description="expert games")
    return list(map(_expert_game, played))


def _expert_game(record: Record) -> ExpertGame:
    moves = np.stack([record.sides < 0, record.actions], 1).astype(np.int16)
    board, ownership = np.zeros_like(record.ownership), record.ownership * OWNERSHIP_STEPS
    size = record.size
    return ExpertGame(size, size, record.komi, record.outcome, math.nan, board, ownership, moves)
