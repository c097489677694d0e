"""Which stones a question is about."""

import numpy as np

from kosumi.engine.errors import KosumiError
from kosumi.engine.go.grid import Points, union
from kosumi.engine.solving.board import Board
from kosumi.native.board.rules import Colour

OTHER_FATE = 1.0  # Chains whose ownership differs by this much are not one group.
SMALL_SPACE = 12  # Stones that reach no more empty points than this are shut in.
EYE_SPACE = 4  # Stones of the outer side need this much space inside to be a group at stake.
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


def host_of(board: Board, group: Points) -> Points:
    """Return the stones around a group if they are shut in themselves, and otherwise none."""
    grid, colour = board.grid, board.colour_of(group)
    foes = board.stones[colour.opponent]
    host = grid.touching(grid.flood(group, board.stones[colour] | board.empty), foes)
    space = grid.flood(host, foes | board.empty) & board.empty
    is_shut_in = space.bit_count() <= SMALL_SPACE and not host & board.pass_alive[colour.opponent]
    return host if is_shut_in else 0


def group_at_stake(board: Board, defender: Colour | None = None, marked: Points = 0) -> Points:
    """Find the group that a problem is about, given what its file says.

    In a problem's diagram one side holds the open board, and a group that is cut off from there is
    at stake. On a full board it is the group whose fate depends the most on who moves first.
    """
    if not all(board.stones):
        raise KosumiError("there is no problem here, as that takes stones of both colours")
    grid, nearest = board.grid, board.nearest()
    spaces = [points & board.empty for points in nearest]
    outer = max(Colour, key=lambda colour: spaces[colour].bit_count())
    is_diagram = spaces[outer].bit_count() > OUTSIDE_SHARE * union(spaces).bit_count()
    candidates, inside = union(board.stones), 0
    if is_diagram:
        inside = grid.board & ~max(grid.parts(nearest[outer]), key=int.bit_count)
        candidates = board.stones[outer.opponent] | union(
            part & ~board.empty
            for part in grid.parts(nearest[outer] & inside)
            if (part & board.empty).bit_count() >= EYE_SPACE
        )
    if defender is not None:
        candidates = candidates & board.stones[defender] or board.stones[defender]
    # Marks may show the stones to save or to capture, but also the last move.
    groups, rest = [], marked & candidates or candidates
    while rest:
        chain = board.chain_at(board.moves(rest)[0])
        groups.append(group_of(board, chain, grid.flood(chain, inside)))
        rest &= ~chain

    def stake(group: Points) -> float:
        life = board.life(group)
        if group & board.pass_alive[board.colour_of(group)]:
            return 0
        doubt = 2 - life.min() if is_diagram else np.ptp(life) + 0.1 * (1 - life.min())
        return float(group.bit_count() * doubt)

    return max(groups, key=stake)
