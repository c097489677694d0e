"""Putting the page together. It has no scripts, and needs no other file."""

import html
from collections.abc import Iterable, Iterator, Sequence
from importlib.resources import files
from string import Template

from kosumi.engine.errors import KosumiError
from kosumi.engine.network.description import GO
from kosumi.engine.network.loading import open_network
from kosumi.native.board.position import Position
from kosumi.training.models.layout import USUAL_SIDE
from kosumi.training.recipes.schema import Recipe
from kosumi.training.report.curves import metric_charts, strength_charts
from kosumi.training.report.studies import chosen_study, sections, usual_studies
from kosumi.training.runs.folder import Row, RunFolder, read_rows
from kosumi.training.selfplay.go import rules_of


def render(run: RunFolder, choices: Sequence[str], visits: int) -> bytes:
    """It only reads the folder, so a trainer may be at work there."""
    recipe = run.stored_recipe()
    folders = {name: run.stage(name) for name in recipe.stages or ()} or {"": run}
    metrics = {name: rows for name, f in folders.items() if (rows := read_rows(f.metrics))}
    if not metrics:
        raise KosumiError(f"{run.path} has nothing to report until its first checkpoint")
    studies = list(_studies(run, recipe, choices, visits))  # first, as a choice may be refused
    try:
        parts = [_summary(recipe, [rows[-1] for rows in metrics.values()])]
        parts += _gallery("Strength", strength_charts(read_rows(run.matches)))
        for name, rows in metrics.items():
            parts += _gallery(f"Stage: {name}" if name else "Learning", metric_charts(rows))
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        raise KosumiError(f"the metrics or matches in {run.path} are damaged") from None
    page = Template(files(__package__).joinpath("page.html").read_text("utf-8"))
    texts = {"title": run.path.resolve().name, "recipe": recipe.as_toml()}
    escaped = {name: html.escape(text) for name, text in texts.items()}
    return page.substitute(escaped, body="\n".join(parts + studies)).encode(errors="replace")


def _summary(recipe: Recipe, last_rows: Sequence[Row]) -> str:
    def total(name: str) -> float:
        return sum(float(row.get(name, 0)) for row in last_rows)

    game, model = recipe.game, recipe.model
    facts = [
        f"Recipe {recipe.method}",
        game and (f"{game.size}x{game.size}, komi {game.komi:g}" if game.name == GO else game.name),
        f"{model.blocks} x {model.channels} network",
        f"{total('samples'):,.0f} samples in {total('seconds') / 60:,.0f} minutes",
        total("games") and f"{total('games'):,.0f} games",
    ]
    return f"<p>{html.escape(' · '.join(str(fact) for fact in facts if fact))}</p>"


def _gallery(heading: str, charts: Iterable[str]) -> list[str]:
    shown = "".join(charts)
    return [f"<h2>{html.escape(heading)}</h2>", f"<section>{shown}</section>"] if shown else []


def _studies(run: RunFolder, recipe: Recipe, choices: Sequence[str], visits: int) -> Iterator[str]:
    game = recipe.game
    if (game and game.name != GO) or not run.latest_network.exists():
        if choices:
            raise KosumiError(f"--position needs a network for Go, and {run.path} has none")
        return
    network = open_network(run.latest_network)
    side = min(game.size if game else USUAL_SIDE, network.description.largest_side)
    empty = Position(side, side, rules_of(game), game.komi) if game else Position(side, side)
    studies = [chosen_study(choice, empty) for choice in choices] or usual_studies(network, empty)
    yield "<h2>Positions</h2>"
    yield from sections(network, studies, visits)
