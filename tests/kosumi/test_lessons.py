"""Choosing lessons and visits, apart from any search."""

import pytest

from kosumi.engine.go.game import Game, Move
from kosumi.native.board.rules import Colour
from kosumi.reviewing.findings import Findings, Judgement, ScoredLine
from kosumi.reviewing.lessons import Stake, lessons_for
from kosumi.reviewing.reviewer import Budget, Effort


def blacks_lessons(*moves, is_studied=True):
    """Each of Black's moves is its best point, and the leads after that and after the move."""

    def line(point, lead):
        return ScoredLine((point,), lead, float(lead > 0), 10)

    judgements = []
    for point, best, played in moves:
        lines = [line(point, best), line(360, played)]
        judgements.append(Judgement(Move(Colour.BLACK, 360), lines, False, is_studied))
        judgements.append(Judgement(Move(Colour.WHITE, 359), [line(359, played)], True))
    findings = Findings(Game(19, 19), None, [], judgements, 10)
    assert not lessons_for(Colour.WHITE, findings)
    return [(run.gravest, run.indices, run.stake) for run in lessons_for(Colour.BLACK, findings)]


def test_moves_that_miss_one_point_are_one_lesson():
    lessons = blacks_lessons((40, 9, 5), (200, 9, 4), (41, 9, 2), (40, 9, 5))
    assert [run[:2] for run in lessons] == [(4, [0, 4, 6]), (2, [2])]


def test_the_mistake_that_decided_the_game_outranks_larger_ones():
    lessons = blacks_lessons((0, 60, 25), (50, 25, 5), (100, 2, -2), (150, -30, -70))
    assert [run[2] for run in lessons] == [Stake.DECISIVE, Stake.OPEN, Stake.WON, Stake.LOST]


def test_slight_mistakes_only_fill_a_short_list_and_unstudied_ones_never_do():
    slight = [(50 * index, 9, 6.5) for index in range(5)]
    assert len(blacks_lessons(*slight)) == 3
    assert len(blacks_lessons(*[(point, 9, 5) for point, *_ in slight])) == 5
    assert not blacks_lessons((0, 9, -9), is_studied=False)


def test_visits_follow_the_networks_speed_and_the_time_left(monkeypatch):
    now = [0]
    monkeypatch.setattr("kosumi.engine.timing.now", lambda: now[0])
    slow, fast, set_visits = (
        Budget(*terms)
        for terms in [(Effort(), 200, 30), (Effort(), 200, 10**4), (Effort(7), 200, 0)]
    )
    assert (slow.first_visits, fast.first_visits, set_visits.first_visits) == (8, 100, 7)
    assert Budget(Effort(minutes=30), 200, 30).first_visits > 70
    now[0] = 60
    slow.spend(1800)
    assert 60 + 100 * slow.visits_for(100) / 30 == pytest.approx(165, abs=4)
    now[0] = 170
    assert (slow.affords(1, 1), set_visits.affords(10**6, 10**6)) == (False, True)
