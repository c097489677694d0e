"""Judging one move: the searches that it needs, and what they say of it.

A review and a question about any move both judge here, so that they agree.
"""

from collections.abc import Iterator

from kosumi.engine.engine import Engine
from kosumi.engine.go.game import Move
from kosumi.engine.search.search import ShouldStop
from kosumi.native.board.position import Position
from kosumi.reviewing.analysis import Analyser, Node
from kosumi.reviewing.explanation import explain
from kosumi.reviewing.findings import SLIGHT_MISTAKE, Judgement, ScoredLine, Verdict
from kosumi.reviewing.report import JudgedMove, judged_move

FIRST_VISITS, MOST_VISITS = 4, 512  # for each line, in the answers to a question
RIVAL_SHARE = 0.2  # The runner-up is a rival if it has this share of the leader's visits.
COMPARABLE = (
    0.5  # A line may be the best only with this share of the visits of the search's choice.
)
QUESTIONS_SHARE = 0.25  # of the memory for trees; a review that is paused holds the rest


def judge_move(
    engine: Engine,
    position: Position,
    move: int,
    should_stop: ShouldStop = lambda: False,
    most_visits: int = MOST_VISITS,
    known: Node | None = None,
) -> Iterator[JudgedMove]:
    """Yield a quick judgement of a move, and then others that each have twice the visits.

    `known` holds earlier searches of this position, and gains the new ones.
    """
    node = known or Node(position.copy(), position.plies, position.to_move)
    if move not in node.children:
        position.copy().play(move)  # This raises if the move is illegal.
    analyser = Analyser(engine, QUESTIONS_SHARE * engine.tree_megabytes)
    visits = min(max(FIRST_VISITS, min(node.visits, node.child(move).visits)), most_visits)
    is_first = True
    while True:
        # The first answer does not wait for a rival, whose value the position's own search gives.
        while requests := searches_for(node, move, visits, with_rivals=not is_first):
            if should_stop():
                return
            analyser.search(requests, should_stop, is_prompt=True)
        yield judged_move(judgement_of(node, move), position)
        if visits == most_visits and not is_first:
            return
        visits, is_first = min(2 * visits, most_visits), False


def searches_for(
    node: Node, move: int, visits: int, *, with_rivals: bool = True
) -> dict[Node, int]:
    """List what to search next, so that a move and its rivals each have their own search.

    The rivals are known only once the position itself has been searched.
    """
    wanted = [node, node.child(move)]
    if with_rivals and node.visits >= visits:
        wanted += map(node.child, _rivals(node, move))
    return {each: visits for each in wanted if each.visits < visits}


def judgement_of(node: Node, move: int) -> Judgement:
    """Compare a move with the others in its position, by all the searches made so far."""
    before, sign = node.verdict, node.to_move.sign
    assert before
    choice = before.lines[0]
    own = {line.move: line for line in before.lines if line.visits or line is choice}
    # A move's own search is preferred, unless its share of the position's search is longer.
    searched = {
        each: child.verdict
        for each, child in node.children.items()
        if child.verdict and (each == move or each not in own or child.visits >= own[each].visits)
    }
    lines = {each: verdict.after(each) for each, verdict in searched.items()}
    anchor = lines.setdefault(choice.move, choice._replace(visits=max(choice.visits, 1)))
    fewest = COMPARABLE * min(anchor.visits, before.visits)
    best = max(
        (line for line in lines.values() if line.visits >= fewest or line.move == move),
        key=lambda line: (sign * line.score, line.move == move),
    )
    others = [line for line in lines.values() if line is not best] + [
        _behind(anchor, max(0, sign * (choice.score - line.score)), line, sign)
        for line in own.values()
        if line.move not in lines
    ]
    # A line that was searched too little to be the best is shown as no better than the best.
    others = [
        _behind(best, max(0, sign * (best.score - each.score)), each, sign) for each in others
    ]
    ranked = [best, *sorted(others, key=lambda line: -sign * line.score)]
    judgement = Judgement(Move(node.to_move, move), ranked, choice.move == move)
    if judgement.loss < SLIGHT_MISTAKE:
        return judgement
    ownerships = searched.get(best.move, before).ownership, searched[move].ownership
    return judgement._replace(explanation=explain(node.position(), judgement, *ownerships))


def _rivals(node: Node, move: int) -> list[int]:
    """List the moves that may be better than `move`, even if that is the search's choice."""
    before, sign = node.verdict, node.to_move.sign
    assert before
    leader = before.lines[0]
    rivals = [line for line in before.lines if line.move != move][:2]
    if rivals[1:] and rivals[1].visits < RIVAL_SHARE * leader.visits:
        del rivals[1]
    lines = [line.move for line in rivals]
    # A move that looked best in a shorter search of its own must be compared again.
    scores = {
        each: sign * _score(child.verdict) for each, child in node.children.items() if child.verdict
    }
    if scores and (hopeful := max(scores, key=scores.__getitem__)) not in (move, *lines):
        lines.append(hopeful)
    return lines


def _score(verdict: Verdict) -> float:
    return verdict.lines[0].score


def _behind(leader: ScoredLine, points: float, line: ScoredLine, sign: int) -> ScoredLine:
    return line._replace(score=round(leader.score - sign * points, 1) + 0)
