"""What is left to play for at the end of a game."""

import time
from dataclasses import dataclass, replace

import numpy as np

from kosumi.engine.go.life import DEAD_FATES, Fate, Proof, capturing_moves
from kosumi.engine.go.points import Mask, as_moves, chains, next_to
from kosumi.engine.go.scoring import area_score
from kosumi.engine.play.adjudication import Adjudication
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Scoring

SETTLED = 0.5  # ownership at which a surrounded point is taken to stay with its surrounder
BEYOND_DOUBT = 0.85
CROWDED = 0.25  # share of the board under stones before it is worth asking


@dataclass(frozen=True)
class Endgame:
    """From the view of the side to move. Each mask has one entry for each move."""

    open_moves: Mask  # those that may still gain something
    surrounded: Mask  # those within what the mover surrounds
    territory: Mask  # those within the part of it that is settled
    vital_moves: Mask  # those proved to kill a group, to save one, or to further a capture
    blunders: Mask  # those proved to lose a living group, or to let a dead one live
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
        """With no more open points than one line of the board has."""
        return bool(self.open_moves.sum() ** 2 < len(self.open_moves))

    def within(self, moves: Mask) -> "Endgame":
        return replace(
            self, open_moves=self.open_moves & moves, vital_moves=self.vital_moves & moves
        )


def may_be_ending(position: Position) -> bool:
    if np.count_nonzero(position.stones()) > CROWDED * position.pass_move:
        return True
    # A network has never seen a pass on so empty a board, and may take a lone stone to own it all.
    return position.passes > 0 and assess(Adjudication(position, None)).is_over


def sensible_moves(position: Position, may_pass: bool) -> Mask:
    """The legal moves outside pass-alive territory, and free captures within the mover's."""
    stones, certain, sign = position.stones(), position.pass_alive(), position.to_move.sign
    moves = position.legal_moves()
    moves[:-1] &= certain != -sign
    costs_a_point = position.rules.scoring is Scoring.TERRITORY and position.rules.agreed_dead
    for region in position.parts((certain == sign) & (stones != sign)):
        moves[region] &= stones[region].any() and not costs_a_point
    moves[-1] = may_pass or not moves[:-1].any()
    return moves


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
    """The vital moves, the blunders, and the points of the unsettled groups."""
    position = adjudication.position
    vital, blunders = np.zeros((2, position.pass_move + 1), bool)
    unsettled = np.zeros(position.pass_move, bool)
    # What can be won or lost at once comes first, in case time runs out.
    for proof in sorted(adjudication.proofs, key=lambda proof: proof.fate is not Fate.UNSETTLED):
        attacks = proof.problem.colour is position.to_move
        is_lost = proof.fate in ((Fate.ALIVE,) if attacks else DEAD_FATES)
        if is_lost or proof.is_captor or time.monotonic() > deadline:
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
