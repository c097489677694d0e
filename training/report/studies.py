"""What a network sees in a position, and what its search makes of it."""

import html
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.coordinates import format_vertex, parse_vertex
from kosumi.engine.network.runtime import LATENT_INPUTS, Floats, Network, open_session
from kosumi.engine.network.samples import sample_game
from kosumi.engine.records.reader import read_first_game
from kosumi.engine.search.choice import rank
from kosumi.engine.search.driver import Search
from kosumi.engine.search.fit import settings_for
from kosumi.engine.search.stopping import Limits
from kosumi.native.board.position import Position
from kosumi.native.board.rules import IllegalMoveError
from kosumi.training.report import figures

LAYERS = 2
MEGABYTES = 256
USUAL_STAGES = (0.2, 0.5)  # moves played, as shares of the points

Study = tuple[str, Position]  # with its heading


def usual_studies(network: Network, empty: Position) -> list[Study]:
    """The empty board, and two positions from a game of the network's policy."""
    plies = [max(1, int(share * empty.pass_move)) for share in USUAL_STAGES]
    game = list(sample_game(network, empty.width, max(plies), seed=0, start=empty))
    return [("The empty board", empty), *((f"After {n} moves", game[n - 1]) for n in plies)]


def chosen_study(choice: str, empty: Position) -> Study:
    """From moves, such as `E5 C3`, or from `FILE.sgf`, or `FILE.sgf:N` for before its move N."""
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


def sections(network: Network, studies: Sequence[Study], visits: int) -> Iterator[str]:
    settings = replace(settings_for(network), symmetries=False)
    for heading, position in studies:
        random = np.random.default_rng(0)
        search = Search(network, settings, threads=1, megabytes=MEGABYTES, random=random)
        found = search.run(position, Limits(visits=visits))
        shares = np.zeros(position.pass_move + 1, np.float32)
        for branch in found.branches:
            shares[branch.move] = branch.visits
        policies = {"Network": network.evaluate(position)["policy"][0]}
        policies[f"Search, {visits} visits"] = shares / shares.sum()
        best = format_vertex(rank(found.branches, settings)[0].move, position)
        verdict = f"would play {best}, and puts its chances at {(1 + found.win) / 2:.0%}"
        yield f"<h3>{html.escape(heading)}</h3>"
        yield f"<p>Komi {position.komi:g}. {position.to_move.name.title()} {verdict}.</p>"
        yield figures.boards(position, policies)
        for depth, maps in enumerate(first_layers(network, position), 1):
            yield figures.feature_maps(maps, f"Layer {depth}")


def first_layers(network: Network, position: Position) -> list[Floats]:
    """The first few rectified layers that cover the board, each [channels, height, width]."""
    model = onnx.load_from_string(network.content)
    names = [node.output[0] for node in model.graph.node if node.op_type == "Relu"]
    model.graph.output.extend(onnx.ValueInfoProto(name=name) for name in names)
    inputs = (array[None] for array in network.features.encode(position))
    feed, board = dict(zip(network.inputs, inputs, strict=False)), (position.height, position.width)
    if network.is_latent:
        for name, depth in zip(LATENT_INPUTS, (network.description.state_channels, 1), strict=True):
            feed[name] = np.zeros((0, depth, *board), np.float32)
    layers = open_session(model.SerializeToString()).run(names, feed)
    return [maps[0] for maps in layers if len(maps) == 1 and maps.shape[2:] == board][:LAYERS]
