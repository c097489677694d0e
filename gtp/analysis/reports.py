"""What the replies to a query say."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from kosumi.engine.network.runtime import Floats
from kosumi.engine.search.analysis import Ownership, SearchView
from kosumi.gtp.analysis.jobs import Job
from kosumi.gtp.figures import moves_figures, raw_figures, root_figures, variation
from kosumi.native.board.position import Position
from kosumi.native.search.statistics import Statistics

ILLEGAL = -1.0
DIGITS = 6
LONGEST_VARIATION = 100
_HUMAN_FIGURES = {
    "humanWinrate": "rawWinrate",
    "humanScoreMean": "rawScoreSelfplay",
    "humanScoreStdev": "rawScoreSelfplayStdev",
    "humanStWrError": "rawStWrError",
    "humanStScoreError": "rawStScoreError",
}

Reply = dict[str, Any]


def no_results(query_id: str, turn: int) -> Reply:
    return {"id": query_id, "turnNumber": turn, "isDuringSearch": False, "noResults": True}


def report(job: Job, turn: int, analysis: SearchView, *, is_final: bool) -> Reply:
    query, position, preferences = job.query, analysis.position, job.configuration.preferences
    length = min(query.variation_length or preferences.variation_length, LONGEST_VARIATION)
    found, view = analysis.statistics(length=length + 1), preferences.view_of(position.to_move)
    reply = {
        "id": query.id,
        "turnNumber": turn,
        "isDuringSearch": not is_final,
        "rootInfo": _root_info(analysis, found, view),
        "moveInfos": _move_infos(job, analysis, found, view),
    }
    wanted = query.include_ownership, query.include_ownership_stdev
    if any(wanted):
        reply |= _ownership(analysis.ownership(found), view, *wanted)
    if query.include_policy:
        reply["policy"] = _policy(analysis.policy(), position)
        if analysis.raw_human:
            reply["humanPolicy"] = _policy(analysis.raw_human["policy"], position)
    return reply


def _root_info(analysis: SearchView, found: Statistics, view: int) -> Reply:
    figures = root_figures(found, view) | raw_figures(analysis.raw, view)
    if analysis.raw_human:
        human = raw_figures(analysis.raw_human, view)
        figures |= {name: human[raw_name] for name, raw_name in _HUMAN_FIGURES.items()}
    own, *turned = _hashes(analysis.position)
    names = {"thisHash": own, "symHash": min(own, *turned)}
    return _rounded(figures) | names | {"currentPlayer": analysis.position.to_move.letter}


def _move_infos(job: Job, analysis: SearchView, found: Statistics, view: int) -> list[Reply]:
    query, moves = job.query, [_rounded(each) for each in moves_figures(analysis, found, view)]
    for branch, move in zip(found.branches, moves, strict=True):
        move["pv"] = variation(analysis, branch)
        if query.include_variation_visits:
            move["pvVisits"] = move["pvEdgeVisits"] = branch.variation_visits
        if query.include_no_result_value:
            move["noResultValue"] = round(raw_figures(analysis.raw)["rawNoResultProb"], DIGITS)
        if analysis.raw_human:
            move["humanPrior"] = round(float(analysis.raw_human["policy"][branch.move]), DIGITS + 2)
        wanted = query.include_moves_ownership, query.include_moves_ownership_stdev
        if any(wanted):
            move |= _ownership(analysis.ownership_after(branch, found), view, *wanted)
    return moves


def _hashes(position: Position) -> list[str]:
    """Of the stones, the banned points and the side to move, upright first and then each way."""
    board = (2 * position.stones() + position.legal_moves()[:-1]).reshape(position.height, -1)
    boards = [np.rot90(side, turns) for side in (board, board.T) for turns in range(4)]
    contents = (bytes([position.to_move, len(each)]) + each.tobytes() for each in boards)
    return [hashlib.blake2b(content, digest_size=16).hexdigest().upper() for content in contents]


def _policy(policy: Floats, position: Position) -> list[float]:
    shown = np.where(position.legal_moves(), policy, ILLEGAL).astype(float).round(DIGITS + 2)
    return list(shown.tolist())


def _rounded(figures: Mapping[str, object]) -> Reply:
    return {k: round(v, DIGITS) if isinstance(v, float) else v for k, v in figures.items()}


def _ownership(ownership: Ownership, view: int, with_mean: bool, with_deviation: bool) -> Reply:
    arrays = {"ownership": view * ownership.mean} if with_mean else {}
    arrays |= {"ownershipStdev": ownership.deviation} if with_deviation else {}
    return {key: array.astype(float).round(3).tolist() for key, array in arrays.items()}
