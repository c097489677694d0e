"""What is left to play for at the end of a game."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from kosumi.engine import timing
from kosumi.engine.go.life import DEAD_FATES, Fate, Proof, capturing_moves
from kosumi.engine.go.points import Mask, as_moves, chains, next_to
from kosumi.engine.go.scoring import area_score
from kosumi.engine.network.evaluator import Evaluator
from kosumi.engine.play.adjudication import BEYOND_DOUBT, MISREAD, Adjudication
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Scoring

SETTLED = 0.5  # ownership at which a surrounded point is taken to stay with its surrounder
CROWDED = 0.25  # share of the board under stones before it is worth asking
INSTANT = 0.02  # Any clock can spare these seconds, which are within its allowance for lag.


@dataclass(frozen=True)
class Endgame:
    """What is open and what is settled, for the side to move. A mask has an entry for each move."""

    open_moves: Mask  # moves that may still gain something
    surrounded: Mask  # moves within what the mover surrounds
    territory: Mask  # moves within the part of it that is settled
    vital_moves: Mask  # moves proved to kill a group, to save one, or to further a capture
    blunders: Mask  # moves proved to lose a living group, or to let a dead one live
    unsettled_points: int  # of the groups whose fate is proved to hang on the next move
    other_points: int  # whose owner is not yet known
    margin: float  # if the game ended now, and the mover lost every unsettled group
    is_beyond_doubt: bool  # whether it is sure of every chain's fate
    outranks_search: bool  # whether it is certain, or knows of a group that a search misreads

    @property
    def is_over(self) -> bool:
        return not self.open_moves.any()

    @property
    def is_nearly_over(self) -> bool:
        """It is when no more points are open than one line of the board has."""
        return bool(self.open_moves.sum() ** 2 < len(self.open_moves))

    def within(self, moves: Mask) -> "Endgame":
        return replace(
            self, open_moves=self.open_moves & moves, vital_moves=self.vital_moves & moves
        )


class Ending:
    """The reading around one move's search. It reads only what it is asked, in the time left."""

    def __init__(self, position: Position, evaluator: Evaluator | None, deadline: float) -> None:
        self.position, self._evaluator, self._deadline = position, evaluator, deadline

    @cached_property
    def endgame(self) -> Endgame | None:
        """An estimate on most moves, proofs when few are left, and None early in the game."""
        if not may_be_ending(self.position):
            return None
        estimate = assess(self.adjudication)
        return self.read_out() if self.position.passes or estimate.is_nearly_over else estimate

    @cached_property
    def adjudication(self) -> Adjudication:
        """Playouts stand in for a network that is too slow for the clock."""
        evaluator, deadline = self._evaluator, max(self._deadline, timing.now() + INSTANT)
        # The estimate takes two evaluations, and the search must have time for a move after them.
        is_slow = evaluator and evaluator.timer(self.position).leaves_by(deadline) < 3
        return Adjudication(self.position, None if is_slow else evaluator)

    def halfway(self) -> float:
        """Give the deadline for a step that must leave time for the next."""
        now = timing.now()
        return now + max((self._deadline - now) / 2, INSTANT)

    def read_out(self) -> Endgame:
        self.adjudication.read(self.halfway())
        return assess(self.adjudication, self.halfway())

    def sensible_moves(self) -> Mask:
        """Leave out proved blunders, early passes, and idle moves in pass-alive territory."""
        position, endgame = self.position, self.endgame
        stones, certain, sign = position.stones(), position.pass_alive(), position.to_move.sign
        moves = position.legal_moves()
        moves[:-1] &= certain != -sign
        costs_a_point = position.rules.scoring is Scoring.TERRITORY and position.rules.agreed_dead
        for region in position.parts((certain == sign) & (stones != sign)):
            moves[region] &= stones[region].any() and not costs_a_point
        if endgame:
            moves &= ~endgame.blunders
        moves[-1] = endgame is not None or not moves[:-1].any()
        return moves

    def worthwhile_points(self, allowed: Mask) -> Mask:
        """Leave out the pass, and the moves in the mover's own territory."""
        points = allowed & ~self.endgame.territory if self.endgame else allowed.copy()
        points[-1] = False
        return points

    def may_have_misread(self, score: float) -> bool:
        """Say whether the solver finds enough to make up the deficit that the search sees."""
        at_stake = 2 * self.read_out().unsettled_points
        gain = self.position.to_move.sign * self.adjudication.correction + at_stake
        return gain > max(MISREAD, -score)


