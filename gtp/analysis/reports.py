"""What the replies to a query say."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from kosumi.engine.engine import Engine
from kosumi.engine.network.evaluator import Outputs
from kosumi.engine.network.runtime import Floats
from kosumi.engine.search.go_search import GoSearch
from kosumi.engine.search.result import Detail, Ownership, SearchResult
from kosumi.gtp.analysis.jobs import Job
from kosumi.gtp.analysis.messages import Query
from kosumi.gtp.fields import moves_fields, raw_fields, root_fields, view_of
from kosumi.native.board.position import Position

ILLEGAL = -1.0
DIGITS = 6
LONGEST_VARIATION = 100
_HUMAN_FIELDS = {
    "humanWinrate": "rawWinrate",
    "humanScoreMean": "rawScoreSelfplay",
    "humanScoreStdev": "rawScoreSelfplayStdev",
    "humanStWrError": "rawStWrError",
    "humanStScoreError": "rawStScoreError",
}

Reply = dict[str, Any]


def no_results(query_id: str, turn: int) -> Reply:
    return {"id": query_id, "turnNumber": turn, "isDuringSearch": False, "noResults": True}


def report(engine: Engine, job: Job, turn: int, search: GoSearch, is_final: bool) -> Reply:
    query, position = job.query, search.position
    length = min(query.variation_length or job.params.variation_length, LONGEST_VARIATION)
    ownership = query.include_ownership, query.include_ownership_stdev
    moves_ownership = query.include_moves_ownership or query.include_moves_ownership_stdev
    result = search.result(Detail(1, length + 1, any(ownership), moves_ownership))
    has_human = engine.human_evaluator and job.params.profile
    human = engine.evaluate_human(position, params=job.params) if has_human else {}
    reply = {
        "id": query.id,
        "turnNumber": turn,
        "isDuringSearch": not is_final,
        "rootInfo": _root_info(result, human),
        "moveInfos": _move_infos(query, result, human),
    }
    if result.ownership:
        reply |= _ownership(result.ownership, view_of(result), *ownership)
    if query.include_policy:
        reply["policy"] = _policy(result.policy, position)
        if human:
            reply["humanPolicy"] = _policy(human["policy"], position)
    return reply


def _root_info(result: SearchResult, human: Outputs) -> Reply:
    fields = root_fields(result)
    if human:
        raw = raw_fields(human, view_of(result))
        fields |= {name: raw[raw_name] for name, raw_name in _HUMAN_FIELDS.items()}
    own, *turned = _hashes(result.position)
    names = {"thisHash": own, "symHash": min(own, *turned)}
    return _rounded(fields) | names | {"currentPlayer": result.position.to_move.letter}


def _move_infos(query: Query, result: SearchResult, human: Outputs) -> list[Reply]:
    moves = [_rounded(fields) for fields in moves_fields(result)]
    for info, move in zip(result.moves, moves, strict=True):
        move["pv"] = result.vertices(info)
        if query.include_variation_visits:
            move["pvVisits"] = move["pvEdgeVisits"] = info.variation_visits
        if query.include_no_result_value:
            move["noResultValue"] = round(raw_fields(result.raw)["rawNoResultProb"], DIGITS)
        if human:
            move["humanPrior"] = round(float(human["policy"][info.move]), DIGITS + 2)
        if ownership := result.moves_ownership.get(info.move):
            wanted = query.include_moves_ownership, query.include_moves_ownership_stdev
            move |= _ownership(ownership, view_of(result), *wanted)
    return moves


def _hashes(position: Position) -> list[str]:
    """Hash the stones, the banned points and the side to move, upright and then turned."""
    board = (2 * position.stones() + position.legal_moves()[:-1]).reshape(position.height, -1)
    boards = [np.rot90(side, turns) for side in (board, board.T) for turns in range(4)]
    contents = (bytes([position.to_move, len(each)]) + each.tobytes() for each in boards)
    return [hashlib.blake2b(content, digest_size=16).hexdigest().upper() for content in contents]


def _policy(policy: Floats, position: Position) -> list[float]:
    shown = np.where(position.legal_moves(), policy, ILLEGAL).astype(float).round(DIGITS + 2)
    return list(shown.tolist())


def _rounded(fields: Mapping[str, object]) -> Reply:
    return {k: round(v, DIGITS) if isinstance(v, float) else v for k, v in fields.items()}


def _ownership(ownership: Ownership, view: int, with_mean: bool, with_deviation: bool) -> Reply:
    arrays = {"ownership": view * ownership.mean} if with_mean else {}
    arrays |= {"ownershipStdev": ownership.stdev} if with_deviation else {}
    return {key: array.astype(float).round(3).tolist() for key, array in arrays.items()}
