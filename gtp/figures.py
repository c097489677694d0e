"""A search's findings under KataGo's names, which GTP's and the JSON protocol's replies share.

A `view` is +1 for the side to move's, and -1 for its opponent's.
"""

from typing import TYPE_CHECKING

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.search.choice import selection_values
from kosumi.native.search.statistics import Branch, Statistics

if TYPE_CHECKING:
    from kosumi.engine.network.runtime import Outputs
    from kosumi.engine.search.analysis import SearchView

UNAVAILABLE = -1.0  # for an estimate that the network does not make

Figures = dict[str, int | float | str]


def win_rate(win: float) -> float:
    return min(max((1 + win) / 2, 0.0), 1.0)


def root_figures(found: Statistics, view: int = 1) -> Figures:
    weight = 1.0 + sum(branch.weight for branch in found.branches if branch.symmetry_of is None)
    return {"visits": found.visits, **_values(found, view), "weight": weight}


def moves_figures(analysis: "SearchView", found: Statistics, view: int = 1) -> list[Figures]:
    """One for each branch. Visits and weight are counted on the edge, so both names agree."""
    moves, selection = [], selection_values(found.branches)
    for order, branch in enumerate(found.branches):
        margin, twin = analysis.margin_of_error(branch), branch.symmetry_of
        image = {} if twin is None else {"isSymmetryOf": format_vertex(twin, analysis.position)}
        figures: Figures = {
            "move": format_vertex(branch.move, analysis.position),
            **dict.fromkeys(["visits", "edgeVisits"], branch.visits),
            **_values(branch, view),
            "prior": branch.prior,
            "lcb": win_rate(view * (branch.win - margin)),
            "utilityLcb": view * (branch.utility - margin),
            **dict.fromkeys(["weight", "edgeWeight"], float(branch.weight)),
            "playSelectionValue": float(selection[order]),
            **image,
            "order": order,
        }
        moves.append(figures)
    return moves


def raw_figures(raw: "Outputs", view: int = 1) -> dict[str, float]:
    """From the network's outputs for the root."""
    return {
        "rawWinrate": win_rate(view * float(raw.get("value", 0))),
        "rawLead": view * float(raw.get("score", 0)),
        "rawScoreSelfplay": view * float(raw.get("selfplay_score", raw.get("score", 0))),
        "rawScoreSelfplayStdev": float(raw.get("score_spread", UNAVAILABLE)),
        "rawNoResultProb": float(raw.get("no_result", 0)),
        "rawStWrError": float(raw["value_error"]) / 2 if "value_error" in raw else UNAVAILABLE,
        "rawStScoreError": float(raw.get("score_error", UNAVAILABLE)),
        "rawVarTimeLeft": float(raw.get("variance_time", UNAVAILABLE)),
    }


def variation(analysis: "SearchView", branch: Branch) -> list[str]:
    return [format_vertex(move, analysis.position) for move in branch.variation]


def _values(node: Statistics | Branch, view: int) -> Figures:
    return {
        "utility": view * node.utility,
        "winrate": win_rate(view * node.win),
        "scoreMean": view * node.score,
        "scoreStdev": node.spread,
        "scoreLead": view * node.score,
        "scoreSelfplay": view * node.score,
    }
