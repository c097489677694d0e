"""The report's charts, boards and feature maps, drawn as SVG."""

import base64
import io
import math
from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import EngFormatter, MaxNLocator

from kosumi.engine.go.coordinates import COLUMNS
from kosumi.engine.network.runtime import Floats
from kosumi.native.board.position import Position

WOOD, HEAT = "#e3b96b", "#1f6fb5"
SMALLEST_SHOWN = 0.01  # of a policy
TITLE_WIDTH = 48  # characters
MAPS_IN_A_ROW, MOST_MAPS = 16, 32


class Plot(NamedTuple):
    description: str
    source: str  # an SVG image, as a data URL


class Series(NamedTuple):
    label: str
    x: Sequence[float]
    y: Sequence[float]
    intervals: Sequence[tuple[float, float]] = ()
    colour: int = 0


def chart(title: str, x_label: str, series: Sequence[Series]) -> Plot:
    figure = Figure((4.2, 2.8), layout="constrained")
    axes = figure.subplots()
    for line in series:
        axes.plot(line.x, line.y, marker=".", color=f"C{line.colour}")
        if line.intervals:
            low, high = zip(*line.intervals, strict=True)
            axes.fill_between(line.x, low, high, color=f"C{line.colour}", alpha=0.15)
    axes.set_title(fill(title, TITLE_WIDTH), fontsize=10, parse_math=False)
    axes.set_xlabel(x_label)
    axes.xaxis.set_major_locator(MaxNLocator(6))
    if axes.get_xlim()[1] > 1000:
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    if any(labels := [line.label for line in series]):
        for text in axes.legend(axes.lines, labels, frameon=False, fontsize=8).get_texts():
            text.set_parse_math(False)
    return _embedded(figure, title)


def boards(position: Position, policies: Mapping[str, Floats]) -> Plot:
    """Draw the position once for each policy, with its probabilities in percent."""
    inches = 1.6 + 0.25 * max(position.width, position.height)
    figure = Figure((inches * len(policies), inches + 0.2), layout="constrained")
    for place, (title, policy) in enumerate(policies.items(), 1):
        axes = figure.add_subplot(1, len(policies), place)
        _draw_board(axes, position)
        axes.set_title(f"{title} (pass {policy[-1]:.0%})")
        for move in np.flatnonzero(policy[:-1] >= SMALLEST_SHOWN).tolist():
            y, x = divmod(move, position.width)
            strength = 0.25 + 0.75 * math.sqrt(policy[move] / policy.max())
            axes.add_patch(Circle((x, y), 0.44, color=HEAT, alpha=strength, lw=0, zorder=3))
            ink = "white" if strength > 0.6 else "black"
            axes.text(x, y, f"{100 * policy[move]:.0f}", ha="center", va="center", color=ink)
    return _embedded(figure, " beside ".join(policies))


def _draw_board(axes: Axes, position: Position) -> None:
    width, height = position.width, position.height
    axes.hlines(range(height), 0, width - 1, "#3d2f14", lw=0.6)
    axes.vlines(range(width), 0, height - 1, "#3d2f14", lw=0.6)
    for (y, x), sign in np.ndenumerate(position.stones().reshape(height, width)):
        if sign:
            colour = "black" if sign > 0 else "white"
            axes.add_patch(Circle((x, y), 0.47, fc=colour, ec="black", lw=0.6, zorder=3))
    axes.set(aspect=1, facecolor=WOOD, xlim=(-0.6, width - 0.4), ylim=(height - 0.4, -0.6))
    axes.set_xticks(range(width), COLUMNS[:width])
    axes.set_yticks(range(height), map(str, range(height, 0, -1)))
    axes.tick_params(length=0, labelsize=8)


def feature_maps(maps: Floats, title: str) -> Plot:
    """Draw [channels, height, width] as one sheet, with each channel on its own scale."""
    shown = maps[:MOST_MAPS] / np.maximum(maps[:MOST_MAPS].max((1, 2), keepdims=True), 1e-9)
    margins = (0, -len(shown) % MAPS_IN_A_ROW), (0, 1), (0, 1)
    framed = np.pad(shown, margins, constant_values=np.nan)
    rows = np.split(framed, len(framed) // MAPS_IN_A_ROW)
    sheet = np.vstack([np.hstack(list(row)) for row in rows])
    figure = Figure((9, 0.35 + 9 * sheet.shape[0] / sheet.shape[1]), layout="constrained")
    axes = figure.subplots()
    axes.imshow(sheet, interpolation="none")
    title = f"{title}: {len(shown)} of {len(maps)} channels"
    axes.set_title(title, loc="left", fontsize=10)
    axes.set_axis_off()
    return _embedded(figure, title)


def _embedded(figure: Figure, description: str) -> Plot:
    content = io.BytesIO()
    figure.savefig(content, format="svg", metadata={"Date": None, "Creator": None})
    source = f"data:image/svg+xml;base64,{base64.b64encode(content.getvalue()).decode()}"
    return Plot(description, source)