def may_be_ending(position: Position) -> bool:
    if np.count_nonzero(position.stones()) > CROWDED * position.pass_move:
        return True
    # A network has never seen a pass on so empty a board, and may take a lone stone to own it all.
    return position.passes > 0 and assess(Adjudication(position, None)).is_over


def assess(adjudication: Adjudication, deadline: float = 0) -> Endgame:
    """Vital moves and blunders come from its proofs, and are sought until the deadline."""
    position, dead = adjudication.position, adjudication.dead
    owners, stones, sign = position.area(dead), position.stones(), position.to_move.sign
    confidence = (adjudication.ownership * owners).min(0)
    is_beyond_doubt = all(confidence[chain].mean() > BEYOND_DOUBT for chain in chains(position))
    in_play = (confidence < SETTLED) & (position.pass_alive() == 0)
    # A self-atari that no proof asks for is no reason to go on.
    is_open = in_play & (position.self_ataris() <= 1)
    surrounded = owners == sign
    vital, blunders, unsettled = _proved_moves(adjudication, deadline)
    if not position.rules.agreed_dead:
        captures = next_to(dead & (stones == -sign), position)
        is_open, surrounded = is_open | captures, surrounded & ~captures
        dead = np.zeros_like(dead)
    return Endgame(
        open_moves=as_moves(is_open, position) & ~blunders | vital,
        surrounded=as_moves(surrounded, position) & ~vital,
        territory=as_moves(surrounded & (confidence > BEYOND_DOUBT), position) & ~vital,
        vital_moves=vital,
        blunders=blunders,
        unsettled_points=int(unsettled.sum()),
        other_points=int((in_play & ~unsettled).sum()),
        margin=sign * area_score(position, dead | unsettled & (stones == sign)),
        is_beyond_doubt=is_beyond_doubt,
        outranks_search=bool(position.pass_alive().all()) or adjudication.corrects_a_misreading,
    )


def _proved_moves(adjudication: Adjudication, deadline: float) -> tuple[Mask, Mask, Mask]:
    """Find the vital moves, the blunders, and the points of the unsettled groups."""
    position = adjudication.position
    vital, blunders = np.zeros((2, position.pass_move + 1), bool)
    unsettled = np.zeros(position.pass_move, bool)
    # What can be won or lost at once comes first, in case time runs out.
    for proof in sorted(adjudication.proofs, key=lambda proof: proof.fate is not Fate.UNSETTLED):
        attacks = proof.problem.colour is position.to_move
        is_lost = proof.fate in ((Fate.ALIVE,) if attacks else DEAD_FATES)
        if is_lost or proof.is_captor or timing.now() > deadline:
            continue
        captures, escapes = capturing_moves(position, proof.problem)
        wins, losses = (captures, escapes) if attacks else (escapes, captures)
        if proof.fate is Fate.UNSETTLED:
            vital |= wins
            unsettled |= proof.space
            continue
        blunders |= losses
        if attacks and not position.rules.agreed_dead and adjudication.dead[proof.stones].all():
            liberties = wins & as_moves(next_to(proof.stones, position), position)
            if (
                proof.fate is Fate.BENT_FOUR
                and (first := _removing_threats(adjudication, proof)).any()
            ):
                vital, blunders = vital | first, blunders | wins
            else:
                vital |= liberties if liberties.any() else wins
    return vital & ~blunders, blunders, unsettled


def _removing_threats(adjudication: Adjudication, proof: Proof) -> Mask:
    """Before it starts the ko, the attacker makes all else pass-alive."""
    position = adjudication.position
    exposed = position.area(adjudication.dead) != -position.to_move.sign
    exposed &= (position.pass_alive() == 0) & ~proof.problem.inside.ravel()
    exposed &= position.self_ataris() == 0
    return as_moves(exposed, position) & position.moves_outside_eyes()
