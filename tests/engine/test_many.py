import numpy as np
import pytest

from kosumi.engine.network.description import NetworkError
from kosumi.engine.network.runtime import Network
from kosumi.engine.search.many import ManySearches
from kosumi.engine.search.settings import SearchSettings
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from tests.helpers import plain_network


def search(network, positions, threads):
    found = {}
    searches = ManySearches(
        network,
        SearchSettings(),
        (5, 5),
        threads=threads,
        megabytes=16,
        random=np.random.default_rng(0),
    )
    searches.start(positions, 12, 1, lambda key, view: found.update({key: view.statistics()}))
    searches.resume()
    return found


@pytest.mark.parametrize("threads", [1, 2])
def test_each_position_gets_its_own_answer(bundled, threads):
    positions = {}
    for number in range(19):
        positions[number] = Position(5, 5, komi=40 if number % 3 else -40)
        positions[number].play(number, Colour.WHITE)
    found = search(bundled, positions.items(), threads)
    assert sorted(found) == list(range(19))
    for number, statistics in found.items():
        assert (statistics.visits, statistics.score > 0) == (12, number % 3 == 0)


def test_a_failure_reaches_the_caller():
    with pytest.raises(NetworkError, match="not finite"):
        search(Network(plain_network(float("nan"))), [(0, Position(5, 5))], threads=2)
