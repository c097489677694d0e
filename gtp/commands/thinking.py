"""Commands that ask the engine for a move or a judgement, and those of KGS and CGOS."""

from typing import TYPE_CHECKING

from kosumi.engine.go import scoring
from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.rulesets import parse_rules
from kosumi.gtp.protocol import parse_colour, syntax_error
from kosumi.gtp.session import Session
from kosumi.native.board.rules import Colour

if TYPE_CHECKING:
    from kosumi.engine.engine import Decision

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
    """Choose a move for a client that will send it back with `play`."""
    decision = session.decide(parse_colour(colour), is_cancellable=is_cancellable)
    if is_cancellable and session.inbox.has_news():
        return CANCELLED
    session.expect(parse_colour(colour), decision)
    return announce(session, decision)


def stop_pondering(session: Session) -> None:
    session.awaited_reply = None


def announce(session: Session, decision: "Decision") -> str:
    return "resign" if decision.resigns else decision.result.vertices(decision.chosen)[0]


def final_score(session: Session) -> str:
    position = session.game.position
    result = scoring.format_score(session.engine().expected_score(position, _seconds(session)))
    if session.recorder and position.passes >= 2:
        session.recorder.note_result(session.game, result)
    return result


def final_status_list(session: Session, status: str) -> str:
    if status.lower() not in list(scoring.Status):
        raise syntax_error("status", status, "alive, seki or dead")
    position = session.game.position
    dead = session.engine().count(position, _seconds(session)).dead
    return "\n".join(
        " ".join(format_vertex(point, position) for point in chain)
        for found, chain in scoring.statuses(position, dead)
        if found == status.lower()
    )


def _seconds(session: Session) -> float:
    """A count may take as long as a move."""
    return max(session.limits(session.game.position.to_move).seconds, SHORTEST_COUNT)


def kgs_rules(session: Session, name: str, *_: str) -> None:
    session.set_rules(parse_rules("chinese-kgs" if name.lower() == "chinese" else name))


def genmove_cleanup(session: Session, colour: str) -> str:
    return play_a_move(session, parse_colour(colour), cleans_up=True)


def game_over(session: Session, *_: str) -> None:
    """Stop thinking, but keep the board: an adjourned game may resume."""
    session.awaited_reply = None


def chat(session: Session, kind: str, name: str, *_: str) -> str:
    """The answer never repeats what was said, as it is posted for others to read."""
    if kind.lower() not in ("game", "private"):
        raise syntax_error("kind", kind, "game or private")
    if session.last_decision is None:
        return f"I am {session.name}, a program. Ask me during a game how it stands."
    found = session.last_decision.result.root
    return f"At my last move I gave myself {found.win_rate:.0%}, and {found.score:+.1f} points."


def opponent_name(session: Session, name: str, *more: str) -> None:
    if session.recorder:
        session.recorder.opponent = " ".join([name, *more])


def opponent_rating(session: Session, rating: str) -> None:
    if session.recorder:
        session.recorder.opponents_rating = rating


def cgos_game_over(session: Session, *result: str) -> None:
    game_over(session)
    if session.recorder and result:
        session.recorder.note_result(session.game, " ".join(result))
