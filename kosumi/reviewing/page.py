"""A review as one HTML page that needs nothing else."""

import base64
import hashlib
from dataclasses import asdict
from importlib.resources import files
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from kosumi.engine.go.rulesets import format_rules
from kosumi.engine.records.reader import Record
from kosumi.engine.records.tree import comment, simple_text
from kosumi.native.board.rules import Colour
from kosumi.reviewing.annotation import move_nodes
from kosumi.reviewing.findings import PHASE_ENDS, Findings
from kosumi.reviewing.report import LOSS_BOUNDS, Review

SCRIPTS = ("basics", "board", "graph", "players", "quiz", "main")  # The scripts share one scope.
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
    page = _TEMPLATES.get_template(template).render(values, style=_asset("page.css"))
    return page.encode(errors="replace")


def render(record: Record, findings: Findings, review: Review) -> bytes:
    """Render a review's page. The record's text reaches it as JSON, and is shown only as text."""
    script = "".join(_asset(f"{name}.js") for name in SCRIPTS)
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return fill("page.html", data=_data(record, findings, review), script=script, digest=digest)


def _asset(name: str) -> str:
    return files(__package__).joinpath("assets", name).read_text("utf-8")


def _data(record: Record, findings: Findings, review: Review) -> dict[str, Any]:
    game, tree, details = findings.game, record.tree, record.tree.details
    rules = format_rules(game.rules)
    terms = [
        simple_text(details, "EV"),
        simple_text(details, "DT"),
        f"{game.handicap} stones" if game.handicap else "",
        f"komi {game.komi:g}",
        f"{rules.removesuffix('-kgs').title() if rules.islower() else rules} rules",
        record.result.strip("?"),
    ]
    boards = [
        {
            "stones": "".join(_STONES[board.stones]),
            "ownership": (board.ownership / 10).round().astype(int).tolist(),
        }
        for board in findings.boards
    ]
    start = findings.start.lines[0]
    return {
        "review": asdict(review),
        "width": record.width,
        "height": record.height,
        "ranks": {
            colour.name.lower(): simple_text(details, f"{colour.letter}R") for colour in Colour
        },
        "terms": list(filter(None, terms)),
        "start": {"score": start.score, "win_rate": round(start.win_rate, 3)},
        "boards": boards,
        "comments": [comment(tree.nodes[at]) for at in [0, *move_nodes(tree)]],
        "phases": list(PHASE_ENDS),
        "lossBounds": LOSS_BOUNDS,
    }
