"""Saying what a mistake cost, from the ownership after it and after the better move.

Ownership here runs from 1, for the player who made the mistake, to -1 for the opponent. Each
wording has a threshold, so that a sentence is no firmer than the search.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.points import Mask
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.reviewing.findings import Explanation, Judgement, Ownership

SETTLED, LIKELY = 0.7, 0.3  # the ownership at which a fate is stated flatly, and as probable
# A point is at stake if its ownership falls by this much, and by this share of the largest falls.
FAINTEST, PEAK_SHARE = 0.12, 0.3
PEAK_POINTS = 5
MAIN_SHARE = 0.35  # A region explains a loss only if it is worth this share of it.
SMALLEST_WORTH = 1.5  # points
IN_DANGER = 0.4  # Stones are spoken of only if their ownership falls by this much.
STONES_SHARE = 0.08  # They must also make up this share of their region's worth.
TRADE = 1.8  # A region that is worth this many times the loss is partly paid for elsewhere.
GROUP = 5  # Fewer stones than this are not called a group.
FAR = 4  # lines from a region, for a move to be played elsewhere

SPREAD = "The loss is spread over the board"
_PLACES = (
    ("in the upper left", "on the upper side", "in the upper right"),
    ("on the left side", "in the centre", "on the right side"),
    ("in the lower left", "on the lower side", "in the lower right"),
)

Shares = NDArray[np.float64]


class _Outcomes(NamedTuple):
    """What happens to some points, as two clauses."""

    after_played: str
    after_best: str
    points: Mask


def explain(
    position: Position, judgement: Judgement, after_best: Ownership, after_played: Ownership
) -> Explanation:
    """Describe the largest region that the move played, in this position, gives up."""
    colour, move = judgement.move
    best, played = (colour.sign * each.astype(float) / 100 for each in (after_best, after_played))
    fall = best - played
    region = _largest_region(position, fall)
    worth, points = fall[region].sum(), np.flatnonzero(region).tolist()
    if worth < SMALLEST_WORTH:
        return Explanation(f"{SPREAD}.")
    place = place_of(region, position)
    if worth < MAIN_SHARE * min(judgement.loss, fall[fall >= FAINTEST].sum()):
        text = f"{SPREAD}, with the largest part {place}."
        return Explanation(text, tuple(points), frozenset(points))

    def lines_away(move: int) -> float:
        return min(distance(move, point, position) for point in points)

    stones = (_stones(position, colour, owner, region, best, played) for owner in Colour)
    outcomes = max(filter(None, stones), key=lambda each: fall[each.points].sum(), default=None)
    outcomes = outcomes or _area(position, colour, region, best, played)
    line, better = judgement.played.variation, judgement.best.move
    moves = _name(move, position)
    if line[1:] and lines_away(line[1]) <= 1:
        moves += f" and {colour.opponent.name.title()}'s {_name(line[1], position)}"
    sentences = [
        f"After {moves}, {outcomes.after_played}.",
        f"With {_name(better, position)} instead, {outcomes.after_best}.",
    ]
    if move != position.pass_move and played[move] <= -SETTLED and outcomes.points is region:
        sentences.insert(0, f"The stone at {_name(move, position)} is wasted, as it cannot live.")
    elif FAR <= lines_away(move) < np.inf and lines_away(better) <= 1:
        sentences[0] = sentences[0].replace(f"the area {place}", "that area")
        sentences.insert(0, f"It is more urgent to play {place}.")
    gain = _largest_region(position, -fall)
    is_trade = worth > TRADE * judgement.loss and -fall[gain].sum() > MAIN_SHARE * worth
    if is_trade and (elsewhere := place_of(gain, position)) != place:
        sentences.append(f"What {colour.name.title()} gains {elsewhere} is worth less.")
    shown = tuple(np.flatnonzero(outcomes.points).tolist())
    return Explanation(" ".join(sentences), shown, frozenset(points))


def place_of_change(position: Position, before: Ownership, after: Ownership, gain: float) -> str:
    """Say where Black's `gain` in points arose, or nothing if no one region accounts for it."""
    change = np.sign(gain) * (after.astype(float) - before) / 100
    region = _largest_region(position, change)
    return place_of(region, position) if change[region].sum() >= MAIN_SHARE * abs(gain) else ""


