"""Enclosed groups: the solver against an exhaustive search, and the verdicts that rest on it."""

import random
from collections import Counter
from functools import cache

import numpy as np
import pytest

from kosumi.engine.go.life import Fate, prove
from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.go.scoring import statuses
from kosumi.engine.network.evaluator import Evaluator
from kosumi.engine.play.adjudication import adjudicate
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.native.solver.problem import Problem
from kosumi.native.solver.solver import Solver
from tests.engine.misreading import Misreading
from tests.engine.shapes import SIDE, Exhaustive, every_shape, mask
from tests.helpers import drawn, vertices

# The stones inside go with the group: alive if it dies, dead if it lives.
INTRUDERS = {"dead": "alive", "alive": "dead", "seki": "seki"}
BENT_FOUR = """
    X X . O X . X .
    X O O O X X X X
    . O X X X . X .
    O O X . X X X X
    X X X X X X X X
"""
SEKI = """
    O O O O O O O O
    O O O O O O O .
    X X X X X X O O
    . O O O . X O .
"""


@cache
def sample(count):
    """Every bent four in the corner, and a seeded choice of the rest, with few of the largest."""
    shapes = list(every_shape())
    random.Random(0).shuffle(shapes)
    shapes.sort(key=lambda shape: not shape.name.startswith("bent four, corner"))
    large = [shape for shape in shapes if "six" in shape.name]
    return [shape for shape in shapes if "six" not in shape.name][: count - 30] + large[:30]


def true_status(shape):
    search = Exhaustive(shape)
    if search.is_captured(Colour.WHITE):
        can_start_a_ko = Exhaustive(shape, Colour.WHITE).has_two_eyes(Colour.WHITE)
        return "ko" if can_start_a_ko else "dead"
    if search.is_captured(Colour.BLACK):
        return "unsettled"
    return "alive" if search.has_two_eyes(Colour.BLACK) else "seki"


def check_verdicts(shapes, networks):
    counts = Counter()
    for shape in shapes:
        position = Position(SIDE, SIDE, RULESETS["japanese"])
        position.set_up(shape.stones(), Colour.BLACK)
        counts[expected := true_status(shape)] += 1
        for network in networks:
            found = np.full(SIDE * SIDE, "", object)
            for status, chain in statuses(position, adjudicate(position, network).dead):
                found[chain] = status.value
            group, intruders = (set(found[mask(part).ravel()]) for part in shape[1:3])
            if expected == "unsettled":
                assert "dead" not in group, shape.name
            elif expected != "ko":
                assert group == {expected}, shape.name
                assert intruders <= {INTRUDERS[expected]}, shape.name
    return counts


@pytest.mark.slow
def test_each_generated_shape_gets_its_true_status(bundled):
    counts = check_verdicts(sample(530), [Evaluator(bundled), None])
    assert sum(counts[status] for status in INTRUDERS) >= 300
    assert min(counts[status] for status in INTRUDERS) >= 15


def test_a_few_generated_shapes_get_their_true_status(bundled):
    assert (
        check_verdicts(sample(440)[:400:16], [Evaluator(bundled), None]).keys() >= INTRUDERS.keys()
    )


@pytest.mark.parametrize("ko_winner", [None, *Colour])
def test_the_solver_agrees_with_the_exhaustive_search_whoever_wins_kos(ko_winner):
    solver = Solver(10_000)
    for shape in sample(440)[:45]:
        search, inside = Exhaustive(shape, ko_winner), mask(set().union(*shape[1:4]))
        prey = mask(shape.group)
        problem = Problem(shape.stones(), inside, Colour.BLACK, prey, ko_winner=ko_winner)
        for first in Colour:
            assert solver.succeeds(problem, first) == search.is_captured(first), shape.name


def test_the_solver_finds_the_vital_point_and_knows_when_it_has_not_read_enough():
    stones = drawn(". . . O X\nO O O O X\nX X X X X\n. . . . .").stones().reshape(4, 5)
    inside = np.zeros((4, 5), bool)
    inside[:2, :4] = True
    problem = Problem(stones, inside, Colour.BLACK, prey=stones < 0)
    assert Solver(1000).outcomes(problem, Colour.BLACK) == {0: False, 1: True, 2: False}
    assert Solver(1000).outcomes(problem, Colour.WHITE) == {0: True, 1: False, 2: True}
    assert Solver(2).succeeds(problem, Colour.BLACK) is None


@pytest.mark.parametrize(
    ("stones", "inside"), [((9, 9), (9, 9)), ((3, 3), (2, 2)), ((4,), (4,)), ((2, 2, 2), (8,))]
)
def test_a_malformed_problem_is_refused(stones, inside):
    problem = Problem(np.zeros(stones, np.int8), np.ones(inside, bool), Colour.BLACK, eyes=2)
    with pytest.raises(ValueError, match=r"at most 64|reshape|dimensions"):
        Solver(10).succeeds(problem, Colour.BLACK)


def fates(picture, presumed_dead=()):
    position = drawn(picture)
    dead = np.isin(np.arange(position.pass_move), presumed_dead)
    return {
        vertex: proof.fate
        for proof in prove(position, dead, np.inf)
        for vertex in vertices(proof.stones, position)
    }


def test_bent_four_is_told_from_a_plain_death():
    assert fates(BENT_FOUR)["B4"] is Fate.BENT_FOUR
    assert fates(". . O X . X .\nO O O X X X X\nX X X X . X .")["A2"] is Fate.DEAD


def test_a_group_that_can_start_a_ko_for_its_life_is_not_dead():
    picture = """
        X . . O O X . X
        . X O O X X X .
        . O O X X . X X
        O O X X . X X .
        X X X . X X . X
    """
    stones = drawn(picture).stones().reshape(5, 8)
    inside = np.add.outer(np.arange(5), np.arange(8)) < 5
    problem = Problem(stones, inside, Colour.BLACK, prey=stones < 0)
    assert Solver(10_000).succeeds(problem, Colour.WHITE)  # with no ko threats
    assert "A2" not in fates(picture)


def test_no_death_is_proved_against_a_wall_that_may_be_dead():
    picture = "\n".join([". . O X" + " ." * 6, "O O O X" + " ." * 6, "X X X X" + " ." * 6])
    assert fates(picture)["A2"] is Fate.DEAD
    assert "A2" not in fates(picture, presumed_dead=[3])


def test_a_proof_overrides_the_network(bundled):
    position, all_alive = drawn(BENT_FOUR), Misreading(bundled, lambda now: now.stones())
    assert np.array_equal(adjudicate(position, all_alive).dead, position.stones() < 0)


@pytest.mark.parametrize(("rules", "is_dead"), [("japanese", True), ("chinese", False)])
def test_a_seki_elsewhere_saves_bent_four_only_where_ko_threats_count(bundled, rules, is_dead):
    position = drawn(BENT_FOUR.rstrip() + SEKI, rules=RULESETS[rules])
    dead = vertices(adjudicate(position, Evaluator(bundled)).dead, position)
    assert dead == ({"D9", "B8", "C8", "D8", "B7", "A6", "B6"} if is_dead else set())
