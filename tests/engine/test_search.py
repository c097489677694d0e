from dataclasses import replace

import numpy as np
import pytest

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.network.description import packed_weights
from kosumi.engine.network.runtime import Network
from kosumi.engine.search.choice import choose
from kosumi.engine.search.driver import Search
from kosumi.engine.search.settings import DEFAULTS, PLAIN_UCT, SearchKind, SearchSettings
from kosumi.engine.search.stopping import Limits
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, Rules
from kosumi.native.features.patterns import WEIGHT_COUNT
from kosumi.native.search.statistics import Branch
from tests.helpers import FINISHED, drawn, plain_network, played

PUCT = SearchSettings()
# Both large chains are in atari, so whoever moves takes the board.
RACE = """
    . O O X X
    O O O X X
    O O O X X
    O O X X X
    O O X X .
"""


def search(network, settings=PUCT, threads=1, megabytes=32, seed=0):
    random = np.random.default_rng(seed)
    return Search(network, settings, threads=threads, megabytes=megabytes, random=random)


@pytest.mark.parametrize("colour", Colour)
@pytest.mark.parametrize("settings", [PLAIN_UCT, PUCT], ids=["rollouts", "game-ends-alone"])
def test_it_finds_the_winning_capture(colour, settings):
    stones = drawn(RACE).stones() * colour.sign
    position = Position(5, 5, Rules(agreed_dead=False), komi=0)
    position.set_up(stones, colour)
    found = search(Network(plain_network()), settings).run(position, Limits(visits=3000))
    assert found.branches[0].win > 0
    assert format_vertex(found.branches[0].move, position) == "A5"


def test_uct_opens_in_the_centre_of_a_small_board():
    found = search(None, PLAIN_UCT).run(Position(5, 5, komi=8.5), Limits(visits=30_000))
    assert found.branches[0].move == 12


@pytest.mark.parametrize("rollouts", [False, True])
def test_threads_share_one_tree(bundled, rollouts):
    settings = PLAIN_UCT if rollouts else PUCT
    found = search(bundled, settings, threads=4).run(Position(7, 7), Limits(visits=600))
    assert found.visits == 600 == 1 + sum(branch.visits for branch in found.branches)


def test_a_seed_repeats_a_search(bundled):
    first, again, other = (
        search(bundled, seed=seed).run(played("E5"), Limits(visits=60)) for seed in (1, 1, 2)
    )
    assert first == again != other


def test_the_tree_is_reused_for_the_same_game_only(bundled):
    engine, position = search(bundled), Position(7, 7)
    best = engine.run(position, Limits(visits=300)).branches[0]
    position.play(best.move)
    assert engine.run(position, Limits(visits=2)).visits >= best.visits > 20
    position.komi = 0
    assert engine.run(position, Limits(visits=2)).visits == 2


def test_a_ban_lasts_one_search(bundled):
    engine, position = search(bundled), Position(7, 7)
    corner = np.arange(50) == 0
    assert [b.move for b in engine.run(position, Limits(visits=30), corner).branches] == [0]
    assert engine.run(position, Limits(visits=200)).branches[0].move != 0


def test_a_search_goes_on_past_a_full_tree():
    engine = search(None, PLAIN_UCT, threads=2, megabytes=2)
    assert engine.run(Position(5, 5), Limits(visits=60_000)).visits == 60_000


def test_no_time_still_yields_a_move(bundled):
    assert search(bundled).run(Position(9, 9), Limits(seconds=0)).branches


@pytest.mark.parametrize(("moves", "fewest", "most"), [([40], 2, 2), ([0, 40], 200, 350)])
def test_a_clear_choice_stops_the_search_early(bundled, moves, fewest, most):
    allowed, limits = np.isin(np.arange(82), moves), Limits(400, stop_early=True)
    found = search(bundled, replace(PUCT, stop_early=True)).run(Position(9, 9), limits, allowed)
    assert fewest <= found.visits <= most


