"""When to pass: not before the game is over, and not long after."""

from collections.abc import Callable

from kosumi.engine.go.points import Mask
from kosumi.engine.play.endgame import Endgame
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Scoring
from kosumi.native.search.statistics import Branch

COSTLY_UTILITY = 0.15

BestOf = Callable[[Mask], Branch]  # the search's choice among some moves


def pass_or_play(
    position: Position, endgame: Endgame, best: Branch, branches: list[Branch], best_of: BestOf
) -> Branch:
    """The search's `best`, unless it drags out a finished game or stops an unfinished one."""
    wastes_a_point = position.rules.scoring is Scoring.TERRITORY and endgame.territory[best.move]
    if endgame.is_over:
        # While a chain is in doubt, the first pass is the search's to make.
        may_pass = position.passes or endgame.is_beyond_doubt or wastes_a_point
        if may_pass and not (position.passes and endgame.margin < 0 < best.win):
            return _pass_unless_costly(position, endgame, best, branches)
    elif best.move == position.pass_move or position.passes or wastes_a_point:
        best = _play_an_open_point(position, endgame, best, best_of)
    return _play_a_vital_point(position, endgame, best, best_of)


def _pass_unless_costly(
    position: Position, endgame: Endgame, best: Branch, branches: list[Branch]
) -> Branch:
    """The count says that the game is over. Only a clear finding of the search overrules it."""
    is_costly = any(
        branch.move == position.pass_move and _is_much_worse(branch, best) for branch in branches
    )
    return (
        best
        if is_costly and not endgame.outranks_search
        else best._replace(move=position.pass_move)
    )


def _play_an_open_point(
    position: Position, endgame: Endgame, best: Branch, best_of: BestOf
) -> Branch:
    """Unless it does harm."""
    moves = endgame.open_moves
    if position.rules.scoring is Scoring.TERRITORY:
        moves = moves & ~endgame.surrounded  # whether to defend there is for the search to say
    if endgame.open_moves[best.move] or not moves.any():
        return best
    other = best_of(moves)
    throws_the_game = best.move == position.pass_move and endgame.margin < 0 < best.win
    does_harm = _is_much_worse(other, best) and other.score < best.score
    return best if does_harm and not throws_the_game else other


def _play_a_vital_point(
    position: Position, endgame: Endgame, best: Branch, best_of: BestOf
) -> Branch:
    """The search may have misread the group, so it is heeded only if the game is won anyway."""
    moves, passes = endgame.vital_moves, best.move == position.pass_move
    is_biggest = endgame.unsettled_points > endgame.other_points
    if moves[best.move] or not (moves.any() and (passes or is_biggest)):
        return best
    vital = best_of(moves)
    can_do_without = endgame.margin > 0 and position.rules.agreed_dead
    return best if can_do_without and _is_much_worse(vital, best) else vital


def _is_much_worse(branch: Branch, than: Branch) -> bool:
    return branch.utility < than.utility - COSTLY_UTILITY
