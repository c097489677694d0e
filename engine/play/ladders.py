"""Finding the moves that only add stones to a lost ladder."""

import numpy as np

from kosumi.engine.go.points import Mask, liberties, without_history
from kosumi.native.board.position import Position

FUTILE_STEPS = 2  # A run that ends sooner is often a sacrifice.


def futile_runs(position: Position, fewest_stones: int) -> Mask:
    """Mark the moves that take a chain of at least `fewest_stones` further down a lost ladder."""
    runs = np.zeros(position.pass_move + 1, bool)
    for chain in position.parts(position.laddered() & (position.stones() == position.to_move.sign)):
        if len(chain) >= fewest_stones and _is_chased(position, chain[0], FUTILE_STEPS):
            runs[liberties(position, chain[0])] = True
    return runs


def without_futile_runs(moves: Mask, position: Position, fewest_stones: int) -> Mask:
    """Remove from `moves` the extensions that run further down a lost ladder.

    A short search would run on, as each forced exchange pushes the capture past its horizon.
    The runs stay during a ko, where they are threats, and when no other point is on offer.
    """
    if not fewest_stones:
        return moves
    runs = futile_runs(position, fewest_stones)
    others = moves & ~runs
    return others if runs.any() and others[:-1].any() and not _is_in_ko(position) else moves


def _is_in_ko(position: Position) -> bool:
    """Say whether the game's history forbids a move that the stones alone would allow."""
    bare = without_history(position, position.to_move)
    return bool((bare.legal_moves() & ~position.legal_moves()).any())


def _is_chased(position: Position, stone: int, steps: int) -> bool:
    """Say whether `steps` extensions from atari would each meet another atari that works."""
    if not steps:
        return True
    escapes = liberties(position, stone)
    if len(escapes) != 1 or not position.legal_moves()[escapes[0]]:
        return False
    extended = _after(position, escapes[0])
    ataris = liberties(extended, stone)
    if len(ataris) != 2:
        return False
    replies = (_after(extended, atari) for atari in ataris if extended.legal_moves()[atari])
    return any(reply.laddered()[stone] and _is_chased(reply, stone, steps - 1) for reply in replies)


def _after(position: Position, move: int) -> Position:
    after = position.copy()
    after.play(move)
    return after
