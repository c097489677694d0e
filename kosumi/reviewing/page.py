"""The review page: one file that needs nothing else, or the same page with an engine behind it.

Board n is the position after n moves, with any stones that are set up before the next.
"""

import base64
import hashlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from functools import cache
from importlib.resources import files
from itertools import islice, pairwise, product
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.game import Game, Move
from kosumi.engine.go.rulesets import format_rules
from kosumi.engine.network.profiles import RANKS
from kosumi.engine.play.levels import STRONGEST
from kosumi.engine.records.reader import Record
from kosumi.engine.records.tree import Node, comment, simple_text
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.reviewing.annotation import move_nodes
from kosumi.reviewing.findings import PHASE_ENDS, Findings
from kosumi.reviewing.report import LOSS_BOUNDS, Review

# The scripts share one scope, and run in this order.
SCRIPTS = (
    *("dom", "state", "words", "stones", "server", "board", "pointing", "stepping", "graph"),
    *("browsing", "verdict", "lessons", "lines", "whatif", "group", "quiz", "play", "newgame"),
    *("files", "network", "address", "main"),
)
STYLES = ("page", "layout", "board")
MARKS = {"TR": "△", "SQ": "□", "CR": "○", "MA": "✕"}
LONGEST_LABEL, LONGEST_NAME = 4, 100  # characters that are shown
_MARKED = re.compile(rb"\s*([a-z])([a-z])(?::(.*))?", re.DOTALL)
_STONES = np.array([".", "b", "w"])
_TEMPLATES = Environment(
    loader=PackageLoader(__package__, "assets"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}


def fill(template: str, **values: object) -> bytes:
    """Render a template, in which every value is escaped."""
    page = _TEMPLATES.get_template(template).render(values, style=_joined(STYLES, "css"))
    return page.encode(errors="replace")


def render(record: Record, findings: Findings, review: Review) -> bytes:
    """Render a review's page. The record's text reaches it as JSON, and is shown only as text."""
    data = {
        "record": record_data(record, findings.game),
        "analysis": analysis_data(findings, review),
    }
    return _page(data, is_live=False)


def render_live() -> bytes:
    """Render the page that gets its data from `kosumi study`."""
    return _page({}, is_live=True)


def record_data(record: Record, game: Game) -> dict[str, Any]:
    """Give all that the page shows of a game before it has been searched."""
    tree, details = record.tree, record.tree.details
    # A board shows the remarks of its move's node, and of any others before the next move.
    bounds = pairwise([0, *move_nodes(tree), len(tree.nodes)])
    nodes_by_board = [tree.nodes[start:end] for start, end in bounds]
    terms = [simple_text(details, "EV"), simple_text(details, "DT"), *terms_of(game)]
    ranks = [simple_text(details, f"{colour.letter}R") for colour in Colour]
    return {
        "width": record.width,
        "height": record.height,
        "players": players_data([record.black, record.white], ranks),
        "terms": list(filter(None, [*terms, record.result.strip("?")])),
        "moves": [
            {"side": step.colour.name.lower(), "move": format_vertex(step.point, game.position)}
            for step in game.steps
            if isinstance(step, Move)
        ],
        "boards": [board_data(position) for position in _positions(game)],
        "comments": ["\n\n".join(filter(None, map(comment, nodes))) for nodes in nodes_by_board],
        "marks": [
            dict(mark for node in nodes for mark in _marks(node, game.position))
            for nodes in nodes_by_board
        ],
    }


def analysis_data(findings: Findings, review: Review) -> dict[str, Any]:
    start = findings.start.lines[0]
    return {
        "review": asdict(review),
        "start": {"score": start.score, "win_rate": round(start.win_rate, 3)},
        "ownership": [
            (each.ownership / 10).round().astype(int).tolist() for each in findings.boards
        ],
        "unjudged": sorted(index + 1 for index in findings.unjudged),
        "phases": list(PHASE_ENDS),
        "loss_bounds": LOSS_BOUNDS,
    }


def players_data(names: Sequence[str], ranks: Sequence[str] = ("", "")) -> dict[str, Any]:
    return {
        colour.name.lower(): {
            "name": names[colour][:LONGEST_NAME] or colour.name.title(),
            "rank": ranks[colour][:LONGEST_NAME],
        }
        for colour in Colour
    }


def terms_of(game: Game) -> list[str]:
    rules = format_rules(game.rules)
    name = rules.removesuffix("-kgs").title() if rules.islower() else rules
    name = re.sub(r"Aga|Bga|Cgos", lambda initials: initials[0].upper(), name)
    handicap = [f"{game.handicap} stones"] if game.handicap else []
    return [*handicap, f"komi {game.komi:g}", f"{name} rules"]


def board_data(position: Position) -> dict[str, Any]:
    stones = position.stones()
    forbidden = np.flatnonzero((stones == 0) & ~position.legal_moves()[:-1]).tolist()
    return {
        "stones": "".join(_STONES[stones].tolist()),
        "to_move": position.to_move.name.lower(),
        "captures": {colour.name.lower(): position.prisoners(colour) for colour in Colour},
        "forbidden": [format_vertex(point, position) for point in forbidden],
    }


def _page(data: dict[str, Any], *, is_live: bool) -> bytes:
    script = _joined(SCRIPTS, "js")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    choices = {"strongest": STRONGEST, "ranks": RANKS[::-1]}
    return fill("page.html", data=data, script=script, digest=digest, is_live=is_live, **choices)


@cache
def _joined(names: tuple[str, ...], suffix: str) -> str:
    assets = files(__package__) / "assets"
    return "".join((assets / f"{name}.{suffix}").read_text("utf-8") for name in names)


def _positions(game: Game) -> Iterator[Position]:
    replay = Game(game.position.width, game.position.height, game.rules)
    for step in game.steps:
        if isinstance(step, Move):
            replay.position.to_move = step.colour
            yield replay.position
        replay.apply(step, lenient=True)
    yield game.position


def _marks(node: Node, position: Position) -> Iterator[tuple[str, str]]:
    """Yield each point that a node labels or marks, with the text to draw there."""
    for name in (*MARKS, "LB"):
        values = islice(node.get(name, ()), position.pass_move)
        for found in filter(None, map(_MARKED.match, values)):
            first = last = found[1] + found[2]
            if name == "LB":
                text = simple_text({name: [found[3] or b""]}, name)[:LONGEST_LABEL]
            else:  # A mark may cover the rectangle between two corners.
                text, last = MARKS[name], (found[3] or first).ljust(2)
            columns, rows = (
                range(first[axis] - ord("a"), min(last[axis] - ord("a") + 1, side))
                for axis, side in enumerate([position.width, position.height])
            )
            for row, column in product(rows, columns):
                yield format_vertex(row * position.width + column, position), text
