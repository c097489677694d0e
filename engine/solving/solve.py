"""Asking about a group, or about a problem's own group."""

from collections.abc import Callable
from dataclasses import replace

from kosumi.engine.engine import Engine
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.grid import union
from kosumi.engine.solving.answer import Answer, Status
from kosumi.engine.solving.board import Board
from kosumi.engine.solving.groups import group_at_stake, group_of
from kosumi.engine.solving.problem_file import Diagram
from kosumi.engine.solving.question import Question, TimeLimit
from kosumi.native.board.position import Position

SECONDS = 10.0
MAIN_SHARE = 1 / 3  # A chain with this share of a group's stones is too large to give up.
SAFE = 0.5  # A chain with this ownership, whoever moves first, is taken to live with its group.
LIVING = (Status.ALIVE, Status.SEKI)


def check_stone(position: Position, point: int) -> None:
    if not 0 <= point < position.pass_move:
        raise KosumiError("name a point on the board")
    if not position.stones()[point]:
        raise KosumiError(f"there is no stone at {format_vertex(point, position)}")


def solve_group(
    engine: Engine,
    position: Position,
    point: int,
    seconds: float = SECONDS,
    is_interrupted: Callable[[], bool] = lambda: False,
) -> Answer:
    """Read the group that has a stone on the point. It ends early if the answer is clear."""
    check_stone(position, point)
    limit, board = TimeLimit(seconds, is_interrupted), Board(engine, position)
    chain = board.chain_at(point)
    group = group_of(board, chain)
    answer = Question(engine, board, group, limit).answer(point)
    if answer.status not in LIVING or chain == group or limit.is_past(1):
        return answer
    if not answer.proved and board.life(chain).min() > SAFE:
        return answer
    # A group lives if any of it does, which may not be the part that was asked about.
    own = Question(engine, board, chain, limit.rest()).answer(point)
    if chain.bit_count() >= MAIN_SHARE * group.bit_count():
        return replace(answer, proved=answer.proved and own.proved) if own.status in LIVING else own
    if own.status in LIVING:
        return answer
    stones = "that stone" if chain.bit_count() == 1 else f"those {chain.bit_count()} stones"
    return replace(answer, verdict=f"{answer.verdict} It may have to give up {stones}.")


def solve_problem(
    engine: Engine,
    diagram: Diagram,
    seconds: float = SECONDS,
    is_interrupted: Callable[[], bool] = lambda: False,
) -> Answer:
    """Find the group that a problem is about, and read it."""
    limit, board = TimeLimit(seconds, is_interrupted), Board(engine, diagram.position)
    group = group_at_stake(board, diagram.defender, union(map(board.point, diagram.marked)))
    stone = board.moves(max(board.grid.parts(group), key=int.bit_count))[0]
    return Question(engine, board, group, limit, diagram.position.to_move).answer(stone)
