"""Commands that set the clocks."""

import math
from collections.abc import Callable

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.clock import TimeControl
from kosumi.gtp.protocol import (
    parse_colour,
    parse_count,
    parse_number,
    parse_seconds,
    syntax_error,
)
from kosumi.gtp.session import Session


def _canadian(main_time: str, period_time: str, period_stones: str) -> TimeControl:
    return TimeControl(
        parse_seconds("main time", main_time),
        parse_seconds("period time", period_time),
        parse_count("period stones", period_stones),
    )


def _byoyomi(main_time: str, period_time: str, periods: str) -> TimeControl:
    main, period = parse_seconds("main time", main_time), parse_seconds("period time", period_time)
    count = parse_count("periods", periods)
    return TimeControl(main, period, 1, count) if period and count else TimeControl(main)


def _fischer(main_time: str, increment: str, main_cap: str, move_cap: str) -> TimeControl:
    """Read a Fischer time control. A cap below zero means no cap."""
    caps = parse_number("main time limit", main_cap), parse_number("move limit", move_cap)
    main_limit, move_limit = (math.inf if cap < 0 else cap for cap in caps)
    return TimeControl(
        parse_seconds("main time", main_time),
        increment=parse_seconds("increment", increment),
        main_cap=main_limit,
        move_cap=move_limit,
    )


# Each kind of clock maps to the arguments that follow its name, and the function that reads them.
_KINDS: dict[str, tuple[str, Callable[..., TimeControl]]] = {
    "none": ("", lambda: TimeControl(0, 1, 0)),
    "absolute": ("MAIN", lambda main_time: TimeControl(parse_seconds("main time", main_time))),
    "byoyomi": ("MAIN PERIOD PERIODS", _byoyomi),
    "canadian": ("MAIN PERIOD STONES", _canadian),
    "fischer": ("MAIN INCREMENT", lambda main, increment: _fischer(main, increment, "-1", "-1")),
    "fischer-capped": ("MAIN INCREMENT MAIN_LIMIT MOVE_LIMIT", _fischer),
}


def time_settings(session: Session, main_time: str, period_time: str, period_stones: str) -> None:
    session.set_time_control(_canadian(main_time, period_time, period_stones))


def time_settings_by_kind(session: Session, kind: str, *arguments: str) -> None:
    if kind.lower() not in _KINDS:
        raise syntax_error("kind", kind, f"one of {', '.join(_KINDS)}")
    usage, read = _KINDS[kind.lower()]
    if len(arguments) != len(usage.split()):
        raise KosumiError(f"syntax error: expected {kind} {usage}".strip())
    session.set_time_control(read(*arguments))


def list_time_settings(session: Session) -> str:
    return " ".join(_KINDS)


def time_left(session: Session, colour: str, seconds: str, stones: str) -> None:
    # A client that is told of a move late may report a clock that has run below zero.
    remaining = max(0, parse_number("time", seconds))
    session.clocks[parse_colour(colour)].set_remaining(remaining, parse_count("stones", stones))
