"""Profiles, the human-style network, and drawing a move."""

import numpy as np
import pytest

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.game import Game
from kosumi.engine.network.int16.network import Int16Network
from kosumi.engine.network.katago.convert import convert
from kosumi.engine.network.profiles import profile_named
from kosumi.engine.network.runtime import Network, softmax
from kosumi.engine.params import Params
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.result import sample, temperature_at
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.native.features.planes import Human
from tests.engine.tiny_katago import TinyKataGo
from tests.helpers import FINISHED, engine_of, evaluate, game_at, played, searched


def test_a_profile_puts_the_movers_rank_first_and_names_its_source_and_clock():
    blacks, whites = profile_named("rank_3k_1d")
    assert [blacks[6:40].sum(), blacks[40:74].sum(), whites[6:40].sum()] == [12, 9, 9]
    assert blacks[74:82].tolist() == [0.5, 0, 0, 0, 0, 1, 0, 0]
    assert blacks[82:86] == pytest.approx([0.2555, 0.1302, 0.2230, -0.2017], abs=1e-4)
    assert blacks[87:89] == pytest.approx(
        [-0.9010, 0.4339], abs=1e-4
    )  # three days after a Thursday
    names = ["preaz_5k", "proyear_2020", "proyear_2021"]
    assert [profile_named(name)[0, 151:].argmax() for name in names] == [2, 5, 6]


@pytest.mark.parametrize("name", ["rank", "rank_21k", "rank_1k_2k_3k", "proyear_2024", "5k"])
def test_an_unknown_profile_is_refused(name):
    with pytest.raises(KosumiError, match="unknown profile"):
        profile_named(name)


@pytest.mark.parametrize("moves", ["", "C3"])
def test_a_converted_network_follows_the_profile_in_both_precisions(moves):
    position = played(moves, side=5)
    profile = profile_named("rank_15k_2d")
    planes, scalars = Human().with_inputs(profile=profile).encode(position)
    assert scalars[19:].tolist() == profile[position.to_move].tolist()
    tiny = TinyKataGo(planes, scalars, 15, ["pooling"], activation="MISH", untaxed_territory=True)
    expected = softmax(np.where(position.legal_moves(), tiny.policy, -np.inf))
    for network in Network(convert(tiny.content)), Int16Network(convert(tiny.content), "plain"):
        policy = evaluate(network, position, profile="rank_15k_2d")["policy"]
        assert policy == pytest.approx(expected, abs=1e-3)
    assert evaluate(network, position, profile="proyear_1900")["policy"] != pytest.approx(
        expected, abs=1e-3
    )


def test_a_profile_of_another_shape_is_refused():
    with pytest.raises(ValueError, match="reshape"):
        Human().with_inputs(profile=np.zeros(191))


def test_a_temperature_damps_only_the_unlikely_moves_and_cools_as_the_game_goes_on():
    random = np.random.default_rng(0)
    draws = [sample([0.6, 0.3, 0.1], 0.5, random, only_below=0.2) for _ in range(4000)]
    assert np.bincount(draws) / 4000 == pytest.approx(np.array([0.6, 0.3, 0.05]) / 0.95, abs=0.02)
    cooling = Params(temperature=0.2, early_temperature=1, temperature_half_life=2)
    assert temperature_at(played("C3 D4", side=19), cooling) == pytest.approx(0.6)


def test_a_rank_takes_its_moves_from_people_and_its_pass_from_the_search(bundled, human):
    engine = engine_of(bundled, rank="5K", human=human)
    moves = [engine.choose_move(Game(9, 9), Colour.BLACK, Limits(4)).chosen.move for _ in range(12)]
    assert any(move % 9 in (0, 8) for move in moves)  # only the random network would
    assert engine.choose_move(game_at(FINISHED), Colour.BLACK, Limits()).chosen.move == 81


def test_the_human_style_network_keeps_its_sessions_too(bundled, human, monkeypatch):
    opened, open_session = [], Network._open_session
    monkeypatch.setattr(
        Network, "_open_session", lambda *a: opened.append(a[1]) or open_session(*a)
    )
    engine = engine_of(bundled, human=Network(human.content), profile="rank_5k")
    for komi, side in enumerate((4, 5, 6) * 2):
        engine.evaluate_human(Position(side, side, komi=komi))
    assert opened == [4, 5, 6]


def test_a_search_on_a_human_style_network_tells_its_profiles_apart(human):
    engine, position = engine_of(human, profile="rank_5k", symmetries=False), Position(5, 5)
    for profile in ("rank_5k", "proyear_1900"):
        engine.params = engine.params.updated({"profile": profile})
        expected = evaluate(human, position, profile=profile)["policy"]
        searched(engine, position, 1)
        assert engine.last_search.tree.root_statistics().priors == pytest.approx(expected, abs=1e-4)
