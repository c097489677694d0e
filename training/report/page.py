"""The report's page, which has no scripts and needs no other file."""

import re
from collections.abc import Sequence
from dataclasses import replace
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import numpy as np
import onnx
from jinja2 import Template

from kosumi.engine.engine import Engine
from kosumi.engine.errors import KosumiError
from kosumi.engine.files import write_atomically
from kosumi.engine.go.coordinates import format_vertex, parse_vertex
from kosumi.engine.network.comparison import sample_game
from kosumi.engine.network.loading import open_network
from kosumi.engine.network.metadata import GO
from kosumi.engine.network.runtime import LATENT_INPUTS, Floats, Network, open_session
from kosumi.engine.params import preset
from kosumi.engine.records.reader import read_first_game
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.search import searches_served
from kosumi.native.board.position import Position
from kosumi.native.board.rules import IllegalMoveError
from kosumi.training.domain import USUAL_SIDE, rules_of
from kosumi.training.recipes.schema import GameSettings
from kosumi.training.report.curves import RunHistory, Scales, charts
from kosumi.training.report.plots import Plot, boards, feature_maps
from kosumi.training.runs import RunFolder

LAYERS = 2
MEGABYTES = 256
USUAL_STAGES = (0.2, 0.5)  # By default, positions are shown with these shares of the points played.
_SIGNATURE = b": a Kosumi run</title>"


class _Analysis(NamedTuple):
    heading: str
    position: Position
    best_move: str
    win_rate: float  # the mover's
    plots: list[Plot]


def write_report(
    runs: Sequence[RunFolder], output: Path, choices: Sequence[str], visits: int, scales: Scales
) -> None:
    """Write the runs' page. Of the files that hold anything, it replaces only an earlier report."""
    if output.is_file():
        with output.open("rb") as file:
            head = file.read(4096)
        if head and _SIGNATURE not in head:
            raise KosumiError(f"{output} is not a report, and stays; name another with --output")
    write_atomically(output, render(runs, choices, visits, scales))


def render(runs: Sequence[RunFolder], choices: Sequence[str], visits: int, scales: Scales) -> bytes:
    """Make the page of one run, or of several side by side."""
    names = [run.path.resolve().name for run in runs]
    if len(set(names)) < len(names):
        names = [str(run.path) for run in runs]
    histories = list(map(RunHistory, runs, names))
    # These come first, as one may be refused. Several runs show only the positions asked for.
    analyses = {
        each.name: _analyses(each.run, getattr(each.recipe, "game", None), choices, visits)
        for each in histories
        if choices or len(runs) == 1
    }
    values = [each.recipe.values() for each in histories]
    rows = {key: [each.get(key, "") for each in values] for one in values for key in one}
    source = files(__package__).joinpath("page.html").read_text("utf-8")
    template: Template = Template(source, autoescape=True, trim_blocks=True)
    try:
        page = template.render(
            title=", ".join(names),
            runs=histories,
            differences={key: row for key, row in rows.items() if row.count(row[0]) < len(row)},
            charts=charts(histories, scales),
            analyses=analyses,
        )
    except (KeyError, TypeError, ValueError, ZeroDivisionError):
        folders = " or ".join(str(run.path) for run in runs)
        raise KosumiError(f"the metrics or matches in {folders} are damaged") from None
    return page.encode(errors="replace")


def _analyses(
    run: RunFolder, game: GameSettings | None, choices: Sequence[str], visits: int
) -> list[_Analysis]:
    if (game and game.name != GO) or not run.latest_network.exists():
        if choices:
            raise KosumiError(f"--position needs a network for Go, and {run.path} has none")
        return []
    network = open_network(run.latest_network)
    facts = network.metadata
    side = min(max(game.size if game else USUAL_SIDE, facts.smallest_side), facts.largest_side)
    empty = Position(side, side, rules_of(game), game.komi) if game else Position(side, side)
    chosen = [_chosen_position(choice, empty) for choice in choices]
    return [_analyse(network, *each, visits) for each in chosen or _usual_positions(network, empty)]


def _usual_positions(network: Network, empty: Position) -> list[tuple[str, Position]]:
    """Return the empty board and two positions from a game of the policy, each with a heading."""
    plies = [max(1, int(share * empty.pass_move)) for share in USUAL_STAGES]
    game = list(sample_game(network, empty.width, max(plies), seed=0, start=empty))
    return [("The empty board", empty), *((f"After {n} moves", game[n - 1]) for n in plies)]


def _chosen_position(choice: str, empty: Position) -> tuple[str, Position]:
    """Return a heading and the position for moves such as `E5 C3`, `FILE.sgf` or `FILE.sgf:N`."""
    if record := re.fullmatch(
        r"(.+\.(?:sgf|gib|ngf|ug[fi]))(?::([0-9]{1,6}))?", choice, re.IGNORECASE
    ):
        path, number = Path(record[1]), int(record[2]) if record[2] else None
        game = read_first_game(path).replay(empty.rules, empty.komi, number)
        return path.name + (f", before move {number}" if number else ""), game.position
    position = empty.copy()
    for vertex in choice.replace(",", " ").split():
        try:
            position.play(parse_vertex(vertex, position))
        except IllegalMoveError as error:
            raise KosumiError(f"{vertex} cannot be played in {choice!r}: {error}") from None
    return f"After {choice}" if position.plies else "The empty board", position


def _analyse(network: Network, heading: str, position: Position, visits: int) -> _Analysis:
    """Set the network's policy beside its search's, and draw its first layers."""
    params = replace(preset(searches_served(network)[0]), symmetries=False)
    found = Engine(params, network, megabytes=MEGABYTES, seed=0).search(position, Limits(visits))
    shares = np.zeros(position.pass_move + 1, np.float32)
    for info in found.moves:
        shares[info.move] = max(info.visits, 1)
    policies = {"Network": found.policy}
    policies[f"Search, {visits} visits"] = shares / shares.sum()
    plots = [boards(position, policies)]
    for depth, maps in enumerate(_first_layers(network, position), 1):
        plots.append(feature_maps(maps, f"Layer {depth}"))
    best = format_vertex(found.moves[0].move, position)
    return _Analysis(heading, position, best, found.root.win_rate, plots)


def _first_layers(network: Network, position: Position) -> list[Floats]:
    """Return the first rectified layers that cover the board, each [channels, height, width]."""
    model = onnx.load_from_string(network.content)
    names = [node.output[0] for node in model.graph.node if node.op_type == "Relu"]
    model.graph.output.extend(onnx.ValueInfoProto(name=name) for name in names)
    inputs = (array[None] for array in network.features.encode(position))
    feed, board = dict(zip(network.inputs, inputs, strict=False)), (position.height, position.width)
    if network.is_latent:
        for name, depth in zip(LATENT_INPUTS, (network.metadata.state_channels, 1), strict=True):
            feed[name] = np.zeros((0, depth, *board), np.float32)
    layers = open_session(model.SerializeToString()).run(names, feed)
    return [maps[0] for maps in layers if len(maps) == 1 and maps.shape[2:] == board][:LAYERS]