def place_of(points: Mask, position: Position) -> str:
    """Name the ninth of the board in which the points have their middle."""
    rows, columns = np.divmod(np.flatnonzero(points), position.width)
    row, column = (rows.mean() + 0.5) / position.height, (columns.mean() + 0.5) / position.width
    return _PLACES[int(3 * row)][int(3 * column)]


def distance(one: int, other: int, position: Position) -> float:
    """Count the lines between two moves. A pass is far from every point."""
    if position.pass_move in (one, other):
        return 0 if one == other else np.inf
    places = zip(divmod(one, position.width), divmod(other, position.width), strict=True)
    return max(abs(here - there) for here, there in places)


def _largest_region(position: Position, fall: Shares) -> Mask:
    peak = np.sort(fall)[-PEAK_POINTS:].min()
    parts = position.parts(fall >= max(FAINTEST, PEAK_SHARE * peak))
    region = np.zeros(len(fall), bool)
    region[max(parts, key=lambda part: fall[part].sum(), default=[])] = True
    return region


def _stones(
    position: Position, mover: Colour, owner: Colour, region: Mask, best: Shares, played: Shares
) -> _Outcomes | None:
    """Tell the fate of one colour's stones in a region, if the two lines differ on it."""
    fall, stones = best - played, np.zeros_like(region)
    for chain in position.parts(position.stones() == owner.sign):
        is_open = played[chain].mean() < SETTLED and best[chain].mean() > -SETTLED
        stones[chain] = is_open and region[chain].any() and fall[chain].mean() >= IN_DANGER
    if fall[stones].sum() < STONES_SHARE * fall[region].sum():
        return None
    count, middle = int(stones.sum()), _name(_middle(stones, position), position)
    is_plural = 1 < count < GROUP
    kind = f"{count} stones around" if is_plural else "group around" if count > 1 else "stone at"
    after_played, after_best = played[stones].mean(), best[stones].mean()
    if owner is mover:
        fates = _worse_fate(after_played, count), _better_fate(after_best, is_plural)
    else:
        fates = _better_fate(-after_played, is_plural), _worse_fate(-after_best, count)
    return _Outcomes(
        f"{owner.name.title()}'s {kind} {middle} {fates[0]}",
        f"{'they' if is_plural else 'it'} {fates[1]}",
        stones,
    )


def _worse_fate(owned: float, stones: int) -> str:
    if owned <= -SETTLED:
        return "dies" if stones >= GROUP else "can be captured"
    if owned <= -LIKELY:
        return "will probably die" if stones >= GROUP else "can probably be captured"
    return "are in danger" if 1 < stones < GROUP else "is in danger"


def _better_fate(owned: float, is_plural: bool) -> str:
    if owned >= SETTLED:
        return "live" if is_plural else "lives"
    if owned >= LIKELY:
        return "should live"
    return "have a better chance" if is_plural else "has a better chance"


def _area(
    position: Position, mover: Colour, region: Mask, best: Shares, played: Shares
) -> _Outcomes:
    had, has = (
        np.average(each[region], weights=(best - played)[region]) for each in (best, played)
    )
    area = f"the area {place_of(region, position)}"
    player, opponent = mover.name.title(), mover.opponent.name.title()
    if had >= LIKELY and has <= -LIKELY:
        return _Outcomes(f"{area} goes mostly to {opponent}", f"it is mostly {player}'s", region)
    if had + has > 0:
        return _Outcomes(f"{player} gives up some of {area}", f"{player} gets more of it", region)
    return _Outcomes(f"{opponent} gets more of {area}", f"{opponent} gets less of it", region)


def _middle(points: Mask, position: Position) -> int:
    """Return the one of these points that is nearest to their middle."""
    indices = np.flatnonzero(points)
    places = np.stack(np.divmod(indices, position.width), 1)
    return int(indices[np.square(places - places.mean(0)).sum(1).argmin()])


def _name(move: int, position: Position) -> str:
    return "a pass" if move == position.pass_move else format_vertex(move, position)
