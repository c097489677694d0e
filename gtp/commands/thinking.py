"""Commands that ask the player for a move or a judgement."""

from typing import TYPE_CHECKING

from kosumi.engine.go import scoring
from kosumi.engine.go.coordinates import format_vertex
from kosumi.gtp.arguments import parse_colour, syntax_error
from kosumi.gtp.session import Session
from kosumi.native.board.rules import Colour

if TYPE_CHECKING:
    from kosumi.engine.play.player import Decision

CANCELLED = "cancelled"
SHORTEST_COUNT = 1.0  # seconds; a wrong verdict costs more than a second does


def genmove(session: Session, colour: str) -> str:
    return play_a_move(session, parse_colour(colour))


def play_a_move(session: Session, colour: Colour, *, cleans_up: bool = False) -> str:
    start = session.now()
    session.game.check_room()
    decision = session.decide(colour, cleans_up=cleans_up)
    session.commit(colour, decision, start)
    return announce(session, decision)


def reg_genmove(session: Session, colour: str) -> str:
    return announce(session, session.decide(parse_colour(colour)))


def search(session: Session, colour: str, *, is_cancellable: bool = False) -> str:
    """For a client that will send the move back with `play`."""
    decision = session.decide(parse_colour(colour), is_cancellable=is_cancellable)
    if is_cancellable and session.inbox.has_news():
        return CANCELLED
    session.expect(parse_colour(colour), decision)
    return announce(session, decision)


def stop_pondering(session: Session) -> None:
    session.awaited_reply = None


def announce(session: Session, decision: "Decision") -> str:
    return "resign" if decision.resigns else format_vertex(decision.move, session.game.position)


def final_score(session: Session) -> str:
    position = session.position()
    result = scoring.format_score(session.player().result(position, _seconds(session)))
    if session.recorder and position.passes >= 2:
        session.recorder.note_result(session.game, result)
    return result


def final_status_list(session: Session, status: str) -> str:
    if status.lower() not in list(scoring.Status):
        raise syntax_error("status", status, "alive, seki or dead")
    position = session.position()
    dead = session.player().stones_to_remove(position, _seconds(session))
    return "\n".join(
        " ".join(format_vertex(point, position) for point in chain)
        for found, chain in scoring.statuses(position, dead)
        if found == status.lower()
    )


def _seconds(session: Session) -> float:
    """As long as for a move."""
    return max(session.limits(session.game.position.to_move).seconds, SHORTEST_COUNT)
