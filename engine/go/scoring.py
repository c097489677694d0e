"""The count at the end of a game, once it is known which stones are dead."""

from enum import StrEnum

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.go.grid import Grid
from kosumi.engine.go.points import Mask, chains
from kosumi.engine.go.territory.groups import Group, find_groups
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, Scoring, Tax

GROUP_TAX = 2  # the eyes that a group could not fill


class Status(StrEnum):
    ALIVE = "alive"
    SEKI = "seki"
    DEAD = "dead"


def _groups(position: Position, dead: Mask, colour: Colour) -> tuple[Grid, list[Group]]:
    shape = (position.height, position.width)
    return find_groups((colour.sign * position.stones()).reshape(shape), dead.reshape(shape))


def stones_in_seki(position: Position, dead: Mask, colour: Colour) -> Mask:
    grid, groups = _groups(position, dead, colour)
    return grid.unpack(sum(group.stones for group in groups if group.is_in_seki)).ravel()


def statuses(position: Position, dead: Mask) -> list[tuple[Status, NDArray[np.intp]]]:
    """Each chain with its status."""
    in_seki = np.any([stones_in_seki(position, dead, colour) for colour in Colour], 0)
    return [
        (
            Status.DEAD if dead[chain[0]] else Status.SEKI if in_seki[chain[0]] else Status.ALIVE,
            chain,
        )
        for chain in chains(position)
    ]


def area_score(position: Position, dead: Mask) -> float:
    """Black's margin, if every surrounded point counts."""
    return float(position.area(dead).sum()) - position.area_komi


def final_score(position: Position, dead: Mask) -> float:
    """Black's margin."""
    rules = position.rules
    button = position.to_move.sign / 2 if position.has_button else 0
    if rules.tax is Tax.NONE:
        return area_score(position, dead) + button
    # Stones count under either scoring, as a territory game's `area_komi` has charged for each.
    margin = float(position.stones()[~dead].sum()) - position.area_komi + button
    for colour in Colour:
        _, groups = _groups(position, dead, colour)
        for group in (group for group in groups if group.has_two_eyes):
            is_area = rules.scoring is Scoring.AREA  # then filling a false eye costs nothing
            points = (group.surrounded if is_area else group.territory).bit_count()
            margin += colour.sign * max(0, points - GROUP_TAX * (rules.tax is Tax.ALL))
    return margin


def format_score(blacks_margin: float) -> str:
    if abs(blacks_margin) < 1e-4:
        return "0"
    return f"{'B' if blacks_margin > 0 else 'W'}+{abs(blacks_margin):g}"
