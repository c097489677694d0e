"""Judging moves, choosing lessons and explaining them, from searches that are made up."""

import numpy as np
import pytest

from kosumi.engine.go.coordinates import format_vertex, parse_vertex
from kosumi.engine.go.game import Game, Move
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.reviewing.analysis import Node
from kosumi.reviewing.explanation import SPREAD, explain
from kosumi.reviewing.findings import (
    Board,
    Explanation,
    Findings,
    Grade,
    Judgement,
    ScoredLine,
    Verdict,
)
from kosumi.reviewing.judge import judgement_of, searches_for
from kosumi.reviewing.lessons import Stake
from kosumi.reviewing.report import report
from tests.helpers import drawn

NOBODYS = np.zeros(361, np.int8)


def line(point, lead, visits=64):
    return ScoredLine((point,), lead, float(lead > 0), visits)


@pytest.fixture
def reviewed(bundled):
    def review(*moves, visits=64, result="", regions=None):
        """Each of Black's moves is its best point, and the leads after that and after the move."""
        judgements = []
        for number, (point, best, played) in enumerate(moves):
            lines = [line(point, best, visits), line(360, played, visits)]
            explanation = Explanation("So.", (0,), frozenset((regions or {}).get(number, ())))
            judgements.append(Judgement(Move(Colour.BLACK, 360), lines, False, explanation))
            judgements.append(Judgement(Move(Colour.WHITE, 359), [line(359, played)], True))
        start = Verdict([line(0, moves[0][1])], visits, NOBODYS)
        boards = [Board(NOBODYS, NOBODYS)] * (len(judgements) + 1)
        findings = Findings(Game(19, 19), start, boards, judgements, visits)
        return report(findings, ("", ""), bundled, result)

    return review


def fights(review):
    assert not review.white.lessons
    return [(lesson.number, lesson.numbers) for lesson in review.black.lessons]


def test_mistakes_in_one_place_are_one_lesson_and_each_is_still_a_mistake(reviewed):
    review = reviewed((40, 9, 5), (200, 9, 4), (42, 9, 2), (40, 9, 5), (300, 9, 9))
    assert fights(review) == [(5, [1, 5, 7]), (3, [3])]
    assert [move.number for move in review.moves if move.is_mistake] == [1, 3, 5, 7]


def test_mistakes_with_the_same_points_at_stake_are_one_lesson(reviewed):
    regions = {0: range(10), 1: range(4, 30), 2: range(100, 120)}
    review = reviewed((0, 9, 5), (9, 9, 4), (100, 9, 6), regions=regions)
    assert fights(review) == [(3, [1, 3]), (5, [5])]


def test_a_fight_neither_wanders_nor_outlasts_a_long_pause(reviewed):
    assert fights(reviewed((0, 9, 1), (2, 9, 4), (4, 9, 5))) == [(1, [1, 3]), (5, [5])]
    pause = [(200, 9, 9)] * 10
    assert fights(reviewed((0, 9, 1), *pause, (0, 9, 4))) == [(1, [1]), (23, [23])]


def test_the_largest_loss_comes_first_whatever_was_at_stake(reviewed):
    moves = (0, 60, 25), (50, 25, 5), (100, 2, -2), (150, -30, -70)
    lessons = reviewed(*moves, result="W+R").black.lessons
    assert [(lesson.loss, lesson.stake) for lesson in lessons] == [
        (40, Stake.LOST),
        (35, Stake.WON),
        (20, Stake.OPEN),
        (4, Stake.DECISIVE),
    ]


@pytest.mark.parametrize(
    ("result", "later", "stake"),
    [
        ("B+R", 0, Stake.OPEN),
        ("B+R", 20, Stake.OPEN),
        ("", 0, Stake.OPEN),
        ("", 20, Stake.DECISIVE),
        ("W+R", 0, Stake.DECISIVE),
    ],
)
def test_only_a_game_that_was_lost_is_decided_by_a_mistake(reviewed, result, later, stake):
    [lesson] = reviewed((0, 3, -3), *[(200, -3, -3)] * later, result=result).black.lessons
    assert lesson.stake == stake


def test_slight_mistakes_only_fill_a_short_list(reviewed):
    slight = [(60 * index, 9, 6.5) for index in range(5)]
    assert len(fights(reviewed(*slight))) == 3
    assert len(fights(reviewed(*[(point, 9, 5) for point, *_ in slight]))) == 5


def test_a_loss_that_was_hardly_searched_is_not_stated_as_fact(reviewed):
    assert not fights(reviewed((0, 9, -9), visits=2))
    rough, sure = (reviewed((0, 9, -9), visits=visits, result="W+R") for visits in (8, 64))
    assert (rough.is_rough, "short of time" in rough.certainty, sure.is_rough) == (
        True,
        True,
        False,
    )
    assert [
        (lesson.is_sure, lesson.explanation, lesson.points, lesson.stake)
        for lesson in rough.black.lessons + sure.black.lessons
    ] == [(False, "", [], Stake.OPEN), (True, "So.", ["A19"], Stake.DECISIVE)]


def test_a_jump_in_the_lead_that_no_move_accounts_for_gets_a_note(reviewed):
    review = reviewed((0, 9, -3), (100, -3, -3), (200, -18, -18))
    assert [move.number for move in review.moves if move.note] == [5]
    assert "15 points towards White" in review.moves[4].note


