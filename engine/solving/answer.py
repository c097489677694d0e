"""What is found about a group, and the words for it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.points import without_history
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, IllegalMoveError

LONGEST_LINE = 9  # moves, so that a diagram can number each with one digit
MOST_NAMED = 3  # A verdict names no more moves than this for each side.

Moves = tuple[int, ...]


class Status(StrEnum):
    ALIVE = "alive"
    DEAD = "dead"
    SEKI = "seki"
    KO = "ko"
    UNSETTLED = "unsettled"

    def is_better_for_defender(self, other: "Status") -> bool:
        return RESULTS.index(self) < RESULTS.index(other)


# Play ends in one of these. The attacker prefers the later ones.
RESULTS = (Status.ALIVE, Status.SEKI, Status.KO, Status.DEAD)
_ATTACKS = dict(zip(RESULTS, ("cannot kill", "makes a seki", "gets a ko", "kills"), strict=True))
_DEFENCES = dict(zip(RESULTS, ("lives", "lives in seki", "gets a ko", "cannot live"), strict=True))
_BEST_TRY = "'s best try is"


class Reading(NamedTuple):
    """What happens when one side moves first."""

    result: Status
    moves: Moves = ()  # These first moves get that result, the best first.
    line: Moves = ()
    is_proved: bool = False


@dataclass(frozen=True)
class Line:
    first: Colour  # The colours then alternate.
    moves: Moves
    result: Status
    caption: str


@dataclass(frozen=True)
class Answer:
    status: Status
    proved: bool
    colour: Colour  # the group's owner
    stones: tuple[int, ...]
    # Both lists are empty if it does not matter who moves first, but for a problem's best try.
    attack: Moves
    defence: Moves
    lines: tuple[Line, ...]  # In the first the attacker begins, and in the second the defender.
    verdict: str

    def as_json(self, position: Position) -> dict[str, object]:
        """Name the points as GTP does."""

        def named(moves: tuple[int, ...]) -> list[str]:
            return [format_vertex(move, position) for move in moves]

        return {
            "status": self.status.value,
            "attack": named(self.attack),
            "defence": named(self.defence),
            "proved": self.proved,
            "colour": self.colour.name.lower(),
            "stones": named(self.stones),
            "verdict": self.verdict,
            "lines": [
                {
                    "first": line.first.name.lower(),
                    "moves": named(line.moves),
                    "result": line.result.value,
                    "caption": line.caption,
                }
                for line in self.lines
            ],
        }


def answer_of(
    position: Position,
    stones: Moves,
    stone: int,
    readings: dict[Colour, Reading],
    to_play: Colour | None,
) -> Answer:
    """Join the readings for each side moving first. The verdict names the group by a `stone`."""
    colour = Colour.BLACK if position.stones()[stone] > 0 else Colour.WHITE
    attack, defence = _reconciled(readings[colour.opponent], readings[colour])
    is_proved, status = attack.is_proved and defence.is_proved, _status(attack, defence)
    is_settled = attack.result is defence.result and status is not Status.KO
    lines, points, advice = [], [], []
    for first, reading in ((colour.opponent, attack), (colour, defence)):
        name = first.name.title()
        deed = (_DEFENCES if first is colour else _ATTACKS)[reading.result]
        is_hopeless = reading.result is worst_result(first, colour)
        is_listed = not (is_settled or is_hopeless) or (first is to_play and not is_proved)
        points.append(reading.moves if is_listed else ())
        line = _legal_part(position, first, reading.line) if is_listed or is_hopeless else ()
        caption = f"plays first and {deed}" if line or is_hopeless else "need not play"
        lines.append(Line(first, line, reading.result, f"{name} {caption}"))
        if names := " or ".join(format_vertex(move, position) for move in points[-1][:MOST_NAMED]):
            advice.append(f"{name}{_BEST_TRY if is_hopeless else f' {deed} with'} {names}")
    subject = f"{colour.name.lower()} {'group' if stones[1:] else 'stone'}"
    state = f"in {status}" if status in (Status.SEKI, Status.KO) else status
    verdict = f"The {subject} at {format_vertex(stone, position)} is {state}"
    verdict += ", whoever plays first" * is_settled + (f": {', and '.join(advice)}" * bool(advice))
    return Answer(
        status, is_proved, colour, stones, points[0], points[1], tuple(lines), f"{verdict}."
    )


def _reconciled(attack: Reading, defence: Reading) -> tuple[Reading, Reading]:
    """The defender may pass, so if he seems to do worse by moving first, a search has erred."""
    if not attack.result.is_better_for_defender(defence.result):
        return attack, defence
    if defence.is_proved:
        return Reading(defence.result, attack.moves), defence
    return attack, Reading(attack.result, defence.moves)


def worst_result(mover: Colour, defender: Colour) -> Status:
    return Status.DEAD if mover is defender else Status.ALIVE


def _status(attack: Reading, defence: Reading) -> Status:
    if Status.KO in (attack.result, defence.result):
        return Status.KO
    is_unsettled = attack.result is Status.DEAD and defence.result is not Status.DEAD
    return Status.UNSETTLED if is_unsettled else attack.result


def _legal_part(position: Position, first: Colour, line: Moves) -> Moves:
    """A line is read with the outside filled in, so a move of it may not fit the real board."""
    position = without_history(position, first)
    for ply, move in enumerate(line):
        try:
            position.play(move)
        except IllegalMoveError:
            return line[:ply]
    return line
