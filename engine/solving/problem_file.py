"""What a problem's file says of it: the stones, who plays, and which group is at stake.

Only the colour of the solution's first move is looked at, so every answer comes from reading.
"""

import re
from contextlib import suppress
from typing import NamedTuple

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.game import Move, SetUp
from kosumi.engine.records.reader import Record, steps_by_node
from kosumi.engine.records.tree import MOVE_PROPERTIES, Node, RecordError, comment, simple_text
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour

MARKS = ("TR", "SQ", "CR", "MA")
LONGEST_SOLUTION = 60  # moves; a longer record is a game that began from a set-up position

_COLOUR = r"(?P<black>\bblack|黑|黒|흑)|\bwhite|白|백"
# "Black to play", "White's turn", and the same in Chinese, Japanese and Korean.
_TURN = re.compile(
    rf"(?:{_COLOUR})(?:\s+(?:to|plays|first)\b|'s\s+(?:turn|move)|\s*(?:先|番|선|차례))", re.I
)
_KILL = re.compile(r"\b(?:kill|capture)\b|[杀殺]|先\s*[黑黒白]死|잡|선\s*[흑백]사", re.I)
_LIVE = re.compile(
    r"\b(?:live|save)\b|先\s*[黑黒白]?\s*[活生]|做活|살[기리아]|선\s*[흑백]?활", re.I
)


class Diagram(NamedTuple):
    position: Position  # Its side to move is the one that the problem is set for.
    defender: Colour | None = None  # None if the file does not say whose group is at stake
    marked: tuple[int, ...] = ()


def diagram_of(record: Record, move: int | None = None, *, needs_problem: bool = True) -> Diagram:
    """Take the position after a move, by default a problem's start or else a game's end.

    If it `needs_problem`, a game is refused, unless a comment there says who is to play.
    """
    nodes = record.tree.nodes
    steps = list(steps_by_node(nodes, record.width, record.height))
    moves = [index for index, step in steps if isinstance(step, Move)]
    if move is not None and move > len(moves):
        raise KosumiError(f"there is no move {move}: the record has {len(moves)}")
    start = moves[0] if moves else len(nodes)
    is_set_up = len(moves) <= LONGEST_SOLUTION and any(
        isinstance(step, SetUp) and Colour.WHITE in step.changes.values()
        for index, step in steps
        if index <= start
    )
    asked = [number for number, at in enumerate(moves, 1) if _TURN.search(comment(nodes[at]))]
    if move is None:
        move = 0 if is_set_up else asked[0] if asked and needs_problem else len(moves)
    if needs_problem and not is_set_up and move not in asked:
        raise KosumiError("this file sets no problem, so name a stone of the group, such as C17")
    telling = [nodes[moves[move - 1]]] if move else nodes[: max(start, 1)]
    position = record.replay(before_move=move + 1).position
    text = "\n".join(f"{comment(node)}\n{simple_text(node, 'GN')}" for node in telling)
    if move == len(moves):  # No move follows to say whose turn it is.
        position.to_move = _turn(telling, text, position.to_move if move else Colour.BLACK)
    kills, lives = bool(_KILL.search(text)), bool(_LIVE.search(text))
    defender = None if kills == lives else position.to_move.opponent if kills else position.to_move
    return Diagram(position, defender, _marked(telling, record))


def _turn(nodes: list[Node], text: str, usual: Colour) -> Colour:
    for node in reversed(nodes):
        if (letter := simple_text(node, "PL")[:1].upper()) in MOVE_PROPERTIES:
            return MOVE_PROPERTIES[letter]
    if said := _TURN.search(text):
        return Colour.BLACK if said["black"] else Colour.WHITE
    return usual


def _marked(nodes: list[Node], record: Record) -> tuple[int, ...]:
    """Marks list their points as set-up stones do. One that is off the board is ignored."""
    points: list[int] = []
    for value in (value for node in nodes for name in MARKS for value in node.get(name, ())):
        with suppress(RecordError):
            for _, step in steps_by_node([{"AB": [value]}], record.width, record.height):
                points += step.changes if isinstance(step, SetUp) else ()
    return tuple(points)
