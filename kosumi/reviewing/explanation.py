"""Saying what a mistake cost, from the ownership after it and after the better move."""

import numpy as np
from numpy.typing import NDArray

from kosumi.engine.go.coordinates import format_vertex
from kosumi.engine.go.points import Mask
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.reviewing.findings import Explanation, Judgement, Ownership

# Ownership here runs from 1 for the player who made the mistake to -1 for the opponent.
SETTLED = 0.55  # Stones that are owned this surely are called alive or dead.
CHANGED = 0.25  # A point belongs to a region at stake if its ownership falls by this much.
IN_DANGER = 0.6  # Stones are spoken of only if their ownership falls by this much.
MAIN_SHARE = 0.4  # A region explains a loss only if it is worth this share of it.
STONES_SHARE = 0.12  # Stones are the point only if they alone are this share of their region.
TRADE = 1.8  # A region that is worth this many times the loss is partly paid for elsewhere.
GROUP = 5  # Fewer stones than this are not called a group.

Shares = NDArray[np.float64]

_PLACES = (
    ("in the upper left", "on the upper side", "in the upper right"),
    ("on the left side", "in the centre", "on the right side"),
    ("in the lower left", "on the lower side", "in the lower right"),
)


def explain(
    position: Position, judgement: Judgement, after_best: Ownership, after_played: Ownership
) -> Explanation:
    """Describe the largest region that the move played, in this position, gives up."""
    colour = judgement.move.colour
    best, played = (colour.sign * each.astype(float) / 100 for each in (after_best, after_played))
    words, fall = _Words(position, judgement), best - played
    region = _largest_region(position, fall)
    worth = fall[region].sum()
    if worth < MAIN_SHARE * judgement.loss:
        return Explanation(
            f"{words.better_is} better, but no single group or area accounts for it."
        )
    found = _stones_at_stake(position, words, region, best, played)
    text, points = found or _area_at_stake(position, words, region, best, played)
    gain = _largest_region(position, -fall)
    if worth > TRADE * judgement.loss and -fall[gain].sum() > MAIN_SHARE * worth:
        text += f" What {words.player} gains {place_of(gain, position)} is worth less."
    return Explanation(text, tuple(np.flatnonzero(points).tolist()))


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


class _Words:
    """The names that every sentence about one mistake uses."""

    def __init__(self, position: Position, judgement: Judgement) -> None:
        self.position, self.colour = position, judgement.move.colour
        self.move, self.better_move = judgement.move.point, judgement.best.move
        self.player, self.opponent = self.colour.name.title(), self.colour.opponent.name.title()
        self.played, self.better = (
            "the pass" if move == position.pass_move else format_vertex(move, position)
            for move in (self.move, self.better_move)
        )
        self.better = self.better.replace("the pass", "a pass")
        self.better_is = f"{self.better[0].upper()}{self.better[1:]} is"

    def stones(self, colour: Colour, points: Mask) -> tuple[str, str]:
        """Name some stones, and give the ending that a verb takes after that name."""
        stones, owner = np.flatnonzero(points), f"{colour.name.title()}'s"
        places = np.array(np.divmod(stones, self.position.width))
        middle = stones[np.square(places.T - places.mean(1)).sum(1).argmin()]
        vertex = format_vertex(int(middle), self.position)
        if len(stones) == 1:
            return f"{owner} stone at {vertex}", "s"
        if len(stones) < GROUP:
            return f"{owner} {len(stones)} stones at {vertex}", ""
        return f"{owner} group of {len(stones)} stones around {vertex}", "s"


def _largest_region(position: Position, fall: Shares) -> Mask:
    parts = position.parts(fall >= CHANGED)
    region = np.zeros(len(fall), bool)
    region[max(parts, key=lambda part: fall[part].sum(), default=[])] = True
    return region


def _stones_at_stake(
    position: Position, words: _Words, region: Mask, best: Shares, played: Shares
) -> tuple[str, Mask] | None:
    """Speak of the stones of each colour whose fate differs between the two lines."""
    stones, fall = words.colour.sign * position.stones(), best - played
    own, theirs = (_changed_chains(position, stones == side, region, fall) for side in (1, -1))
    least = STONES_SHARE * fall[region].sum()
    own, theirs = (each & (fall[each].sum() >= least) for each in (own, theirs))
    after, instead = [], []
    if own.any():
        name, s = words.stones(words.colour, own)
        is_dead, lives = played[own].mean() <= -SETTLED, best[own].mean() >= SETTLED
        it, be = ("it", "is") if s else ("they", "are")
        fate = f"die{s}" if own.sum() >= GROUP else f"{be} lost"
        after.append(f"{name} {fate if is_dead else f'{be} in danger'}")
        hope = f"still {'has' if s else 'have'} a chance" if is_dead else f"{be} safer"
        instead.append(f"{it} {f'live{s}' if lives else hope}")
    if theirs.any():
        name, s = words.stones(words.colour.opponent, theirs)
        lives, is_dead = played[theirs].mean() <= -SETTLED, best[theirs].mean() >= SETTLED
        it, be = ("it", "is") if s else ("they", "are")
        hope = f"{'has' if s else 'have'} a chance to live" if is_dead else f"{be} safer"
        after.append(f"{name} {f'live{s}' if lives else hope}")
        subject = f"{words.opponent}'s {'stone' if theirs.sum() == 1 else 'stones'}"
        subject, be = (subject, "is" if theirs.sum() == 1 else "are") if own.any() else (it, be)
        instead.append(f"{subject} {'can be captured' if is_dead else f'{be} in danger'}")
    if not after:
        return None
    text = f"After {words.played}, {' and '.join(after)}. "
    return f"{text}With {words.better} instead, {' and '.join(instead)}.", own | theirs


def _changed_chains(position: Position, stones: Mask, region: Mask, fall: Shares) -> Mask:
    chosen = np.zeros(len(stones), bool)
    for chain in position.parts(stones):
        chosen[chain] = region[chain].any() and fall[chain].mean() >= IN_DANGER
    return chosen


def _area_at_stake(
    position: Position, words: _Words, region: Mask, best: Shares, played: Shares
) -> tuple[str, Mask]:
    fall = best - played
    had, has = (np.average(each[region], weights=fall[region]) for each in (best, played))
    area = f"the area {place_of(region, position)}"
    played_, better = f"After {words.played},", f"With {words.better} instead,"
    if had >= SETTLED / 2 and has <= -SETTLED / 2:
        text = f"{played_} {area} goes to {words.opponent}. {better} it is mostly {words.player}'s."
    elif had + has > 0:
        text = f"{played_} {words.player} gets less of {area} than with {words.better}."
    else:
        text = f"{played_} {words.opponent} gets more of {area} than with {words.better}."
    if _is_wasted(position, words.move, played):
        text = f"The stone at {words.played} cannot be saved. {text}"
    return text, region


def _is_wasted(position: Position, move: int, played: Shares) -> bool:
    return move != position.pass_move and bool(played[move] <= -SETTLED)
