"""Where the games that a student learns from begin: records, empty boards, ladders and sekis."""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from kosumi.engine.go.game import DEFAULT_KOMI
from kosumi.engine.go.handicap import fixed_handicap, most_fixed_stones
from kosumi.engine.go.points import Mask
from kosumi.engine.go.rulesets import random_rules
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour
from kosumi.native.board.symmetry import oriented_moves, symmetry_count
from kosumi.training.supervised import ExpertSampler

KOMI_SPREAD = 0.15  # in board sides
WILD_KOMI_SHARE, WILD_KOMI_SPREAD = 0.1, 1.0
TO_THE_END = math.inf
MOST_SEKI_POINTS = 81  # Small teachers misread seki, and only small boards afford a large teacher.
SEKI_PLAYOUTS = 200
SMALLEST_LADDER_SIDE, BREAKER_DISTANCE = 9, 4
# A ladder's points are given as (row, column) from its prey, which runs down and to the right.
_HUNTERS = ((-1, 0), (0, -1), (-1, 1))
_ATARIS, _ESCAPES = ((1, 0), (0, 2)), ((0, 1), (1, 1))


class Start(NamedTuple):
    position: Position
    length: float  # how many positions to take from the game
    keeps_its_komi: bool = False


class StartPositions:
    """Draws where games begin. Most games are brief, as one's positions teach much the same."""

    def __init__(self, experts: ExpertSampler | None) -> None:
        self._experts = experts
        self._main_board = experts.main_board if experts else (0, 0)

    def draw(self, width: int, height: int, random: np.random.Generator) -> Start:
        has_experts = self._has_experts(width, height)
        is_whole_board = (width, height) == self._main_board
        has_stars = most_fixed_stones(width, height) > 0
        # The weights allow for length: a game from the empty board has as many moves as points.
        whole_game = 1 / (width * height)
        weights = {
            self._expert_position: 0.35 * is_whole_board,
            self._expert_variation: 0.05 * has_experts,
            self._expert_sequel: 0.4 * whole_game * has_experts,
            self._expert_ending: 0.004 * has_experts,
            self._empty_board: (0.06 if is_whole_board else 0.4) * whole_game,
            self._handicap: 0.04 * whole_game * has_stars,
            self._handicap_opening: 0.0015 * has_stars,
            self._ladder: 0.01 * (min(width, height) >= SMALLEST_LADDER_SIDE),
            self._seki: 0.025 * (width * height <= MOST_SEKI_POINTS),
        }
        chances = np.array(list(weights.values()))
        kind = list(weights)[random.choice(len(chances), p=chances / chances.sum())]
        start = kind(width, height, random)
        start.position.rules = random_rules(random)
        spread = WILD_KOMI_SPREAD if random.random() < WILD_KOMI_SHARE else KOMI_SPREAD
        start.position.komi += round(2 * random.normal(0, spread * width)) / 2
        return start

    def _expert_position(self, width: int, height: int, random: np.random.Generator) -> Start:
        assert self._experts is not None
        position = self._experts.position(random)
        return Start(_corner(position, width, height, random), 1)

    def _expert_variation(self, width: int, height: int, random: np.random.Generator) -> Start:
        position = self._expert_position(width, height, random).position
        return Start(position, int(random.integers(2, 12)))

    def _expert_sequel(self, width: int, height: int, random: np.random.Generator) -> Start:
        return self._expert_position(width, height, random)._replace(length=TO_THE_END)

    def _expert_ending(self, width: int, height: int, random: np.random.Generator) -> Start:
        assert self._experts is not None
        position = self._experts.late_position(random)
        return Start(_corner(position, width, height, random), TO_THE_END)

    def _empty_board(self, width: int, height: int, random: np.random.Generator) -> Start:
        return Start(Position(width, height, komi=DEFAULT_KOMI), TO_THE_END)

    def _handicap(self, width: int, height: int, random: np.random.Generator) -> Start:
        count = int(random.integers(2, most_fixed_stones(width, height) + 1))
        stones = np.zeros(width * height, np.int8)
        stones[fixed_handicap(width, height, count)] = Colour.BLACK.sign
        position = Position(width, height, komi=0.5)
        position.set_up(stones, Colour.WHITE)
        return Start(position, TO_THE_END)

    def _handicap_opening(self, width: int, height: int, random: np.random.Generator) -> Start:
        position = self._handicap(width, height, random).position
        return Start(position, width * height // 6, keeps_its_komi=True)

    def _ladder(self, width: int, height: int, random: np.random.Generator) -> Start:
        position, moves, _ = random_ladder(width, height, random)
        for move in moves[: int(len(moves) * random.random() ** 2)]:
            position.play(move)
        return Start(position, 4)

    def _seki(self, width: int, height: int, random: np.random.Generator) -> Start:
        opening = self._expert_position if self._has_experts(width, height) else self._empty_board
        position = random_seki(opening(width, height, random).position, random)
        return Start(position, 4)

    def _has_experts(self, width: int, height: int) -> bool:
        main_width, main_height = self._main_board
        return width <= main_width and height <= main_height


def _corner(position: Position, width: int, height: int, random: np.random.Generator) -> Position:
    """Cut a small board from a corner of a large one, as records of small boards are scarce."""
    if (position.width, position.height) == (width, height):
        return position
    grid = position.stones().reshape(position.height, position.width)
    down, across = random.choice([1, -1], 2)
    corner = Position(width, height, komi=DEFAULT_KOMI)
    stones = grid[::down, ::across][:height, :width].flatten()
    for colour in Colour:
        for region in corner.parts(stones != -colour.sign):
            if stones[region].all():  # the cut took its last liberty
                stones[region] = 0
    corner.set_up(stones, position.to_move)
    return corner


class Ladder(NamedTuple):
    position: Position  # the hunter is to give the first atari
    moves: list[int]  # ataris and escapes by turns, short of the edge and of any breaker
    is_broken: bool


def random_ladder(width: int, height: int, random: np.random.Generator) -> Ladder:
    """Lay out a ladder on an empty board. Half of them have a stone of the prey's in the way."""
    row, column = (int(random.integers(2, side - 5)) for side in (height, width))
    room = min(height - 1 - row, width - 1 - column)
    is_broken = bool(random.integers(2))
    end = int(random.integers(BREAKER_DISTANCE, room)) if is_broken else room
    hunter = Colour(int(random.integers(2)))
    symmetry = int(random.integers(symmetry_count(width, height)))
    permutation = oriented_moves(width, height, symmetry)

    def point(down: int, across: int) -> int:
        return int(permutation[(row + down) * width + column + across])

    stones = np.zeros(width * height, np.int8)
    stones[[point(*offset) for offset in _HUNTERS]] = hunter.sign
    stones[[point(0, 0), point(end, end)][: 1 + is_broken]] = -hunter.sign
    position = Position(width, height)
    position.set_up(stones, hunter)
    moves = [
        point(step + down, step + across)
        for step in range(end - 2)
        for turn in zip(_ATARIS, _ESCAPES, strict=True)
        for down, across in turn
    ]
    return Ladder(position, moves, is_broken)


def random_seki(opening: Position, random: np.random.Generator) -> Position:
    """Play `opening` out at random until it ends in a seki or the tries run out; even the komi."""
    end = Position(opening.width, opening.height)
    to_move = list(Colour)[random.integers(2)]
    for seed in random.integers(2**63, size=SEKI_PLAYOUTS):
        end.set_up(opening.played_out(int(seed)), to_move)
        if shared_liberties(end).any():
            break
    end.komi = float(end.area().sum())
    end.set_up(np.where(_filling(end), 0, end.stones()), to_move)
    return end


def shared_liberties(position: Position) -> Mask:
    """Return the points where either side would put its own chain in atari."""
    swapped = position.copy()
    swapped.to_move = position.to_move.opponent
    return (position.self_ataris() > 1) & (swapped.self_ataris() > 1)


def _filling(position: Position) -> Mask:
    """Return the points within safe walls, which a playout fills and players leave empty."""
    grid = np.pad(position.pass_alive().reshape(position.height, position.width), 1, "edge")
    around = sliding_window_view(grid, (3, 3)).sum((2, 3)).ravel()
    return np.asarray(np.abs(around) == 9)
