"""Enclosed shapes, and a plain exhaustive search of them that shares no code with the solver."""

from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

SIDE = 13
EYE_SPACES = {
    "one": "#",
    "two": "##",
    "straight three": "###",
    "bent three": "##/#.",
    "straight four": "####",
    "bent four": "###/#..",
    "square four": "##/##",
    "pyramid four": "###/.#.",
    "twisted four": "##./.##",
    "straight five": "#####",
    "bulky five": "###/##.",
    "crossed five": ".#./###/.#.",
    "rectangular six": "###/###",
    "rabbity six": "##./###/.#.",
}
PLACES = {"corner": (0, 0), "side": (0, 2), "centre": (2, 2)}


class Shape(NamedTuple):
    """White's group is the ring around an eye space. Black's wall around that has two eyes."""

    name: str
    group: frozenset
    intruders: frozenset
    empty: frozenset  # the rest of the eye space, and any outside liberty
    wall: frozenset

    def stones(self):
        """The last three rows and columns are a living White group, so that the game is over."""
        board = np.zeros((SIDE, SIDE), np.int8)
        board[-3:] = board[:, -3:] = -1
        board[-1, 1::2] = board[1:-1:2, -1] = 0
        for points, sign in ((self.group, -1), (self.intruders | self.wall, 1)):
            for point in points:
                board[point] = sign
        return board


def mask(points):
    marked = np.zeros((SIDE, SIDE), bool)
    for point in points:
        marked[point] = True
    return marked


def _on_board(points):
    return frozenset((row, column) for row, column in points if min(row, column) >= 0)


def _around(points):
    steps = (-1, 0, 1)
    return _on_board((r + y, c + x) for r, c in points for y in steps for x in steps) - points


@cache
def _neighbours(point):
    row, column = point
    return _on_board([(row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)])


def every_shape():
    """Each eye space in each place, with any stones inside, and with an outside liberty or none."""
    corner = frozenset(np.ndindex(SIDE - 3, SIDE - 3))
    for name, picture in EYE_SPACES.items():
        rows = enumerate(picture.split("/"))
        marks = [(r, c) for r, row in rows for c, mark in enumerate(row) if mark == "#"]
        for place, (top, left) in PLACES.items():
            eye = frozenset((top + row, left + column) for row, column in marks)
            group = _around(eye)
            if (0, 0) in group:
                continue  # the ring would be two chains
            liberty = max(point for stone in group for point in _neighbours(stone))
            for count in range(len(eye)):
                for intruders in map(frozenset, combinations(sorted(eye), count)):
                    for outside in (frozenset(), frozenset([liberty])):
                        wall = corner - eye - group - outside - {(8, 1), (8, 3)}
                        title = f"{name}, {place}, {sorted(intruders)}, {len(outside)} outside"
                        empty = eye - intruders | outside
                        if any(_neighbours(point) & group for point in empty):
                            yield Shape(title, group, intruders, empty, wall)


class State(NamedTuple):
    stones: tuple  # Black's and White's, less the wall
    mover: int
    ko: tuple | None


class Exhaustive:
    """Lists every position that play can reach, and then works back from the captures."""

    def __init__(self, shape, ko_winner=None):
        self.shape, self.ko_winner = shape, ko_winner
        self.points = shape.group | shape.intruders | shape.empty
        self.starts = [State((shape.intruders, shape.group), mover, None) for mover in (0, 1)]
        self.children, due = {}, list(self.starts)
        while due:
            if (state := due.pop()) not in self.children:
                self.children[state] = list(self._moves(state)) if state.stones[1] else []
                due += self.children[state]
        self.captured = self._forced(0, lambda state: not state.stones[1])

    def is_captured(self, first):
        return self.starts[first] in self.captured

    def has_two_eyes(self, first):
        """Whether White can reach a position in which Black has no move at all."""

        def is_safe(state):
            return state.stones[1] and not state.mover and len(self.children[state]) == 1

        return self.starts[first] in self._forced(1, lambda state: is_safe(state) and not state.ko)

    def _forced(self, side, is_goal):
        won = {state for state in self.children if is_goal(state)}
        while True:
            more = {
                state
                for state, children in self.children.items()
                if children and state not in won
                if (any if state.mover == side else all)(child in won for child in children)
            }
            if not more:
                return won
            won |= more

    def _moves(self, state):
        mover, foe = state.mover, 1 - state.mover
        yield State(state.stones, foe, None)
        for point in self.points - state.stones[0] - state.stones[1] - {state.ko}:
            own = state.stones[mover] | {point}
            foes = self._breathing(state.stones[foe], own, foe)
            if self._breathing(own, foes, mover) != own:
                continue
            if not mover and not self.shape.group <= foes:
                foes = frozenset()  # the rest goes with the group
            taken = state.stones[foe] - foes
            is_ko = len(taken) == 1 and _neighbours(point) <= state.stones[foe]
            ko = min(taken) if is_ko and foe != self.ko_winner else None
            yield State((foes, own) if mover else (own, foes), foe, ko)

    def _breathing(self, stones, others, colour):
        air = self.points - stones - others | (frozenset() if colour else self.shape.wall)
        found, due = set(), [stone for stone in stones if not air.isdisjoint(_neighbours(stone))]
        while due:
            found.add(stone := due.pop())
            due += _neighbours(stone) & stones - found
        return frozenset(found)
