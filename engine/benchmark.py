"""Measuring the speed of the search and of the network alone."""

import time
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kosumi.engine.network.loading import open_network
from kosumi.engine.network.runtime import SEARCH_OUTPUTS, Batch, Network
from kosumi.engine.network.samples import sample_game
from kosumi.engine.records.reader import load_game
from kosumi.engine.search.driver import Search
from kosumi.engine.search.settings import SearchSettings
from kosumi.engine.search.stopping import Limits
from kosumi.native.board.position import Position
from kosumi.native.features.planes import KataGoV7
from kosumi.native.search.cache import Cache
from kosumi.native.search.go_environment import GoEnvironment
from kosumi.native.search.searcher import Evaluations, Searcher

STAGES = (0, 0.25, 0.6, 1)  # of a game that half fills the board
MOST_RECORDED_PLIES = 500  # each position holds all before it
MEGABYTES = 512
SIGNATURE_VISITS = 2000


class Rates(NamedTuple):
    visits_per_second: float
    evaluations_per_second: float
    network_only_per_second: float = 0


def sampled_game(side: int) -> list[Position]:
    """Its positions, until the board is half full."""
    return [Position(side, side), *sample_game(open_network(), side, side * side // 2, seed=0)]


def recorded_game(path: Path) -> list[Position]:
    position = load_game(path).position
    positions = [position.copy()]
    while position.plies:
        position.undo()
        if position.plies < MOST_RECORDED_PLIES:
            positions.append(position.copy())
    return positions[::-1]


def measure(
    network: Network | None, settings: SearchSettings, side: int, threads: int, seconds: float
) -> Rates:
    """Search a few positions of one game.

    The network alone is timed between the searches, so both meet the same load on the machine.
    """
    game, share, rates = sampled_game(side), seconds / len(STAGES), []
    for position in (game[round(stage * (len(game) - 1))] for stage in STAGES):
        size = settings.batch_size
        alone = network_rate(network, position, threads, size, share / 2) if network else 0
        searching = search_rate(network, settings, [position], threads, Limits(seconds=share))
        rates.append(searching._replace(network_only_per_second=alone))
    return Rates(*np.mean(rates, 0).tolist())


def search_rate(
    network: Network | None,
    settings: SearchSettings,
    positions: list[Position],
    threads: int,
    limits: Limits,
) -> Rates:
    """Each position is searched from scratch."""
    visits, evaluations, elapsed = 0, 0, 0.0
    for position in positions:
        random = np.random.default_rng(0)
        search = Search(network, settings, threads=threads, megabytes=MEGABYTES, random=random)
        start = time.perf_counter()
        visits += search.run(position, limits).visits
        elapsed += time.perf_counter() - start
        evaluations += search.evaluations
    return Rates(visits / elapsed, evaluations / elapsed)


def network_rate(
    network: Network, position: Position, threads: int, batch_size: int, seconds: float
) -> float:
    """Evaluations a second on full batches, with no tree and no features to compute."""

    def run(batch: Batch) -> float:
        batch.planes[:], batch.scalars[:] = network.features.encode(position)
        batch.run(batch_size)
        evaluations, start = 0, time.perf_counter()
        while not evaluations or time.perf_counter() - start < seconds:
            batch.run(batch_size)
            evaluations += batch_size
        return evaluations / (time.perf_counter() - start)

    sides = (position.width, position.height)
    batches = [Batch(network, *sides, batch_size, SEARCH_OUTPUTS) for _ in range(threads)]
    with ThreadPoolExecutor(threads) as pool:
        return sum(pool.map(run, batches))


def signature() -> int:
    """One number that changes when the rules, the features or the search do, and only then.

    A checksum of each leaf's features stands in for the network, whose floats vary by CPU.
    """
    position, features, settings = Position(9, 9), KataGoV7(), SearchSettings()
    for move in (40, 41, 31, 32, 50, 49, 42, 39, 58, 48, 23, 30):  # a fight, with ladders
        position.play(move)
    actions, size = position.pass_move + 1, settings.batch_size
    planes = np.zeros((size, features.planes, 9, 9), np.float32)
    scalars = np.zeros((size, features.scalars), np.float32)
    tree = settings.tree(actions, megabytes=16)
    environment = GoEnvironment(position, 0, features, planes, scalars)
    searcher = Searcher(tree, environment, settings.selection(), 0, Cache(actions, 1))
    while tree.visits < SIGNATURE_VISITS:
        count = searcher.gather(size, SIGNATURE_VISITS)
        sums = np.array([zlib.crc32(leaf.astype(np.uint8)) for leaf in planes[:count]], np.int64)
        logits = (sums[:, None] % 9973 + 1) * np.arange(1, actions + 1) ** 2 % 10007 % 24
        win, score = (sums % 129 - 64) / 128, (sums >> 8) % 21 - 10
        outputs = (-logits, win, score, np.full(count, 4))
        searcher.deliver(Evaluations(*(output.astype(np.float32) for output in outputs)))
    branches = tree.statistics(variation_length=8).branches
    return zlib.crc32(repr(sorted((b.variation, b.visits) for b in branches)).encode())
