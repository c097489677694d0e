"""Ratings of many players, against games drawn from known strengths."""

import itertools

import numpy as np
import pytest

from kosumi.engine.bradley_terry import BradleyTerry
from kosumi.engine.rating import Tally, elo, expected_score

TRUE = np.arange(8) * 200.0


def match(first, second, games, random):
    wins = int(random.binomial(games, expected_score(TRUE[first] - TRUE[second])))
    return first, second, Tally(wins, games - wins)


def test_two_players_get_the_rating_and_interval_of_their_match():
    tally = Tally(700, 300)
    rating = BradleyTerry([], [("a", "b", tally)]).ratings("b")["a"]
    assert rating.elo == pytest.approx(elo(0.7), abs=0.5)
    assert rating.interval == pytest.approx(list(map(elo, tally.interval())), abs=0.5)


def test_clean_sweeps_stay_finite_and_strangers_are_not_rated():
    sweeps = [(number + 1, number, Tally(32, 0)) for number in range(12)]
    rated = BradleyTerry(["new"], [*sweeps, ("x", "y", Tally(3, 1))]).ratings(0)
    assert set(rated) == set(range(13))
    assert all(400 < rated[n + 1].elo - rated[n].elo < 1000 for n in range(12))


def test_the_intervals_hold_the_truth_95_times_in_100():
    random, hits = np.random.default_rng(0), []
    for _ in range(200):
        matches = [match(a, b, 16, random) for a, b in itertools.combinations(range(8), 2)]
        rated = BradleyTerry([], matches).ratings(0)
        hits += [abs(rated[n].elo - TRUE[n]) < rated[n].margin for n in range(1, 8)]
    assert 0.92 < np.mean(hits) < 0.98


def test_chosen_pairings_rate_everyone_more_closely_than_a_round_robin():
    random, players = np.random.default_rng(0), list(range(8))
    robin = [match(a, b, 4, random) for a, b in list(itertools.combinations(players, 2)) * 4]
    chosen = []
    for _ in robin:
        chosen.append(match(*BradleyTerry(players, chosen).most_informative(players, 4), 4, random))
    assert {player for each in chosen[:7] for player in each[:2]} == set(players)
    margins = [
        np.mean([each.margin for each in BradleyTerry([], matches).ratings(4).values()])
        for matches in (chosen, robin)
    ]
    assert margins[0] < 0.9 * margins[1]
