"""The proof-number solver, against an exhaustive search and against the depth-first solver."""

import random

import numpy as np
import pytest

from kosumi.engine.go.grid import Grid
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, IllegalMoveError
from kosumi.native.solver.problem import GroupProblem, Problem
from kosumi.native.solver.proof_numbers import ProofNumberSolver
from kosumi.native.solver.solver import Solver
from tests.engine.shapes import Exhaustive, every_shape, mask
from tests.helpers import random_game

BLACK, WHITE = Colour
STRAIGHT_THREE = "...OX/OOOOX/XXXXX"
BENT_FOUR = "XX.OX/XOOOX/.OXXX/OOXXX/XXXXX"
LARGE_CORNER = ".....OX/.....OX/.....OX/OOOOOOX/XXXXXXX"


def problem_of(picture, **terms):
    """All is inside but Black's wall, which holds the last point."""
    stones = np.array([["O.X".index(mark) - 1 for mark in row] for row in picture.split("/")])
    grid = Grid(*stones.shape[::-1])
    wall = list(grid.parts(grid.pack(stones > 0)))[-1]
    return GroupProblem(stones, ~grid.unpack(wall), stones < 0, WHITE, **terms)


def test_it_agrees_with_the_exhaustive_search():
    solver, shapes = ProofNumberSolver(100_000), list(every_shape())
    shapes = [shape for shape in shapes if len(shape.empty | shape.intruders) < 6]
    for shape in random.Random(0).sample(shapes, 25):
        inside = mask(set().union(*shape[1:4]))
        problem = GroupProblem(shape.stones(), inside, mask(shape.group), WHITE)
        plain, with_threats = Exhaustive(shape), Exhaustive(shape, BLACK)
        for first in Colour:
            found = [
                solver.succeeds(problem._replace(**terms), first)
                for terms in ({}, {"needs_eyes": True}, {"ko_threats": 5, "ko_winner": BLACK})
            ]
            true = plain.is_captured, plain.has_two_eyes, with_threats.is_captured
            assert found == [method(first) for method in true], shape.name


def test_repetitions_do_not_mislead_it():
    """Play on a whole tiny board is full of cycles, and one table serves every problem."""
    solver, other, results = ProofNumberSolver(100_000), Solver(100_000), []
    for seed in range(60):
        position = Position(3 + seed % 2, 2)
        list(random_game(position, 4 + seed % 5, seed))
        stones = position.stones().reshape(2, -1)
        everywhere = np.ones_like(stones, bool)
        for first in Colour:
            results.append(other.succeeds(Problem(stones, everywhere, BLACK, stones < 0), first))
            problem = GroupProblem(stones, everywhere, stones < 0, WHITE)
            assert solver.succeeds(problem, first) == results[-1], seed
    assert set(results) == {True, False}


def test_it_reads_on_from_a_line():
    solver, problem = ProofNumberSolver(1000), problem_of(STRAIGHT_THREE)
    assert [solver.succeeds(problem, BLACK, [move]) for move in range(3)] == [False, True, False]
    assert solver.succeeds(problem, WHITE, [15])  # a pass
    with pytest.raises(IllegalMoveError):
        solver.succeeds(problem, BLACK, [1, 1])


def test_ko_threats_do_not_save_a_group_that_can_only_wait():
    problem = problem_of(BENT_FOUR, ko_threats=5, ko_winner=WHITE)
    solver = ProofNumberSolver(10_000)
    assert solver.succeeds(problem, BLACK)
    assert not solver.succeeds(problem, BLACK, [2, 10])  # Black began the ko too soon.


def test_it_gives_up_when_it_is_full_or_is_told_to():
    problem = problem_of(LARGE_CORNER, needs_eyes=True)
    assert ProofNumberSolver(50).succeeds(problem, BLACK) is None
    assert ProofNumberSolver(10**6, lambda: True).succeeds(problem, BLACK) is None


def test_an_exception_in_the_callback_leaves_it_sound():
    def use_again():
        return solver.succeeds(problem_of(STRAIGHT_THREE), BLACK)

    solver = ProofNumberSolver(10_000, use_again)
    with pytest.raises(RuntimeError, match="already searching"):
        solver.succeeds(problem_of(LARGE_CORNER, needs_eyes=True), BLACK)
    assert use_again()


def test_too_large_an_enclosure_is_refused():
    everywhere = np.ones((9, 9), bool)
    with pytest.raises(ValueError, match="at most 64"):
        ProofNumberSolver(10).succeeds(
            GroupProblem(everywhere, everywhere, everywhere, BLACK), WHITE
        )
