"""Which stones a question is about."""

import numpy as np

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.grid import Points, union
from kosumi.engine.solving.board import Board
from kosumi.native.board.rules import Colour

OTHER_FATE = 1.0  # Chains whose ownership differs by this much are not one group.
OUTSIDE_SHARE = 0.7  # In a problem, the attacker is the nearer to this share of the empty points.


def group_of(board: Board, chain: Points, space: Points = 0) -> Points:
    """Return a chain with the others that shared liberties, or a shared `space`, link to it.

    A chain is left out if the network expects another fate for it, whoever moves first.
    """
    grid, colour = board.grid, board.colour_of(chain)
    group, life = chain, board.life(chain)
    friends = board.stones[colour] & ~board.pass_alive[colour]
    while linked := union(
        other
        for other in grid.parts(grid.touching(board.liberties(group) | space, friends & ~group))
        if np.abs(board.life(other) - life).min() < OTHER_FATE
    ):
        group |= linked
    return group


def group_at_stake(board: Board, defender: Colour | None = None, marked: Points = 0) -> Points:
    """Find the group that a problem is about, given what its file says.

    A problem's diagram has one side around the other, and the larger part of the inner side is at
    stake. On a full board it is the group whose fate depends the most on who moves first.
    """
    grid, nearest = board.grid, board.nearest()
    if not all(board.stones):
        raise KosumiError("there is no problem here, as that takes stones of both colours")
    space = [(points & board.empty).bit_count() for points in nearest]
    inner = [colour for colour in Colour if space[1 - colour] > OUTSIDE_SHARE * sum(space)]
    colours = [defender] if defender is not None else inner or list(Colour)
    # Marks may show the stones to save or to capture, but also the last move.
    candidates = union(board.stones[colour] for colour in colours)
    groups, rest = [], marked & candidates or candidates
    outside = (
        max(grid.parts(nearest[inner[0].opponent]), key=int.bit_count) if inner else grid.board
    )
    while rest:
        stones = max(grid.parts(rest), key=int.bit_count)
        chain = board.chain_at(board.moves(stones)[0])
        groups.append(group_of(board, chain, grid.flood(chain, grid.board & ~outside)))
        rest &= ~groups[-1]

    def stake(group: Points) -> float:
        colour, life = board.colour_of(group), board.life(group)
        if group & board.pass_alive[colour]:
            return 0
        doubt = 2 - life.min() if inner else abs(life[0] - life[1]) + 0.1 * (1 - life.min())
        return float(group.bit_count() * doubt)

    return max(groups, key=stake)
