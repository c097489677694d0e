from types import SimpleNamespace

import numpy as np
import pytest

from kosumi.engine.rating import Sprt, Tally, expected_score
from kosumi.gtp.match.report import Report
from kosumi.native.board.rules import Colour


def pairs_of(random, score, blacks_edge):
    """Yields a tally after each further pair of games."""
    tally = Tally()
    while True:
        scores = [float(random.random() < score + edge) for edge in (blacks_edge, -blacks_edge)]
        for each in scores:
            tally.add(each)
        tally.pair(*scores)
        yield tally


@pytest.mark.parametrize(("score", "edge", "width"), [(0.5, 0, 1), (0.55, 0.4, 0.65), (0.9, 0, 1)])
def test_the_interval_of_pairs_is_narrower_only_where_it_still_holds_the_truth(score, edge, width):
    random = np.random.default_rng(0)
    matches = (pairs_of(random, score, edge) for _ in range(500))
    tallies = [next(tally for tally in match if tally.games == 100) for match in matches]
    paired = np.array([tally.interval() for tally in tallies])
    single = np.array([Tally(tally.wins, tally.losses).interval() for tally in tallies])
    assert 0.93 < np.mean((paired[:, 0] <= score) & (score <= paired[:, 1])) < 0.98
    assert np.diff(paired).mean() / np.diff(single).mean() == pytest.approx(width, abs=0.05)


@pytest.mark.parametrize("difference", [0, 60])
def test_the_sequential_test_on_pairs_seldom_errs_and_needs_few_games(difference):
    random, sprt = np.random.default_rng(0), Sprt(0, 60)
    matches = (pairs_of(random, expected_score(difference), 0.4) for _ in range(200))
    ends = [next(each for each in match if sprt.verdict(each) is not None) for match in matches]
    assert np.mean([sprt.verdict(tally) is (difference > 0) for tally in ends]) > 0.92
    assert np.mean([tally.games for tally in ends]) < 100  # Wald's test of single games needs 180.


@pytest.mark.parametrize(("colours", "pairs"), [(2, [0, 0, 1, 1, 0]), (1, [0] * 5)])
def test_a_report_pairs_games_that_end_in_any_order_but_not_handicap_games(colours, pairs):
    report = Report(("a", "b"))
    for index, score in [(2, 1), (1, 0), (4, 1), (0, 1), (3, 0.5)]:
        report.add(SimpleNamespace(index=index, colour=Colour(index % colours), score=score))
    assert report.tally.pentanomial == pairs
