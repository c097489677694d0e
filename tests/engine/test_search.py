from functools import partial

import numpy as np
import pytest

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.game import Game
from kosumi.engine.network.metadata import NetworkError, packed_weights
from kosumi.engine.network.runtime import Network
from kosumi.engine.params import Params
from kosumi.engine.search.avoid_moves import avoid, avoid_nothing
from kosumi.engine.search.batched import run_side_by_side
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.result import Detail, ranked, sample
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, Rules
from kosumi.native.features.patterns import WEIGHT_COUNT
from tests.helpers import FINISHED, drawn, engine_of, move_info, plain_network, played, searched

# Both large chains are in atari, so whoever moves takes the board.
RACE = """
    . O O X X
    O O O X X
    O O O X X
    O O X X X
    O O X X .
"""


@pytest.mark.parametrize("colour", Colour)
@pytest.mark.parametrize("has_network", [False, True], ids=["rollouts", "game-ends-alone"])
def test_it_finds_the_winning_capture(colour, has_network):
    stones = drawn(RACE).stones() * colour.sign
    position = Position(5, 5, Rules(agreed_dead=False), komi=0)
    position.set_up(stones, colour)
    engine = engine_of(Network(plain_network()) if has_network else None)
    best = searched(engine, position, 3000).moves[0]
    assert (format_vertex(best.move, position), best.win > 0) == ("A5", True)


def test_uct_opens_in_the_centre_of_a_small_board():
    assert searched(engine_of(megabytes=32), Position(5, 5, komi=8.5), 30_000).moves[0].move == 12


@pytest.mark.parametrize("rollouts", [False, True])
def test_threads_share_one_tree(bundled, rollouts):
    found = searched(engine_of(None if rollouts else bundled, threads=4), Position(7, 7), 600)
    assert found.root.visits == 600 == 1 + sum(info.visits for info in found.moves)


def test_a_seed_repeats_a_search(bundled):
    first, again, other = (
        searched(engine_of(bundled, seed=seed), played("E5"), 60).moves for seed in (1, 1, 2)
    )
    assert first == again != other


def test_the_tree_is_reused_for_the_same_game_and_search_only(bundled):
    engine, position = engine_of(bundled), Position(7, 7)
    best = searched(engine, position, 300).moves[0]
    position.play(best.move)
    engine.params = engine.params.updated({"root_temperature": 2, "resign": False})
    assert searched(engine, position, 2).root.visits >= best.visits > 20
    engine.params = engine.params.updated({"static_score": 0.2})
    assert searched(engine, position, 9).root.visits == 9
    position.komi = 0
    assert searched(engine, position, 2).root.visits == 2


def test_a_result_is_a_snapshot(bundled):
    engine, position = engine_of(bundled), Position(7, 7)
    early = searched(engine, position, 10, ownership=True)
    moves, ownership = list(early.moves), early.ownership.mean.copy()
    position.play(24)
    searched(engine, position, 40)
    assert (early.moves, early.root.visits, early.position.plies) == (moves, 10, 0)
    assert np.array_equal(early.ownership.mean, ownership)


def test_ownership_is_the_same_when_the_cache_has_lost_the_main_lines(bundled):
    ownerships = []
    for is_lost in (False, True):
        engine = engine_of(bundled, symmetries=False, transpositions=False)
        searched(engine, played("D4 C3", side=7), 40)
        if is_lost:
            engine.last_search.evaluator.clear_cache()
        ownerships.append(engine.result(Detail(ownership=True)).ownership.mean)
    assert ownerships[0] == pytest.approx(ownerships[1], abs=0.01)
    assert np.abs(ownerships[0] - engine.result().raw["ownership"]).max() > 0.05


def test_a_drawn_move_can_be_visited_under_any_noise(bundled):
    engine, game = engine_of(bundled, level=3, noise=1, noise_concentration=0.01), Game(7, 7)
    assert all(engine.choose_move(game, Colour.BLACK, Limits()).chosen.visits for _ in range(5))


def test_a_ban_lasts_one_search(bundled):
    engine, position = engine_of(bundled), Position(7, 7)
    assert [info.move for info in searched(engine, position, 30, [0]).moves] == [0]
    assert searched(engine, position, 30).moves[0].move != 0


def test_a_search_goes_on_past_a_full_tree():
    assert searched(engine_of(threads=2, megabytes=2), Position(5, 5), 60_000).root.visits == 60_000


def test_no_time_still_yields_a_move(bundled):
    assert engine_of(bundled).search(Position(9, 9), Limits(seconds=0)).moves


def test_the_only_move_is_not_searched_where_time_is_worth_saving(bundled):
    game = Game(9, 9)
    avoid(avoid_until := avoid_nothing(game.position), Colour.BLACK, [40], 1, allow=True)
    for saves_time, visits in (True, 2), (False, 30):
        limits = Limits(30, saves_time=saves_time)
        decision = engine_of(bundled).choose_move(game, Colour.BLACK, limits, avoid_until)
        assert decision.result.root.visits == visits


