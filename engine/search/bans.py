"""Moves that a client asks the search to leave out."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from kosumi.native.board.position import MAX_PLIES, Position
from kosumi.native.board.rules import Colour

Bans = NDArray[np.intc]  # [colour, move] for how many plies from the root the move is banned


def no_bans(position: Position) -> Bans:
    return np.zeros((len(Colour), position.pass_move + 1), np.intc)


def ban(bans: Bans, colour: Colour, moves: Iterable[int], plies: int, *, allow: bool) -> None:
    """Ban the moves or, to `allow` them, all the others."""
    banned = np.isin(np.arange(bans.shape[1]), list(moves)) != allow
    bans[colour] = np.maximum(bans[colour], banned * min(plies, MAX_PLIES))


def below_root(bans: Bans | None) -> Bans | None:
    """Return the bans if any reaches below the root, where priors cannot enforce it."""
    return bans if bans is not None and bans.max() > 1 else None


def without_banned(
    moves: NDArray[np.bool_], position: Position, bans: Bans | None
) -> NDArray[np.bool_]:
    """Take the banned moves out. If none is left, allow any other legal move, or else the pass."""
    if bans is None:
        return moves
    is_free = bans[position.to_move] == 0
    only_pass = np.arange(len(moves)) == position.pass_move
    choices = (moves & is_free, position.legal_moves() & is_free, only_pass)
    left: NDArray[np.bool_] = next(choice for choice in choices if choice.any())
    return left
