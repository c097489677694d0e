"""A search's findings under KataGo's names, which GTP's and the JSON protocol's replies share.

A `view` is +1 for the side to move's, and -1 for its opponent's.
"""

from typing import TYPE_CHECKING

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.search.result import SearchResult, selection_values
from kosumi.native.search.statistics import MoveInfo, win_rate

if TYPE_CHECKING:
    from kosumi.engine.network.evaluator import Outputs

UNAVAILABLE = -1.0  # It stands for an estimate that the network does not make.

Fields = dict[str, int | float | str]


def view_of(result: SearchResult) -> int:
    return 1 if result.params.view in (None, result.position.to_move) else -1


def root_fields(result: SearchResult) -> Fields:
    view, weight = view_of(result), 1.0 + sum(info.weight for info in result.moves)
    own = {"visits": result.root.visits, **_values(result.root, view), "weight": weight}
    return own | raw_fields(result.raw, view)


def moves_fields(result: SearchResult) -> list[Fields]:
    """Give each move's figures. Visits and weight are counted on the edge, so both names agree."""
    view, selection = view_of(result), selection_values(result.moves)
    return [
        {
            "move": format_vertex(info.move, result.position),
            **dict.fromkeys(["visits", "edgeVisits"], info.visits),
            **_values(info, view),
            "prior": info.prior,
            "lcb": win_rate(view * (info.win - result.margin_of_error(info))),
            "utilityLcb": view * (info.utility - result.margin_of_error(info)),
            **dict.fromkeys(["weight", "edgeWeight"], float(info.weight)),
            "playSelectionValue": float(selection[order]),
            "order": order,
        }
        for order, info in enumerate(result.moves)
    ]


def raw_fields(raw: "Outputs", view: int = 1) -> dict[str, float]:
    """Name the network's own outputs for the root."""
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


def _values(node: MoveInfo, view: int) -> Fields:
    return {
        "utility": view * node.utility,
        "winrate": win_rate(view * node.win),
        "scoreMean": view * node.score,
        "scoreStdev": node.score_stdev,
        "scoreLead": view * node.score,
        "scoreSelfplay": view * node.score,
    }
