"""Who is expected to own each point at the end of the game."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.go.points import Mask, chains, liberties
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.native.board.symmetry import symmetry_count

if TYPE_CHECKING:
    from kosumi.engine.network.runtime import Network

PLAYOUTS = 24  # in place of one evaluation by a network
BENEFIT_OF_DOUBT = 0.25  # in ownership; living chains are taken for dead more than the reverse
DOUBTFUL = 0.5  # in ownership, either way

Ownership = NDArray[np.float32]  # [..., area] from +1 for Black to -1 for White


def estimate_ownership(position: Position, network: "Network | None", sample: int = 0) -> Ownership:
    """From one evaluation, or a few playouts. Each `sample` has its own symmetry or seed."""
    if network and "ownership" in network.outputs:
        symmetry = sample % symmetry_count(position.width, position.height)
        movers: Ownership = network.evaluate(position, [symmetry])["ownership"][0]
        return position.to_move.sign * movers
    return position.playout_ownership(PLAYOUTS, sample)


def likely_dead(position: Position, ownership: Ownership) -> Mask:
    """Chains that the opponent is clearly expected to own.

    A doubtful chain shares the fate of the stones that it can reach through empty points,
    unless it is in atari, and so may never reach them.
    """
    stones = position.stones()
    life = ownership * stones  # from the view of each stone's owner
    shared_life = np.zeros_like(life)
    for colour in Colour:
        for region in position.parts(stones != -colour.sign):
            if len(friends := region[stones[region] != 0]):
                shared_life[friends] = life[friends].mean()
    dead = np.zeros(len(stones), bool)
    for chain in chains(position):
        own = life[chain].mean()
        shares_fate = abs(own) < DOUBTFUL and len(liberties(position, chain[0])) > 1
        dead[chain] = (shared_life[chain[0]] if shares_fate else own) < -BENEFIT_OF_DOUBT
    return dead
