"""One line of analysis, in each client's dialect."""

import json
import string
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from kosumi.gtp.commands.analysis_options import AnalysisOptions
from kosumi.gtp.figures import (
    Figures,
    moves_figures,
    raw_figures,
    root_figures,
    variation,
    win_rate,
)
from kosumi.native.search.statistics import Branch, Statistics

if TYPE_CHECKING:
    from kosumi.engine.search.analysis import Ownership, SearchView

# The last argument is the move that was chosen, if one has been.
Dialect = Callable[["SearchView", AnalysisOptions, int | None], str]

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


def leela_line(analysis: "SearchView", options: AnalysisOptions, chosen: int | None) -> str:
    found, blocks = _statistics(analysis, options, chosen), []
    for branch, figures in _candidates(analysis, found, options):
        shares = {k: round(LEELA_SCALE * float(figures[k])) for k in ("winrate", "prior", "lcb")}
        kept = {"move": figures["move"], "visits": branch.visits, **shares}
        blocks += ["info", _pairs(kept | {"order": figures["order"]})]
        blocks += ["pv", *variation(analysis, branch)]
    return " ".join(blocks)


def katago_line(analysis: "SearchView", options: AnalysisOptions, chosen: int | None) -> str:
    found, words = _statistics(analysis, options, chosen), []
    for branch, figures in _candidates(analysis, found, options):
        words += ["info", _pairs(figures), *_after_figures(analysis, found, branch, options)]
    if "rootInfo" in options.flags:
        raw = raw_figures(analysis.raw, options.view)
        words += ["rootInfo", _pairs(root_figures(found, options.view) | raw)]
    if options.flags & {"ownership", "ownershipStdev"}:
        words += _ownership_words("ownership", _ownership(analysis, found, chosen), options)
    return " ".join(words)


def cgos_line(analysis: "SearchView", options: AnalysisOptions, chosen: int | None) -> str:
    def verdict(node: Statistics | Branch) -> Figures:
        rounded = {"winrate": round(win_rate(node.win), 4), "score": round(node.score, 2)}
        return {**rounded, "visits": node.visits}

    found, moves = analysis.statistics(first=chosen), []
    for branch in found.branches[:CGOS_MOVES]:
        move, *sequel = variation(analysis, branch)
        prior = round(branch.prior, 4)
        moves.append({"move": move, **verdict(branch), "prior": prior, "pv": " ".join(sequel)})
    ownership = "".join(
        _CGOS_DIGITS[round(win_rate(owner) * (len(_CGOS_DIGITS) - 1))]
        for owner in _ownership(analysis, found, chosen).mean.tolist()
    )
    line = {**verdict(found), "moves": moves, "ownership": ownership}
    return json.dumps(line, separators=(",", ":"))


def _ownership(analysis: "SearchView", found: Statistics, chosen: int | None) -> "Ownership":
    """Once the move is chosen its time is spent, so there is one evaluation and no more."""
    return analysis.ownership(found if chosen is None else found._replace(branches=[]))


def _statistics(analysis: "SearchView", options: AnalysisOptions, chosen: int | None) -> Statistics:
    return analysis.statistics(
        options.fewest_moves, chosen, options.preferences.variation_length + 1
    )


def _candidates(
    analysis: "SearchView", found: Statistics, options: AnalysisOptions
) -> list[tuple[Branch, Figures]]:
    figures = moves_figures(analysis, found, options.view)
    return list(zip(found.branches, figures, strict=True))[: options.most_moves]


def _after_figures(
    analysis: "SearchView", found: Statistics, branch: Branch, options: AnalysisOptions
) -> list[str]:
    words, flags = [], options.flags
    if "noResultValue" in flags:  # the search knows no such ending, so it is the root's
        words += ["noResultValue", _number(raw_figures(analysis.raw)["rawNoResultProb"])]
    words += ["pv", *variation(analysis, branch)]
    for flag in ("pvVisits", "pvEdgeVisits"):
        words += [flag, *map(str, branch.variation_visits)] if flag in flags else []
    if flags & {"movesOwnership", "movesOwnershipStdev"}:
        words += _ownership_words(
            "movesOwnership", analysis.ownership_after(branch, found), options
        )
    return words


def _ownership_words(name: str, ownership: "Ownership", options: AnalysisOptions) -> Iterable[str]:
    arrays = {name: options.view * ownership.mean, f"{name}Stdev": ownership.deviation}
    for flag, values in arrays.items():
        if flag in options.flags:
            yield flag
            yield from (f"{value:.3f}" for value in values.tolist())


def _pairs(figures: Figures) -> str:
    return " ".join(
        f"{key} {_number(value)}" for key, value in figures.items() if key not in _JSON_ALONE
    )


def _number(value: int | float | str) -> str:
    """Sabaki tells a win rate's scale by its decimal point, and no client reads an exponent."""
    return f"{value:.6f}" if isinstance(value, float) else str(value)