def test_noise_changes_the_priors_and_keeps_their_sum():
    settings = replace(PUCT, noise=0.25, exploration=50)
    found = search(Network(plain_network()), settings).run(Position(3, 3), Limits(visits=300))
    priors = [branch.prior for branch in found.branches]
    assert sum(priors) == pytest.approx(1)
    assert 0.075 <= min(priors) < 0.095


def branch(move, visits, utility, variance=0.01):
    return Branch(move, visits, 0.1, utility, 0, utility, variance, 0, (move,), (visits,))


def test_the_choice_trusts_a_better_move_only_once_it_is_well_tested():
    random = np.random.default_rng(0)
    assert choose([branch(0, 100, 0.1), branch(1, 60, 0.3)], PUCT, random).move == 1
    assert choose([branch(0, 100, 0.1), branch(1, 10, 0.9)], PUCT, random).move == 0
    assert choose([branch(0, 100, 0.1), branch(1, 60, 0.3, variance=0.5)], PUCT, random).move == 0


@pytest.mark.parametrize(("temperature", "share"), [(1, 0.25), (0.5, 0.1), (0.001, 0)])
def test_temperature_draws_by_visits(temperature, share):
    random, settings = np.random.default_rng(0), replace(PUCT, temperature=temperature)
    draws = [
        choose([branch(0, 30, 0), branch(1, 10, 0)], settings, random).move for _ in range(2000)
    ]
    assert np.mean(draws) == pytest.approx(share, abs=0.03)


def test_settings_are_changed_by_name():
    changed = SearchSettings().changed_by(["noise=0.25", "transpositions=false", "batch_size=2"])
    assert changed == SearchSettings(noise=0.25, transpositions=False, batch_size=2)


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("nois=1", "nearest is 'noise'"),
        ("noise=nan", "0 to 1"),
        ("transpositions=2", "true or false"),
    ],
)
def test_bad_settings_are_named(assignment, message):
    with pytest.raises(KosumiError, match=message):
        SearchSettings().changed_by([assignment])


def test_gumbel_search_halves_its_candidates(bundled):
    settings = replace(DEFAULTS[SearchKind.GUMBEL], gumbel_moves=8, batch_size=1)
    branches = search(bundled, settings).run(played("E5 C3"), Limits(visits=49)).branches
    assert [branch.visits for branch in branches] == [14, 14, 6, 6, 2, 2, 2, 2]


@pytest.mark.parametrize("kind", [SearchKind.GUMBEL, SearchKind.ALPHAGO, SearchKind.ZETAGO])
def test_the_other_searches_find_the_winning_capture(kind):
    network = Network(plain_network(rollout_weights=packed_weights(np.zeros(WEIGHT_COUNT))))
    position = drawn(RACE, rules=Rules(agreed_dead=False), komi=0)
    found = search(network, DEFAULTS[kind]).run(position, Limits(visits=600))
    assert format_vertex(choose(found.branches, DEFAULTS[kind], None).move, position) == "A5"


def test_policy_rollouts_capture_the_dead_after_two_passes():
    position = drawn(FINISHED, to_move=Colour.WHITE, komi=7.5)
    position.play(position.pass_move)
    only_pass = np.arange(position.pass_move + 1) == position.pass_move
    zetago = search(Network(plain_network()), DEFAULTS[SearchKind.ZETAGO])
    assert zetago.run(position, Limits(visits=20), only_pass).branches[0].win > 0.5


@pytest.mark.parametrize("weight", [0, 0.5, 1])
def test_lambda_mixes_the_value_with_rollouts(weight):
    network = Network(plain_network(rollout_weights=packed_weights(np.zeros(WEIGHT_COUNT))))
    settings = replace(DEFAULTS[SearchKind.ALPHAGO], rollout_weight=weight)
    found = search(network, settings).run(Position(7, 7, komi=-99), Limits(visits=40))
    assert found.win == pytest.approx(weight, abs=0.05)


def test_a_network_names_the_searches_that_it_serves(bundled):
    with pytest.raises(KosumiError, match=r"rollout policy.*--search puct or gumbel"):
        search(bundled, DEFAULTS[SearchKind.ALPHAGO])
