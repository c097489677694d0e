"""Streams of analysis, for Sabaki, Lizzie and their like: their options and their lines."""

import json
import string
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import wait
from dataclasses import dataclass, field, replace
from itertools import product
from typing import TYPE_CHECKING

from kosumi.engine import timing
from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import parse_vertex
from kosumi.engine.search.avoid_moves import AvoidUntil, avoid, avoid_nothing
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.result import Detail, Ownership, SearchResult
from kosumi.gtp.commands.thinking import CANCELLED, announce
from kosumi.gtp.fields import Fields, moves_fields, raw_fields, root_fields, view_of
from kosumi.gtp.protocol import (
    Stream,
    Write,
    is_colour,
    parse_boolean,
    parse_colour,
    parse_count,
    parse_seconds,
    syntax_error,
)
from kosumi.gtp.session import Session
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.native.search.statistics import MoveInfo, win_rate

if TYPE_CHECKING:
    from kosumi.engine.engine import Engine

SHORTEST_INTERVAL = 0.01  # seconds
FLAGS = (
    "rootInfo",
    "ownership",
    "ownershipStdev",
    "movesOwnership",
    "movesOwnershipStdev",
    "pvVisits",
    "pvEdgeVisits",
    "noResultValue",
)
LEELA_SCALE = 10_000
CGOS_MOVES = 10
_JSON_ALONE = {
    "edgeWeight",
    "playSelectionValue",
    "rawWinrate",
    "rawLead",
    "rawScoreSelfplay",
    "rawScoreSelfplayStdev",
    "rawNoResultProb",
}
_CGOS_DIGITS = string.ascii_uppercase + string.ascii_lowercase + string.digits + "+"
DEFAULT_INTERVAL = 1.0  # seconds, for a stream that would otherwise say nothing
LOADING_POLL = 0.02


@dataclass
class AnalysisOptions:
    colour: Colour
    avoid_until: AvoidUntil
    interval: float | None = None  # seconds
    fewest_moves: int = 0
    most_moves: int | None = None
    may_resign: bool = True
    flags: set[str] = field(default_factory=set)


def parse_options(session: Session, arguments: Sequence[str]) -> AnalysisOptions:
    position = session.game.position
    options = AnalysisOptions(position.to_move, avoid_nothing(position))
    allowing: set[Colour] = set()
    words = iter(arguments)
    for word in words:
        if is_colour(word):
            options.colour = parse_colour(word)
        elif word == "interval" or not word[0].isalpha():
            text = _value_of(word, words) if word == "interval" else word
            centiseconds = parse_seconds("interval", text)
            options.interval = centiseconds and max(centiseconds / 100, SHORTEST_INTERVAL)
        elif word == "minmoves":
            options.fewest_moves = parse_count(word, _value_of(word, words))
        elif word == "maxmoves":
            options.most_moves = max(1, parse_count(word, _value_of(word, words)))
        elif word in ("allow", "avoid"):
            colour = parse_colour(_value_of(word, words))
            moves = _moves(listed := _value_of(word, words), position)
            options.may_resign &= word == "allow" or "resign" not in listed.lower()
            plies = parse_count(f"the depth of {word}", _value_of(word, words))
            if word == "allow" and colour in allowing:
                raise KosumiError("syntax error: allow may come once for each colour")
            allowing |= {colour} if word == "allow" else set()
            avoid(options.avoid_until, colour, moves, plies, allow=word == "allow")
        elif word in FLAGS:
            is_on = parse_boolean(word, _value_of(word, words))
            options.flags = options.flags | {word} if is_on else options.flags - {word}
        else:
            raise syntax_error("each argument", word, "a colour, an interval or a known option")
    return options


def _value_of(option: str, words: Iterator[str]) -> str:
    value = next(words, None)
    if value is None:
        raise KosumiError(f"syntax error: {option} lacks a value")
    return value


def _moves(text: str, position: Position) -> set[int]:
    """Read vertices and rectangles such as A1:C3, between commas."""
    moves = set()
    for part in set(text.lower().split(",")) - {"", "resign"}:
        corners = [parse_vertex(vertex, position) for vertex in part.split(":", 1)]
        if len(corners) > 1 and position.pass_move in corners:
            raise syntax_error("a rectangle", part, "between two points")
        places = [divmod(corner, position.width) for corner in corners]
        rows, columns = (range(min(axis), max(axis) + 1) for axis in zip(*places, strict=True))
        moves |= {row * position.width + column for row, column in product(rows, columns)}
    return moves


# A dialect describes the engine's last search. Its last argument is the move chosen, if any is.
Dialect = Callable[["Engine", AnalysisOptions, int | None], str]


def leela_line(engine: "Engine", options: AnalysisOptions, chosen: int | None) -> str:
    result, blocks = _result(engine, options, chosen), []
    for info, fields in _candidates(result, options):
        shares = {k: round(LEELA_SCALE * float(fields[k])) for k in ("winrate", "prior", "lcb")}
        kept = {"move": fields["move"], "visits": info.visits, **shares}
        blocks += ["info", _pairs(kept | {"order": fields["order"]}), "pv", *result.vertices(info)]
    return " ".join(blocks)


