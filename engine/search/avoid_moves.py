"""Moves that a client asks the search to leave out."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from kosumi.native.board.position import MAX_PLIES, Position
from kosumi.native.board.rules import Colour

AvoidUntil = NDArray[np.intc]  # [colour, move] for how many plies from the root the move is banned


def avoid_nothing(position: Position) -> AvoidUntil:
    return np.zeros((len(Colour), position.pass_move + 1), np.intc)


def avoid(
    avoid_until: AvoidUntil, colour: Colour, moves: Iterable[int], plies: int, *, allow: bool
) -> None:
    """Ban the moves or, to `allow` them, all the others."""
    banned = np.isin(np.arange(avoid_until.shape[1]), list(moves)) != allow
    avoid_until[colour] = np.maximum(avoid_until[colour], banned * min(plies, MAX_PLIES))


def below_root(avoid_until: AvoidUntil | None) -> AvoidUntil | None:
    """Return the bans if any reaches below the root, where priors cannot enforce it."""
    return avoid_until if avoid_until is not None and avoid_until.max() > 1 else None


def not_avoided(
    moves: NDArray[np.bool_], position: Position, avoid_until: AvoidUntil | None
) -> NDArray[np.bool_]:
    """Take the banned moves out. If none is left, allow any other legal move, or else the pass."""
    if avoid_until is None:
        return moves
    is_free = avoid_until[position.to_move] == 0
    only_pass = np.arange(len(moves)) == position.pass_move
    choices = (moves & is_free, position.legal_moves() & is_free, only_pass)
    left: NDArray[np.bool_] = next(choice for choice in choices if choice.any())
    return left