@pytest.mark.parametrize(
    ("loss", "visits", "grade"),
    [
        (1.5, 64, Grade.GOOD),
        (1.6, 64, Grade.UNSURE),
        (1.6, 10**4, Grade.BAD),
        (12, 64, Grade.BAD),
        (12, 8, Grade.UNSURE),
        (0.1, 8, Grade.UNSURE),
    ],
)
def test_a_move_is_bad_only_by_more_than_its_search_may_be_wrong(loss, visits, grade):
    lines = [line(0, 5, 10**4), line(1, 5 - loss, visits)]
    assert Judgement(Move(Colour.BLACK, 1), lines, False).grade_of(lines[1]) is grade


def test_a_move_is_not_bad_while_its_score_still_drifts_or_much_more_is_at_stake():
    def grade(guess, *others):
        judgement = Judgement(Move(Colour.BLACK, 1), [line(0, 5), guess, *others], False)
        return judgement.grade_of(guess)

    assert grade(line(1, 0)) is Grade.BAD
    assert grade(line(1, 0)._replace(drift=4)) is Grade.UNSURE
    assert grade(line(1, 0), line(2, -20)) is Grade.UNSURE


def searched(node, visits, *lines):
    node.verdict = Verdict(list(lines), visits, NOBODYS)


def test_the_searchs_own_choice_is_a_mistake_if_a_rival_holds_up_and_it_does_not():
    node = Node(Position(19, 19), 0, Colour.BLACK)
    searched(node, 64, line(5, 2, 60), line(6, 1, 3))
    searched(node.child(5), 64, line(9, -8))
    assert searches_for(node, 5, 64) == {node.child(6): 64}
    searched(node.child(6), 64, line(9, 1.5))
    judgement = judgement_of(node, 5)
    assert (judgement.best.move, judgement.loss, judgement.is_first_choice) == (6, 9.5, True)


def test_a_candidate_that_shines_in_a_short_search_is_searched_again_before_it_is_the_best():
    node = Node(Position(19, 19), 0, Colour.BLACK)
    searched(node, 64, line(5, 2, 60), line(6, 1, 2), line(7, 0, 1))
    for move, visits, lead in [(5, 64, 2), (7, 16, 9), (8, 64, -1)]:
        searched(node.child(move), visits, line(9, lead))
    judgement = judgement_of(node, 8)
    assert (judgement.best.move, judgement.loss) == (5, 3)
    assert searches_for(node, 8, 64) == {node.child(7): 64}


BOARD = drawn("""
    . . . . . . . . .
    . . . . . . . . .
    . . . . . . O O .
    . . . . . . . . .
    . . . . . . . . .
    O O O O . . . . .
    X X X O . . . . .
    . . X O . . . . .
    . . X O . . . . .
""")
CORNER = ["A3", "B3", "C3", "C2", "C1", "A2", "B2", "A1", "B1"]
WHITES = ["G7", "H7", "G8", "H8"]
SIDE = ["G2", "H2", "G3", "H3"]


def explained(played, best, *changes):
    """Each change is some points, with Black's ownership after the best move and the played."""
    ownerships = np.zeros((2, 81), np.int8)
    for points, *owned in changes:
        ownerships[:, [parse_vertex(point, BOARD) for point in points]] = np.array(owned)[:, None]
    loss = np.diff(ownerships.astype(int), axis=0).sum() / -100
    lines = [
        ScoredLine(tuple(parse_vertex(each, BOARD) for each in moves.split()), score, 0.5, 64)
        for moves, score in [(best, loss), (played, 0)]
    ]
    judgement = Judgement(Move(Colour.BLACK, lines[1].move), lines, False)
    text, points, _ = explain(BOARD, judgement, *ownerships)
    return text, {format_vertex(point, BOARD) for point in points}


def test_a_group_that_dies_is_named_with_the_reply_that_kills_it():
    assert explained("J9 B1", "B1", (CORNER, 95, -95)) == (
        "It is more urgent to play in the lower left. "
        "After J9 and White's B1, Black's group around B3 dies. With B1 instead, it lives.",
        set(CORNER[:5]),
    )


@pytest.mark.parametrize(
    ("best", "played", "text"),
    [
        (95, -50, "will probably die. With B1 instead, it lives."),
        (50, -10, "is in danger. With B1 instead, it should live."),
        (0, -90, "dies. With B1 instead, it has a better chance."),
        (95, 72, "Black gives up some of the area in the lower left."),
        (-72, -95, "White gets more of the area in the lower left."),
    ],
)
def test_a_sentence_is_no_firmer_than_the_ownership(best, played, text):
    assert text in explained("E2", "B1", (CORNER, best, played))[0]


def test_stones_that_could_be_captured_and_an_area_that_changes_hands():
    assert explained("F5 A9", "G6", (WHITES, 90, -90)) == (
        "After F5, White's 2 stones around G7 live. With G6 instead, they can be captured.",
        {"G7", "H7"},
    )
    assert explained("pass", "G3", (SIDE, 60, -60)) == (
        "After a pass, the area in the lower right goes mostly to White. "
        "With G3 instead, it is mostly Black's.",
        set(SIDE),
    )


def test_a_trade_is_mentioned_and_a_loss_with_no_place_is_given_none():
    text, _ = explained("G3", "B1", (CORNER, 95, -95), ([*SIDE, "J2", "J3"], -90, 90))
    assert text.endswith("What Black gains in the lower right is worth less.")
    everywhere = [format_vertex(point, BOARD) for point in range(81)]
    assert explained("E5", "E6", (everywhere, 5, 0)) == (f"{SPREAD}.", set())
