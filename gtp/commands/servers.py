"""What KGS and CGOS send, beyond the standard commands."""

from kosumi.engine.go.rulesets import parse_rules
from kosumi.gtp.arguments import parse_colour, syntax_error
from kosumi.gtp.commands.thinking import play_a_move
from kosumi.gtp.figures import win_rate
from kosumi.gtp.session import Session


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
        return f"I am {session.preferences.name}, a program. Ask me during a game how it stands."
    found = session.last_decision.statistics
    return (
        f"At my last move I gave myself {win_rate(found.win):.0%}, and {found.score:+.1f} points."
    )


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
