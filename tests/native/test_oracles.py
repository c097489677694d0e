"""The bitboards against rules that others wrote."""

import itertools
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sgfmill import boards

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.game import Move
from kosumi.engine.go.rulesets import RULESETS
from kosumi.engine.records.archives import contents_at
from kosumi.gtp.controller import EngineProcess
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Ko, Rules
from tests.helpers import gnugo, parse, random_game, shared, vertices


def signs(board):
    return [{"b": 1, "w": -1, None: 0}[stone] for row in board.board for stone in row]


def follow(board, colour, move):
    if move < board.side**2:
        board.play(*divmod(move, board.side), colour.letter.lower())


@pytest.mark.parametrize("side", range(2, 26))
def test_random_games_match_sgfmill(side):
    position, board = Position(side, side, Rules(Ko.SIMPLE, suicide=side % 2)), boards.Board(side)
    for colour, move in random_game(position, 2 * side**2 + 40, seed=side):
        follow(board, colour, move)
        assert position.stones().tolist() == signs(board)
    assert position.area().sum() == board.area_score()


@given(
    st.integers(2, 4),
    st.sampled_from([Ko.POSITIONAL, Ko.SITUATIONAL]),
    st.booleans(),
    st.integers(0, 999),
)
def test_superko_matches_a_list_of_all_boards(side, ko, suicide, seed):
    position, board = Position(side, side, Rules(ko, suicide=suicide)), boards.Board(side)

    def situation(board, to_move):
        return *signs(board), to_move if ko is Ko.SITUATIONAL else None

    seen = {situation(board, position.to_move)}
    for colour, move in random_game(position, 40, seed, pass_rate=0.1):
        follow(board, colour, move)
        seen.add(situation(board, position.to_move))
        for point, is_legal in enumerate(position.legal_moves()[:-1]):
            expected = not signs(board)[point]
            if expected:
                after = board.copy()
                follow(after, position.to_move, point)
                is_possible = signs(after)[point] or (suicide and signs(after) != signs(board))
                expected = is_possible and situation(after, colour) not in seen
            assert is_legal == bool(expected)


@given(st.integers(2, 25), st.integers(2, 25), st.integers(0, 999))
def test_a_rectangle_plays_like_its_transpose(width, height, seed):
    position, turned = Position(width, height), Position(height, width)
    for _, move in random_game(position, min(2 * width * height, 500), seed):
        row, column = divmod(move, width)
        turned.play(move if move == position.pass_move else column * height + row)
    for view in (Position.stones, Position.area, Position.pass_alive, Position.self_ataris):
        assert np.array_equal(view(position).reshape(height, width).T.ravel(), view(turned))


@pytest.mark.parametrize(("side", "suicide"), [(3, False), (5, True), (9, False), (19, False)])
def test_legal_moves_match_gnu_go(side, suicide):
    position = Position(side, side, Rules(Ko.SIMPLE, suicide=suicide))
    with closing(EngineProcess(gnugo() + ["--allow-suicide"] * suicide, timeout=30)) as oracle:
        oracle.ask(f"boardsize {side}")
        for colour, move in random_game(position, 700, seed=side):
            oracle.ask(f"play {colour.letter} {format_vertex(move, position)}")
            expected = oracle.ask(f"all_legal {position.to_move.letter}").split()
            assert vertices(position.legal_moves()[:-1], position) == set(expected)


def test_professional_games_match_sgfmill():
    for name, content in itertools.islice(contents_at(shared("games")), 0, 3000, 50):
        [record] = parse(content)
        game, board = record.replay(RULESETS["japanese"], 0), boards.Board(record.width)
        for step in record.steps:
            if isinstance(step, Move):
                follow(board, *step)
            else:
                for point, colour in step.changes.items():
                    follow(board, colour, point)
        assert game.position.stones().tolist() == signs(board), name