def test_noise_changes_the_searchs_priors_and_keeps_their_sum():
    engine = engine_of(Network(plain_network()), noise=0.25, exploration=50)
    moves = searched(engine, Position(3, 3), 300).moves
    priors = [info.search_prior for info in moves]
    assert sum(priors) == pytest.approx(1)
    assert 0.075 <= min(priors) < 0.095
    assert [info.prior for info in moves] == pytest.approx([0.1] * 10)


@pytest.mark.parametrize(
    ("visits", "utility", "variance", "best"),
    [(60, 0.3, 0.01, 1), (10, 0.9, 0.01, 0), (60, 0.3, 0.5, 0)],
)
def test_a_better_move_is_trusted_only_once_it_is_well_tested(visits, utility, variance, best):
    moves = [move_info(0, 100, utility=0.1), move_info(1, visits, 0, 0, utility, variance)]
    assert ranked(moves, Params())[0].move == best
    assert ranked(moves, Params(use_confidence=False))[0].move == 0


@pytest.mark.parametrize(("visits", "best"), [(8, 0), (4000, 1)])
def test_a_small_lead_outweighs_the_prior_only_in_a_long_search(visits, best):
    unlikely = move_info(1, visits, utility=0.05)._replace(search_prior=0.005)
    moves = [move_info(0, visits), unlikely]
    assert ranked(moves, Params())[0].move == best
    assert ranked(moves, Params(prior_weight=0))[0].move == 1


@pytest.mark.parametrize(("temperature", "share"), [(1, 0.25), (0.5, 0.1), (0.001, 0), (0, 0)])
def test_temperature_draws_by_visits(temperature, share):
    random = np.random.default_rng(0)
    draws = [sample([30, 10], temperature, random) for _ in range(2000)]
    assert np.mean(draws) == pytest.approx(share, abs=0.03)


@pytest.mark.parametrize("limits", [Limits(visits=49), Limits(playouts=49)])
def test_gumbel_search_halves_its_candidates(bundled, limits):
    engine = engine_of(bundled, "gumbel", gumbel_moves=8, batch_size=1)
    moves = engine.search(played("E5 C3"), limits).moves
    assert sorted(info.visits for info in moves) == [2, 2, 2, 2, 6, 6, 14, 14]


def rolling_network():
    return Network(plain_network(rollout_weights=packed_weights(np.zeros(WEIGHT_COUNT))))


@pytest.mark.parametrize("kind", ["gumbel", "alphago", "zetago"])
def test_the_other_searches_find_the_winning_capture(kind):
    position = drawn(RACE, rules=Rules(agreed_dead=False), komi=0)
    found = searched(engine_of(rolling_network(), kind), position, 600)
    assert format_vertex(found.moves[0].move, position) == "A5"


def test_policy_rollouts_capture_the_dead_after_two_passes():
    position = drawn(FINISHED, to_move=Colour.WHITE, komi=7.5)
    position.play(position.pass_move)
    engine = engine_of(Network(plain_network()), "zetago")
    assert searched(engine, position, 20, [position.pass_move]).moves[0].win > 0.5


@pytest.mark.parametrize("weight", [0, 0.5, 1])
def test_lambda_mixes_the_value_with_rollouts(weight):
    engine = engine_of(rolling_network(), "alphago", rollout_weight=weight)
    found = searched(engine, Position(7, 7, komi=-99), 40)
    assert found.root.win == pytest.approx(weight, abs=0.05)


def test_a_network_names_the_searches_that_it_serves(bundled):
    with pytest.raises(KosumiError, match=r"rollout policy.*--search puct or gumbel"):
        engine_of(bundled, "alphago")


def search_many(network, positions, threads):
    engine = engine_of(network, threads=threads)
    searches = {key: engine.new_search(at, engine.params, Limits(12), 1) for key, at in positions}
    tasks = (partial(search.run_in_batch, 12, None) for search in searches.values())
    run_side_by_side(lambda: next(tasks, None), 8, threads)
    return {key: search.result() for key, search in searches.items()}


@pytest.mark.parametrize("threads", [1, 2])
def test_each_of_many_positions_gets_its_own_answer(bundled, threads):
    positions = {}
    for number in range(19):
        positions[number] = Position(5, 5, komi=40 if number % 3 else -40)
        positions[number].play(number, Colour.WHITE)
    found = search_many(bundled, positions.items(), threads)
    assert sorted(found) == list(range(19))
    for number, result in found.items():
        assert (result.root.visits, result.root.score > 0) == (12, number % 3 == 0)


def test_a_failure_in_one_of_many_searches_reaches_the_caller():
    with pytest.raises(NetworkError, match="not finite"):
        search_many(Network(plain_network(float("nan"))), [(0, Position(5, 5))], threads=2)