def katago_line(engine: "Engine", options: AnalysisOptions, chosen: int | None) -> str:
    result, flags, words = _result(engine, options, chosen), options.flags, []
    for info, fields in _candidates(result, options):
        words += ["info", _pairs(fields)]
        if "noResultValue" in flags:  # The search knows no such ending, so it is the root's.
            words += ["noResultValue", _number(raw_fields(result.raw)["rawNoResultProb"])]
        words += ["pv", *result.vertices(info)]
        for flag in ("pvVisits", "pvEdgeVisits"):
            words += [flag, *map(str, info.variation_visits)] if flag in flags else []
        if ownership := result.moves_ownership.get(info.move):
            words += _ownership_words("movesOwnership", ownership, view_of(result), flags)
    if "rootInfo" in flags:
        words += ["rootInfo", _pairs(root_fields(result))]
    if result.ownership:
        words += _ownership_words("ownership", result.ownership, view_of(result), flags)
    return " ".join(words)


def cgos_line(engine: "Engine", options: AnalysisOptions, chosen: int | None) -> str:
    def verdict(info: MoveInfo) -> Fields:
        rounded = {"winrate": round(info.win_rate, 4), "score": round(info.score, 2)}
        return {**rounded, "visits": info.visits}

    result, moves = engine.result(Detail(ownership=True), chosen), []
    for info in result.moves[:CGOS_MOVES]:
        move, *sequel = result.vertices(info)
        prior = round(info.prior, 4)
        moves.append({"move": move, **verdict(info), "prior": prior, "pv": " ".join(sequel)})
    assert result.ownership
    ownership = "".join(
        _CGOS_DIGITS[round(win_rate(owner) * (len(_CGOS_DIGITS) - 1))]
        for owner in result.ownership.mean.tolist()
    )
    line = {**verdict(result.root), "moves": moves, "ownership": ownership}
    return json.dumps(line, separators=(",", ":"))


def _result(engine: "Engine", options: AnalysisOptions, chosen: int | None) -> SearchResult:
    detail = Detail(
        max(options.fewest_moves, 1),
        engine.params.variation_length + 1,
        ownership=bool(options.flags & {"ownership", "ownershipStdev"}),
        moves_ownership=bool(options.flags & {"movesOwnership", "movesOwnershipStdev"}),
    )
    return engine.result(detail, chosen)


def _candidates(result: SearchResult, options: AnalysisOptions) -> list[tuple[MoveInfo, Fields]]:
    return list(zip(result.moves, moves_fields(result), strict=True))[: options.most_moves]


def _ownership_words(name: str, ownership: Ownership, view: int, flags: set[str]) -> Iterable[str]:
    for flag, values in (name, view * ownership.mean), (f"{name}Stdev", ownership.stdev):
        if flag in flags:
            yield flag
            yield from (f"{value:.3f}" for value in values.tolist())


def _pairs(fields: Fields) -> str:
    return " ".join(
        f"{key} {_number(value)}" for key, value in fields.items() if key not in _JSON_ALONE
    )


def _number(value: int | float | str) -> str:
    """Sabaki tells a win rate's scale by its decimal point, and no client reads an exponent."""
    return f"{value:.6f}" if isinstance(value, float) else str(value)


def analyze(dialect: Dialect, session: Session, *arguments: str) -> Stream:
    """Analyse until any input arrives."""
    options = parse_options(session, arguments)

    def stream(write: Write) -> None:
        while not (session.loading.done() or session.inbox.has_news()):
            wait([session.loading], LOADING_POLL)
        if session.inbox.has_news():
            return
        engine, position = session.engine(), session.game.position_for(options.colour)
        params = replace(
            engine.params,
            root_widening=engine.params.analysis_widening,
            ignore_history=engine.params.analysis_ignore_history,
        )
        limits = Limits(
            is_interrupted=lambda: session.inbox.has_news() or session.was_signalled,
            report=_every(
                options.interval or DEFAULT_INTERVAL, lambda: write(dialect(engine, options, None))
            ),
        )
        engine.search(position, limits, options.avoid_until, params)

    return stream


def genmove_analyze(
    dialect: Dialect,
    session: Session,
    *arguments: str,
    plays: bool = True,
    is_cancellable: bool = False,
) -> Stream:
    options, start = parse_options(session, arguments), session.now()
    # Once the stream has begun it is too late to refuse, and the client would wait for its move.
    session.game.check_room()
    if network := session.engine().playing_network:
        network.check_size(session.game.position.width, session.game.position.height)

    def stream(write: Write) -> None:
        session.clocks[options.colour].seconds -= plays * ((loaded := session.now()) - start)
        engine = session.engine()
        report = _every(options.interval, lambda: write(dialect(engine, options, None)))
        decision = session.decide(
            options.colour, options.avoid_until, report, is_cancellable=is_cancellable
        )
        if is_cancellable and session.inbox.has_news():
            write(f"play {CANCELLED}")
            return
        decision = replace(decision, resigns=decision.resigns and options.may_resign)
        write(dialect(engine, options, decision.chosen.move))
        if plays:
            session.commit(options.colour, decision, loaded)
        else:
            session.expect(options.colour, decision)
        write(f"play {announce(session, decision)}")

    return stream


def _every(seconds: float | None, action: Callable[[], None]) -> Callable[[], None]:
    """Make a function to call often, which acts once that long has passed since it last did."""
    last = timing.now()

    def act_if_due() -> None:
        nonlocal last
        if seconds and timing.now() - last >= seconds:
            action()
            last = timing.now()

    return act_if_due
