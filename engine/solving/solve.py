"""Asking about a group, or about a problem's own group."""

from collections.abc import Callable
from dataclasses import replace

from kosumi.engine.engine import Engine
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.grid import Points, union
from kosumi.engine.solving.answer import Answer, Reading, Status, answer_of
from kosumi.engine.solving.board import Board
from kosumi.engine.solving.groups import group_at_stake, group_of, host_of
from kosumi.engine.solving.problem_file import Diagram
from kosumi.engine.solving.question import Question, TimeLimit
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour

SECONDS = 10.0
MAIN_SHARE = 1 / 3  # A chain with this share of a group's stones is too large to give up.
SAFE = 0.5  # A chain with this ownership, whoever moves first, is taken to live with its group.
LIVING = (Status.ALIVE, Status.SEKI)
FOR_THE_OTHER_SIDE = {Status.DEAD: Status.ALIVE, Status.ALIVE: Status.DEAD}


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
    answer = _answer(engine, board, group, point, limit)
    if answer.status not in LIVING or chain == group or limit.is_past(1):
        return answer
    if not answer.proved and board.life(chain).min() > SAFE:
        return answer
    # A group lives if any of it does, which may not be the part that was asked about.
    own = _answer(engine, board, chain, point, limit.rest())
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
    return _answer(engine, board, group, stone, limit, diagram.position.to_move)


def _answer(
    engine: Engine,
    board: Board,
    group: Points,
    stone: int,
    limit: TimeLimit,
    to_play: Colour | None = None,
) -> Answer:
    readings = Question(engine, board, group, limit, to_play).readings()
    is_at_risk = any(reading.result not in LIVING for reading in readings.values())
    if is_at_risk and (host := host_of(board, group)):
        hosts = Question(engine, board, host, limit.rest()).readings()
        readings = {first: _with_host(readings[first], hosts[first]) for first in Colour}
    return answer_of(board.position, board.moves(group), stone, readings, to_play)


def _with_host(own: Reading, hosts: Reading) -> Reading:
    """Stones that can be captured are not dead if the group around them dies all the same."""
    mirrored = hosts._replace(result=FOR_THE_OTHER_SIDE.get(hosts.result, hosts.result))
    best = mirrored if mirrored.result.is_better_for_defender(own.result) else own
    is_proved = best.is_proved and (
        best.result is Status.ALIVE or (own.is_proved and hosts.is_proved)
    )
    return best._replace(is_proved=is_proved)
