"""Measuring the speed of the search and of the network alone."""

import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np

from kosumi.engine import timing
from kosumi.engine.engine import Engine
from kosumi.engine.network.comparison import sample_game
from kosumi.engine.network.evaluator import VALUES, Evaluator
from kosumi.engine.network.loading import open_network
from kosumi.engine.network.runtime import Network
from kosumi.engine.params import Params
from kosumi.engine.records.reader import load_game
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.search import new_tree, selection_rule
from kosumi.native.board.position import Position
from kosumi.native.features.planes import KataGoV7
from kosumi.native.search.cache import Cache
from kosumi.native.search.go_environment import GoEnvironment
from kosumi.native.search.searcher import Evaluations, Searcher

STAGES = (0, 0.25, 0.6, 1)  # of a game that half fills the board
MOST_RECORDED_PLIES = 500  # each position holds all before it
SIGNATURE_VISITS = 2000


class Rates(NamedTuple):
    visits_per_second: float
    evaluations_per_second: float
    network_only_per_second: float = 0


def sampled_game(side: int) -> list[Position]:
    """Give the positions of a game by the bundled network, until the board is half full."""
    return [Position(side, side), *sample_game(open_network(), side, side * side // 2, seed=0)]


def recorded_game(path: Path) -> list[Position]:
    position = load_game(path).position
    positions = [position.copy()]
    while position.plies:
        position.undo()
        if position.plies < MOST_RECORDED_PLIES:
            positions.append(position.copy())
    return positions[::-1]


def measure(engine: Engine, side: int, seconds: float) -> Rates:
    """Search a few positions of one game.

    The network alone is timed between the searches, so both meet the same load on the machine.
    """
    game, share, rates = sampled_game(side), seconds / len(STAGES), []
    for position in (game[round(stage * (len(game) - 1))] for stage in STAGES):
        network = engine.network
        alone = network_rate(network, position, engine.params, share / 2) if network else 0
        searching = search_rate(engine, [position], Limits(seconds=share))
        rates.append(searching._replace(network_only_per_second=alone))
    return Rates(*np.mean(rates, 0).tolist())


def search_rate(engine: Engine, positions: list[Position], limits: Limits) -> Rates:
    """Each position is searched from scratch."""
    visits, evaluations, elapsed = 0, 0, 0.0
    for position in positions:
        engine.reset()
        start = timing.now()
        visits += engine.search(position, limits).root.visits
        elapsed += timing.now() - start
        assert engine.last_search
        evaluations += engine.last_search.evaluations
    return Rates(visits / elapsed, evaluations / elapsed)


def network_rate(network: Network, position: Position, params: Params, seconds: float) -> float:
    """Measure evaluations a second on full batches, with no tree and no features to compute."""
    evaluator, size = Evaluator(network), params.batch_size

    def run(thread: int) -> float:
        batch = evaluator.slot((position.width, position.height), size, thread).batch
        batch.planes[:], batch.scalars[:] = network.features.encode(position)
        batch.run(size)
        evaluations, start = 0, timing.now()
        while not evaluations or timing.now() - start < seconds:
            batch.run(size)
            evaluations += size
        return evaluations / (timing.now() - start)

    with ThreadPoolExecutor(params.threads) as pool:
        return sum(pool.map(run, range(params.threads)))


def signature() -> int:
    """Give one number that changes when the rules, the features or the search do, and only then.

    A checksum of each leaf's features stands in for the network, whose floats vary by CPU.
    """
    position, features, params = Position(9, 9), KataGoV7(), Params()
    for move in (40, 41, 31, 32, 50, 49, 42, 39, 58, 48, 23, 30):  # a fight, with ladders
        position.play(move)
    actions, size = position.pass_move + 1, params.batch_size
    planes = np.zeros((size, features.planes, 9, 9), np.float32)
    scalars = np.zeros((size, features.scalars), np.float32)
    values, policy = (
        np.zeros((len(VALUES), size), np.float32),
        np.zeros((size, actions), np.float32),
    )
    tree, evaluations = new_tree(params, actions, megabytes=16), Evaluations(values, policy)
    environment = GoEnvironment(position, 0, features, planes, scalars)
    searcher = Searcher(tree, environment, selection_rule(params), 0, evaluations, Cache(1))
    while tree.visits < SIGNATURE_VISITS:
        count = searcher.gather(size, SIGNATURE_VISITS)
        sums = np.array([zlib.crc32(leaf.astype(np.uint8)) for leaf in planes[:count]], np.int64)
        policy[:count] = -((sums[:, None] % 9973 + 1) * np.arange(1, actions + 1) ** 2 % 10007 % 24)
        values[:3, :count] = (sums % 129 - 64) / 128, (sums >> 8) % 21 - 10, np.full(count, 4)
        searcher.deliver()
    _, moves = tree.move_infos(variation_length=8)
    return zlib.crc32(repr(sorted((info.variation, info.visits) for info in moves)).encode())
