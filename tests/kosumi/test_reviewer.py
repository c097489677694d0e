"""The progressive review, and questions about any move, on a clock that counts evaluations."""

import copy
import json
from dataclasses import asdict

import pytest

import kosumi
from kosumi.engine.go.coordinates import parse_vertex
from kosumi.engine.network.evaluator import Batch
from kosumi.engine.network.runtime import Network
from kosumi.native.board.rules import IllegalMoveError
from kosumi.reviewing.judge import judge_move
from kosumi.reviewing.report import report, summary
from kosumi.reviewing.reviewer import Effort, Reviewer
from tests.helpers import drawn, engine_of, plain_network, played

RATE = 30  # evaluations a second, as from a large network
RECORD = "(;SZ[7]KM[9];B[dd];W[de];B[ce];W[aa];B[ee];W[cd])"


@pytest.fixture(autouse=True)
def evaluations(monkeypatch):
    counts, run = [], Batch.run

    def run_and_count(batch, count):
        counts.append(count)
        run(batch, count)

    monkeypatch.setattr(Batch, "run", run_and_count)
    monkeypatch.setattr("kosumi.engine.timing.now", lambda: sum(counts) / RATE)
    return counts


def started(network, effort, record=RECORD, **settings):
    game = kosumi.Game.from_sgf(record)._core
    return Reviewer(engine_of(network, **settings), effort).start(game)


def finished(run, network):
    while not run.is_finished:
        run.step()
    return report(run.findings(), ("", ""), network)


def test_the_first_graph_costs_one_evaluation_a_position_and_then_sharpens(bundled, evaluations):
    run = started(bundled, Effort(visits=2))
    assert (run.findings(), run.first_look, evaluations) == (None, 0, [])
    run.step()
    first = run.findings()
    kept, early = copy.deepcopy(first.judgements), report(first, ("", ""), bundled)
    assert (sum(evaluations), len(first.boards), run.first_look) == (7, 7, 1)
    assert (early.is_finished, early.is_rough, early.white.lessons) == (False, True, [])
    assert not any(move.is_sure or move.explanation for move in early.moves)
    last = finished(run, bundled)
    assert (last.is_finished, last.progress, last.visits >= 2) == (True, 1, True)
    assert 4 in last.white.lessons[0].numbers
    assert last.moves[last.white.lessons[0].number - 1].visits >= 32
    assert first.judgements == kept
    run.search_longer()
    assert finished(run, bundled).visits >= 4


def test_a_step_stops_promptly_and_the_review_still_ends(bundled, evaluations):
    run, spent = started(bundled, Effort(visits=1)), []
    while not run.is_finished:
        before = sum(evaluations)
        run.step(lambda before=before: sum(evaluations) >= before + 2)
        spent.append((sum(evaluations) - before) / RATE)
    assert 0 < max(spent) <= 0.3
    assert run.findings().judgements[3].is_sure


def test_a_review_keeps_to_its_time_and_says_if_that_was_too_short(bundled, evaluations):
    review = finished(started(bundled, Effort(minutes=0.02)), bundled)
    assert 1 <= sum(evaluations) / RATE <= 1.5
    assert (review.is_finished, review.is_rough) == (True, True)
    assert summary(review)[-1].startswith("This review was short of time")


def test_a_question_gets_a_quick_answer_and_then_better_ones(bundled, evaluations):
    position = played("E5 C3")
    answers = judge_move(engine_of(bundled), position, parse_vertex("A1", position), most_visits=32)
    first = next(answers)
    assert (sum(evaluations) <= 10, first.grade, first.explanation) == (True, "unsure", "")
    *_, last = answers
    assert (last.visits, last.grade, last.played_line[0]) == (32, "bad", "A1")
    assert last.loss > 5
    assert last.better_line[0] == last.better != "A1"
    with pytest.raises(IllegalMoveError, match="occupied"):
        next(judge_move(engine_of(bundled), position, parse_vertex("E5", position)))
    assert not list(judge_move(engine_of(bundled), position, 0, lambda: True))


def test_a_question_about_the_games_own_move_gets_the_reviews_answer(bundled, evaluations):
    run = started(bundled, Effort(visits=2))
    reviewed, before = finished(run, bundled).moves[3], sum(evaluations)
    position = kosumi.Game.from_sgf(RECORD, moves=3)._core.position
    answer = next(run.judge_move(position, 0))
    assert (answer.loss, answer.explanation) == (reviewed.loss, reviewed.explanation)
    assert sum(evaluations) == before


def test_a_group_that_is_left_to_die_is_said_to_die(bundled):
    position = drawn(
        """
        . . . O X . . . .
        . O . O X . X . .
        . . . O X . . . .
        . O . O X . X . .
        . . . O X . . . .
        O O O O O X . . .
        X X X X O X . X .
        . . . X O X . . .
        X X X X O X . . .
        """,
        komi=7.5,
    )
    *_, answer = judge_move(
        engine_of(bundled), position, parse_vertex("J9", position), most_visits=64
    )
    assert (answer.better, answer.played_line[1]) == ("B2", "B2")
    assert "Black's group around" in answer.explanation
    assert "dies. With B2 instead, it lives." in answer.explanation
    assert len(answer.points) == 9


def test_the_json_keeps_the_keys_of_version_one_and_has_no_negative_zero(bundled):
    review = asdict(finished(started(bundled, Effort(visits=1)), bundled))
    move, player = review["moves"][0], review["white"]
    for record, keys in [
        (review, "version network warning visits black white moves"),
        (player, "name accuracy agreement mean_loss mean_loss_by_phase histogram lessons"),
        (player["lessons"][0], "number numbers move better loss stake"),
        (move, "number side move loss score win_rate phase is_first_choice alternatives"),
        (move["alternatives"][0], "move loss score win_rate visits variation"),
    ]:
        assert list(record)[: len(keys.split())] == keys.split()
    assert review["version"] == 1
    # A network with no score gives White a lead of zero, whose negative is Black's.
    plain = Network(plain_network())
    assert "-0.0" not in json.dumps(asdict(finished(started(plain, Effort(visits=2)), plain)))
