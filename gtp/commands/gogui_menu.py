"""GoGui's analyze menu."""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.scoring import format_score
from kosumi.gtp.arguments import parse_boolean, parse_count, parse_seconds
from kosumi.gtp.figures import variation, win_rate
from kosumi.gtp.preferences import Preferences
from kosumi.gtp.session import Session
from kosumi.native.search.tree import MAX_VISITS

if TYPE_CHECKING:
    from kosumi.engine.search.analysis import SearchView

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


def policy(session: Session) -> str:
    analysis = _analyse(session, visits=1)
    shares = analysis.policy()
    labels = {move: f"{100 * p:.0f}" for move, p in enumerate(shares) if p >= SMALLEST_SHOWN}
    return _drawing(analysis, labels, int(shares.argmax()), f"Policy, %. Pass: {shares[-1]:.1%}")


def visits(session: Session) -> str:
    analysis = _analyse(session)
    branches = analysis.statistics().branches[:MOST_MOVES_SHOWN]
    labels = {branch.move: str(branch.visits) for branch in branches}
    return _drawing(analysis, labels, branches[0].move, _verdict(analysis))


def ownership(session: Session) -> str:
    analysis = _analyse(session)
    position = analysis.position
    blacks = position.to_move.sign * analysis.ownership(analysis.statistics()).mean
    rows = blacks.reshape(position.height, position.width).tolist()
    return "".join("\n" + " ".join(f"{owner:.2f}" for owner in row) for row in rows)


def best_variation(session: Session) -> str:
    analysis = _analyse(session)
    return " ".join(variation(analysis, analysis.statistics().branches[0]))


def score(session: Session) -> str:
    return _verdict(_analyse(session))


def parameter(session: Session, key: str | None = None, value: str | None = None) -> str | None:
    """List the parameters, or set one. A limit of 0 is the default."""
    preferences, player = session.preferences, session.player()
    if key is None:
        return _parameters(preferences, player.may_resign, asdict(player.search.settings))
    if value is None:
        raise KosumiError(f"syntax error: {key[:30]!a} lacks a value")
    if key == "visits":
        preferences.visits = min(parse_count(key, value), MAX_VISITS) or None
    elif key == "time":
        preferences.seconds = parse_seconds(key, value) or None
    elif key == "ponder":
        preferences.ponders = parse_boolean(key, value)
    elif key == "resign":
        player.may_resign = parse_boolean(key, value)
    else:
        from kosumi.engine.memory import reconfigure  # kept out of start-up

        reconfigure(player.search, player.search.settings.changed_by([f"{key}={value}"]))
    return None


def _parameters(preferences: Preferences, may_resign: bool, search: dict[str, float]) -> str:
    limits = {"visits": preferences.visits or 0, "time": preferences.seconds or 0}
    values = {**limits, "ponder": preferences.ponders, "resign": may_resign, **search}
    return "\n".join(
        f"[bool] {key} {value:d}" if isinstance(value, bool) else f"[string] {key} {value}"
        for key, value in values.items()
        if key != "kind"
    )


def _analyse(session: Session, visits: int | None = None) -> "SearchView":
    """For as long as a move would take without a clock."""
    from kosumi.engine.search.analysis import SearchView  # kept out of start-up

    search, position = session.player().search, session.position()
    limits = session.preferences.limits()
    search.run(
        position,
        replace(limits, visits=visits or limits.visits, is_interrupted=session.is_interrupted),
    )
    return SearchView(search, position)


def _verdict(analysis: "SearchView") -> str:
    found, sign = analysis.statistics(), analysis.position.to_move.sign
    best = found.branches[0]
    lead = format_score(round(sign * best.score, 1))
    return f"{lead}, Black wins {win_rate(sign * best.win):.0%}, {found.visits} visits"


def _drawing(analysis: "SearchView", labels: dict[int, str], best: int, caption: str) -> str:
    position = analysis.position
    points = {format_vertex(m, position): t for m, t in labels.items() if m != position.pass_move}
    lines = [f"TEXT {caption}", " ".join(["LABEL", *map(" ".join, points.items())])]
    if best != position.pass_move:
        lines.append(f"COLOR {BEST_COLOUR} {format_vertex(best, position)}")
    return "\n".join(lines)
