"""When to pass: not before the game is over, and not long after."""

from collections.abc import Callable

from kosumi.engine.go.points import Mask, only
from kosumi.engine.play.endgame import Endgame, Ending
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Scoring
from kosumi.native.search.statistics import MoveInfo

COSTLY_UTILITY = 0.15

BestOf = Callable[[Mask], MoveInfo]  # It gives the search's choice among some moves.


def pass_or_play(ending: Ending, allowed: Mask, best: MoveInfo, best_of: BestOf) -> MoveInfo:
    """Keep the `best` move, unless it drags out a finished game or stops an unfinished one."""
    position = ending.position
    if ending.endgame is None or not allowed[position.pass_move]:
        return best
    choice = _choice(position, ending.endgame.within(allowed), best, best_of)
    if choice.move == position.pass_move and not ending.adjudication.is_read:
        # A pass may end the game, so it needs the solver's word and not only an estimate.
        return _choice(position, ending.read_out().within(allowed), best, best_of)
    return choice


def _choice(position: Position, endgame: Endgame, best: MoveInfo, best_of: BestOf) -> MoveInfo:
    wastes_a_point = position.rules.scoring is Scoring.TERRITORY and endgame.territory[best.move]
    if endgame.is_over:
        # While a chain is in doubt, the first pass is the search's to make.
        may_pass = position.passes or endgame.is_beyond_doubt or wastes_a_point
        if may_pass and not (position.passes and endgame.margin < 0 < best.win):
            # The count says that the game is over, and only a clear finding overrules it.
            # A short search may not have tried the pass, in which case it gets a visit here.
            passing = best_of(only(position.pass_move, position))
            is_costly = passing.visits > 0 and _is_much_worse(passing, best)
            return best if is_costly and not endgame.outranks_search else passing
    elif best.move == position.pass_move or position.passes or wastes_a_point:
        best = _play_an_open_point(position, endgame, best, best_of)
    return _play_a_vital_point(position, endgame, best, best_of)


def _play_an_open_point(
    position: Position, endgame: Endgame, best: MoveInfo, best_of: BestOf
) -> MoveInfo:
    """Prefer a point that is still open, unless playing there does harm."""
    moves = endgame.open_moves
    if position.rules.scoring is Scoring.TERRITORY:
        moves = moves & ~endgame.surrounded  # Whether to defend there is for the search to say.
    if endgame.open_moves[best.move] or not moves.any():
        return best
    other = best_of(moves)
    throws_the_game = best.move == position.pass_move and endgame.margin < 0 < best.win
    does_harm = _is_much_worse(other, best) and other.score < best.score
    return best if does_harm and not throws_the_game else other


def _play_a_vital_point(
    position: Position, endgame: Endgame, best: MoveInfo, best_of: BestOf
) -> MoveInfo:
    """The search may have misread the group, so it is heeded only if the game is won anyway."""
    moves, passes = endgame.vital_moves, best.move == position.pass_move
    is_biggest = endgame.unsettled_points > endgame.other_points
    if moves[best.move] or not (moves.any() and (passes or is_biggest)):
        return best
    vital = best_of(moves)
    can_do_without = endgame.margin > 0 and position.rules.agreed_dead
    return best if can_do_without and _is_much_worse(vital, best) else vital


def _is_much_worse(info: MoveInfo, than: MoveInfo) -> bool:
    return info.utility < than.utility - COSTLY_UTILITY
