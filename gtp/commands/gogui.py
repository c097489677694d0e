"""GoGui's set-up commands, its interrupts and its analyze menu."""

import os
import signal
from collections.abc import Sequence
from dataclasses import replace

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import format_vertex, parse_vertex
from kosumi.engine.go.game import Move, SetUp
from kosumi.engine.go.scoring import format_score
from kosumi.engine.params import SETTINGS
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.result import Detail, SearchResult
from kosumi.engine.values import NONE
from kosumi.gtp.commands.board import apply
from kosumi.gtp.commands.katago import set_parameter
from kosumi.gtp.protocol import parse_colour, parse_count
from kosumi.gtp.session import Session
from kosumi.native.board.rules import Colour
from kosumi.native.search.statistics import win_rate

MENU = """\
gfx/Policy/kosumi-policy
gfx/Visits/kosumi-visits
dboard/Ownership/kosumi-ownership
var/Best Variation/kosumi-variation
string/Score Estimate/kosumi-score
param/Parameters/kosumi-param
plist/Dead Stones/final_status_list dead
string/Final Score/final_score"""
SMALLEST_SHOWN = 0.005  # of the policy
MOST_MOVES_SHOWN = 20
BEST_COLOUR = "#40c0ff"


def setup(session: Session, *colours_and_vertices: str) -> None:
    moves, position = _moves(session, colours_and_vertices), session.game.position
    if any(move.point == position.pass_move for move in moves):
        raise KosumiError("a pass is not a point to set a stone on")
    apply(session.game, SetUp({point: colour for colour, point in moves}, position.to_move))


def setup_player(session: Session, colour: str) -> None:
    session.game.set_turn(parse_colour(colour))


def play_sequence(session: Session, *colours_and_vertices: str) -> None:
    moves, trial = _moves(session, colours_and_vertices), session.game.copy()
    for game in (trial, session.game):  # all or nothing
        for move in moves:
            apply(game, move)


def undo_moves(session: Session, moves: str = "1") -> None:
    count, trial = parse_count("moves", moves), session.game.copy()
    for game in (trial, session.game):
        for _ in range(count):
            game.undo()


def title(session: Session) -> str:
    return f"{session.name} {session.version}"


def accept_sigint(session: Session) -> str:
    """From now on the signal ends the thinking under way, and not the process."""

    def note(*_: object) -> None:
        session.was_signalled = True

    signal.signal(signal.SIGINT, note)
    return str(os.getpid())


def _moves(session: Session, words: Sequence[str]) -> list[Move]:
    if len(words) % 2:
        raise KosumiError("syntax error: expected pairs of a colour and a vertex")
    return [
        Move(parse_colour(colour), parse_vertex(vertex, session.game.position))
        for colour, vertex in zip(words[::2], words[1::2], strict=True)
    ]


def policy(session: Session) -> str:
    result = _analyse(session, visits=1)
    shares = result.policy
    labels = {move: f"{100 * p:.0f}" for move, p in enumerate(shares) if p >= SMALLEST_SHOWN}
    return _drawing(result, labels, int(shares.argmax()), f"Policy, %. Pass: {shares[-1]:.1%}")


def visits(session: Session) -> str:
    result = _analyse(session)
    labels = {info.move: str(info.visits) for info in result.moves[:MOST_MOVES_SHOWN]}
    return _drawing(result, labels, result.moves[0].move, _verdict(result))


def ownership(session: Session) -> str:
    result, position = _analyse(session), session.game.position
    assert result.ownership
    blacks = position.to_move.sign * result.ownership.mean
    rows = blacks.reshape(position.height, position.width).tolist()
    return "".join("\n" + " ".join(f"{owner:.2f}" for owner in row) for row in rows)


def best_variation(session: Session) -> str:
    result = _analyse(session)
    return " ".join(result.vertices(result.moves[0]))


def score(session: Session) -> str:
    return _verdict(_analyse(session))


def parameter(session: Session, key: str | None = None, value: str | None = None) -> str | None:
    """List the settings, or change one."""
    if key is None:
        params = session.engine().params
        return "\n".join(_parameter_line(name, getattr(params, name)) for name in SETTINGS)
    if value is None:
        raise KosumiError(f"syntax error: {key[:30]!a} lacks a value")
    set_parameter(session, key, value)
    return None


def _parameter_line(name: str, value: object) -> str:
    if isinstance(value, bool):
        return f"[bool] {name} {value:d}"
    text = value.name.lower() if isinstance(value, Colour) else value
    return f"[string] {name} {NONE if text in (None, '') else text}"


def _analyse(session: Session, visits: int | None = None) -> SearchResult:
    """Search for as long as a move would take without a clock."""
    engine = session.engine()
    limits = Limits.for_move(engine.params)
    limits = replace(limits, visits=visits or limits.visits, is_interrupted=session.is_interrupted)
    return engine.search(session.game.position, limits, detail=Detail(ownership=True))


def _verdict(result: SearchResult) -> str:
    best, sign = result.moves[0], result.position.to_move.sign
    lead = format_score(round(sign * best.score, 1))
    return f"{lead}, Black wins {win_rate(sign * best.win):.0%}, {result.root.visits} visits"


def _drawing(result: SearchResult, labels: dict[int, str], best: int, caption: str) -> str:
    position = result.position
    points = {format_vertex(m, position): t for m, t in labels.items() if m != position.pass_move}
    lines = [f"TEXT {caption}", " ".join(["LABEL", *map(" ".join, points.items())])]
    if best != position.pass_move:
        lines.append(f"COLOR {BEST_COLOUR} {format_vertex(best, position)}")
    return "\n".join(lines)
