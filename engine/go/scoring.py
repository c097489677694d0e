"""The count at the end of a game, once it is known which stones are dead."""

from enum import StrEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.go.dame import close_borders, forced_moves
from kosumi.engine.go.grid import Grid
from kosumi.engine.go.points import Mask, chains
from kosumi.engine.go.territory import Stones, find_groups
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, Scoring, Tax

GROUP_TAX = 2  # A group pays for the two eyes that it could not fill.


class Status(StrEnum):
    ALIVE = "alive"
    SEKI = "seki"
    DEAD = "dead"


class Tally(NamedTuple):
    """A count, from Black's view.

    The owners are the living stones and the points that count, as +1, -1 or 0 for each point. They
    add up to the margin before `area_komi`, the button and the group tax.
    """

    margin: float
    owners: NDArray[np.int8]


def tally(position: Position, dead: Mask) -> Tally:
    """Count the game under its rules. Territory scoring first plays out the dame."""
    rules = position.rules
    # Stones count under either scoring, as a territory game's `area_komi` has charged for each.
    bonus = (position.to_move.sign / 2 if position.has_button else 0) - position.area_komi
    is_territory = rules.scoring is Scoring.TERRITORY
    if not is_territory and rules.tax is Tax.NONE:
        owners = position.area(dead)
        return Tally(float(owners.sum()) + bonus, owners)
    grid, stones = _stones(position, dead)
    owned = [stones.living(colour) for colour in Colour]
    stones = close_borders(grid, stones) if is_territory else stones
    groups = [find_groups(grid, stones, colour) for colour in Colour]
    filled = forced_moves(grid, stones, groups, _first_to_pass(position)) if is_territory else 0
    for colour in Colour:
        for group in groups[colour]:
            if group.has_two_eyes or rules.tax is Tax.NONE:
                points = group.territory & ~filled if is_territory else group.surrounded
                owned[colour] |= points
                bonus -= colour.sign * min(points.bit_count(), GROUP_TAX) * (rules.tax is Tax.ALL)
    owners = grid.signed(*owned).ravel()
    return Tally(float(owners.sum()) + bonus, owners)


def final_score(position: Position, dead: Mask) -> float:
    """Return Black's margin under the game's rules."""
    return tally(position, dead).margin


def area_score(position: Position, dead: Mask) -> float:
    """Return Black's margin if every surrounded point counts."""
    return float(position.area(dead).sum()) - position.area_komi


def stones_in_seki(position: Position, dead: Mask, colour: Colour) -> Mask:
    """Return the living stones of one colour that are enclosed without two eyes."""
    grid, stones = _stones(position, dead)
    groups = find_groups(grid, stones, colour)
    return grid.unpack(sum(group.stones for group in groups if group.is_in_seki)).ravel()


def statuses(position: Position, dead: Mask) -> list[tuple[Status, NDArray[np.intp]]]:
    """Return each chain with its status."""
    in_seki = np.any([stones_in_seki(position, dead, colour) for colour in Colour], 0)
    return [
        (
            Status.DEAD if dead[chain[0]] else Status.SEKI if in_seki[chain[0]] else Status.ALIVE,
            chain,
        )
        for chain in chains(position)
    ]


def format_score(blacks_margin: float) -> str:
    """Write a margin as SGF and GTP do: `B+1.5`, `W+3` or `0`."""
    if abs(blacks_margin) < 1e-4:
        return "0"
    return f"{'B' if blacks_margin > 0 else 'W'}+{abs(blacks_margin):g}"


def _stones(position: Position, dead: Mask) -> tuple[Grid, Stones]:
    grid, board = Grid(position.width, position.height), position.stones()
    return grid, Stones(grid.pack(board > 0), grid.pack(board < 0), grid.pack(dead & (board != 0)))


def _first_to_pass(position: Position) -> Colour:
    """Return whose turn it was before the closing passes, so that they do not change the count."""
    earlier = position.copy()
    while earlier.passes:
        earlier.undo()
    return earlier.to_move
