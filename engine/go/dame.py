"""Playing out the dame, to find the points that each side must fill in its own territory.

Territory scoring counts the board as it would stand with every dame filled. Filling them takes
liberties away, and a side may then need a move inside (teire): to connect, to capture dead stones,
or to keep two eyes. Each such move costs a point.
"""

import math
from collections.abc import Iterator
from operator import or_
from typing import NamedTuple

from kosumi.engine.go.grid import Grid, Points, each, union
from kosumi.engine.go.territory import NODES, Group, Stones
from kosumi.native.board.rules import Colour
from kosumi.native.solver.capture import CaptureReader
from kosumi.native.solver.problem import Problem
from kosumi.native.solver.solver import MOST_POINTS, Solver

# In a finished game, at most these shares of the board are neutral before and after closing gaps.
OPEN_SHARE, DAME_SHARE = 1 / 4, 1 / 12
FEW_LIBERTIES = 6  # The dame of a chain with no more liberties bear on the fights next to it.
FIGHT_NODES = 20  # Past this many positions, a fight is finished with the first move that comes.
SMALL_EYE_SPACE = 10  # A group that surrounds more points is taken to keep two eyes.
# No more threats are sought once this many dame, or this many of the reader's moves, are tried.
MOST_FILLS, MOST_READING = 4000, 250_000

Threats = dict[Points, Points]  # It maps each chain under attack to the moves that may defend it.


def close_borders(grid: Grid, stones: Stones) -> Stones:
    """Block the gaps in each side's borders that need one stone, if all else is finished.

    The opponent is given the dame in front of a gap, unless that would rescue a dead stone.
    """
    blocks, closed = [_blocks(grid, stones, colour) for colour in Colour], stones
    for colour in Colour:
        for point in each(blocks[colour] & ~blocks[colour.opponent] & ~stones.occupied):
            closed = _play(grid, closed, colour, point) or closed
    before, after = (_neutral(grid, board).bit_count() for board in (stones, closed))
    area = grid.board.bit_count()
    return closed if before <= OPEN_SHARE * area and after <= DAME_SHARE * area else stones


def forced_moves(grid: Grid, stones: Stones, groups: list[list[Group]], first: Colour) -> Points:
    """Return the points of territory that their owners must fill, given each colour's groups."""
    play_out = _PlayOut(grid, stones, groups)
    filled = play_out.run(first)
    for colour in Colour:
        for group in groups[colour]:
            if group.has_two_eyes and not filled & group.territory:
                filled |= _move_to_live(grid, stones, colour, group)
    return filled


def _neutral(grid: Grid, stones: Stones) -> Points:
    """Return the points that both sides reach once the dead stones are off the board."""
    black, white = (stones.living(colour) for colour in Colour)
    vacant = grid.board & ~black & ~white
    return grid.touching(black, vacant) & grid.touching(white, vacant)


def _blocks(grid: Grid, stones: Stones, colour: Colour) -> Points:
    """Return the move for each space that `colour` can close off with a single stone."""
    living, foes = stones.living(colour), stones.living(colour.opponent)
    front = grid.beside(foes) & ~living & ~foes
    found = 0
    for space in grid.parts(grid.board & ~living & ~foes & ~front):
        blocks = 0
        for gap in each(grid.beside(space) & front):
            behind = grid.beside(gap) & space
            blocks |= gap if behind & stones.dead or behind.bit_count() > 1 else behind
        is_narrow = blocks.bit_count() == 1 and blocks & grid.around(living)
        if is_narrow and space & ~blocks and not space & stones.of(colour):
            found |= blocks
    return found


def _move_to_live(grid: Grid, stones: Stones, colour: Colour, group: Group) -> Points:
    """Return the move that one small eye space needs for two eyes once the dame are filled."""
    inside = group.stones | group.surrounded
    if group.surrounded.bit_count() > SMALL_EYE_SPACE or inside.bit_count() > MOST_POINTS:
        return 0
    if any(len(list(grid.parts(points))) > 1 for points in (inside, group.surrounded)):
        return 0  # Threats to a group in several parts are cuts, which the play-out has read.
    foes, kept = stones.of(colour.opponent), max(grid.parts(group.stones), key=int.bit_count)
    board = grid.signed(group.stones, foes)
    with_dame = Problem(board, grid.unpack(inside), Colour.BLACK, eyes=2, kept=grid.unpack(kept))
    problem = with_dame._replace(stones=grid.signed(group.stones, foes | grid.board & ~inside))
    solver = Solver(NODES)
    if solver.succeeds(problem, Colour.WHITE) is not False:
        return 0
    if not solver.succeeds(with_dame, Colour.WHITE):
        return 0  # The dame are not the cause, and the players have agreed that the group lives.
    outcomes = solver.outcomes(problem, Colour.BLACK)
    moves = [1 << move + move // grid.width for move, lives in outcomes.items() if lives]
    # A move in a false eye is the cheapest, as that point is not counted anyway.
    return min(moves, key=lambda move: move & group.territory, default=0) & group.territory


def _play(grid: Grid, stones: Stones, colour: Colour, point: Points) -> Stones | None:
    """Return the stones after a move, or None if it is suicide or captures living stones."""
    own, foes = stones.of(colour) | point, stones.of(colour.opponent)
    breathing = grid.beside(grid.board & ~own & ~foes)
    neighbours = grid.touching(point, foes)
    captured = neighbours & ~grid.flood(breathing, neighbours)
    if captured & ~stones.dead or not (captured or grid.flood(point, own) & breathing):
        return None
    foes, dead = foes & ~captured, stones.dead & ~captured
    return Stones(own, foes, dead) if colour is Colour.BLACK else Stones(foes, own, dead)


class _Fight(NamedTuple):
    chains: Points  # These chains could be attacked if the opponent took all their dame.
    dame: Points  # These dame and false eyes bear on them.
    extent: Points  # Two fights whose extents meet are played as one.


class _Line(NamedTuple):
    gain: int  # This is how many more points the opponent fills than the side to move.
    filled: Points


class _PlayOut:
    """An alpha-beta search of each fight over the dame.

    A side whose living stones are threatened must defend them. Otherwise it may pass, or take a
    dame or a false eye that exposes none of them. So the shared liberties of a seki stay open.
    """

    def __init__(self, grid: Grid, stones: Stones, groups: list[list[Group]]) -> None:
        self._grid, self._start = grid, stones
        self._reader = CaptureReader(grid.width, grid.height)
        self._own = [union(group.surrounded for group in side) for side in groups]
        self._territory = union(g.territory for side in groups for g in side if g.has_two_eyes)
        self._dame = _neutral(grid, stones)
        self._free = [self._dame | own & ~self._territory for own in self._own]
        self._readings: dict[tuple[Stones, Colour, Points], Threats] = {}
        self._lines: dict[tuple[Stones, Colour, bool, float, float], _Line] = {}
        self._fight, self._nodes, self._fills = _Fight(0, 0, 0), 0, 0

    def run(self, first: Colour) -> Points:
        """Return the points of territory that are filled if `first` starts each fight."""
        stones, filled = self._start, 0
        for colour in Colour:  # No point is spent on a chain that no move can save.
            for chain, moves in self._threats(stones, colour, self._grid.board).items():
                if not self._defences(stones, colour, chain, {chain: moves}):
                    stones = stones._replace(dead=stones.dead | chain)
        for fight in self._fights(stones):
            self._fight, self._lines, self._nodes = fight, {}, 0
            must_wait = self._threats(stones, first.opponent, fight.chains)
            colour = first.opponent if must_wait else first
            filled |= self._search(stones, colour, False, -math.inf, math.inf).filled
        return filled

    def _fights(self, stones: Stones) -> list[_Fight]:
        fights: list[_Fight] = []
        for colour in Colour:
            risks = self._risks(stones, colour, self._grid.board, self._grid.board)
            for chain, moves in risks.items():
                dame = self._dame_around(stones, {chain: moves})
                fight = _Fight(chain, dame, dame | moves & self._own[colour])
                for other in [other for other in fights if other.extent & fight.extent]:
                    fights.remove(other)
                    fight = _Fight(*map(or_, fight, other))
                fights.append(fight)
        return fights

    def _search(
        self, stones: Stones, colour: Colour, after_pass: bool, alpha: float, beta: float
    ) -> _Line:
        """Return the best line for `colour`, which is to move."""
        if known := self._lines.get(key := (stones, colour, after_pass, alpha, beta)):
            return known
        self._nodes += 1
        near = self._fight.chains | stones.occupied & ~self._start.occupied
        lines = []
        for point, after in self._moves(stones, colour, near):
            cost = (point & self._territory).bit_count()
            if after == stones and after_pass:
                gain, filled = 0, 0
            elif self._threats(after, colour, near | point):  # It makes all the defences it needs.
                gain, filled = self._search(after, colour, False, alpha + cost, beta + cost)
            else:
                bounds = -beta - cost, -alpha - cost
                loss, filled = self._search(after, colour.opponent, after == stones, *bounds)
                gain = -loss
            lines.append(_Line(gain - cost, filled | point & self._territory))
            alpha = max(alpha, gain - cost)
            if alpha >= beta or self._nodes > FIGHT_NODES:
                break
        self._lines[key] = max(lines, key=lambda line: line.gain, default=_Line(0, 0))
        return self._lines[key]

    def _moves(
        self, stones: Stones, colour: Colour, near: Points
    ) -> Iterator[tuple[Points, Stones]]:
        """Yield each move with its result, the likeliest first. A pass is the empty set."""
        if threats := self._threats(stones, colour, near):
            chain, moves = next(iter(threats.items()))
            # A chain that can no longer be saved needed a point of defence earlier.
            late = next(each(moves & self._own[colour] & self._territory), 0)
            given_up = stones._replace(dead=stones.dead | chain)
            yield from self._defences(stones, colour, near, threats) or [(late, given_up)]
            return
        own, foes = (
            self._risks(stones, side, near, self._fight.dame) for side in (colour, colour.opponent)
        )
        if not (own or foes):
            return

        def urgency(point: Points) -> tuple[bool, int]:
            """Rank dame over false eyes, and then connections and attacks over the rest."""
            sides = self._grid.beside(point)
            joined = (sides & stones.of(colour)).bit_count() if sides & sum(own) else 0
            return bool(point & self._dame), joined + 2 * bool(sides & sum(foes))

        dame = self._dame_around(stones, own | foes) & self._fight.dame
        for point in sorted(each(dame), key=urgency, reverse=True):
            after = self._fill(stones, colour, point)
            if after and not self._threats(after, colour, near | point):
                yield point, after
        yield 0, stones

    def _defences(
        self, stones: Stones, colour: Colour, near: Points, threats: Threats
    ) -> list[tuple[Points, Stones]]:
        """Return the moves that save the first threatened chain and expose no other, best first."""
        chain, moves = next(iter(threats.items()))
        ranked = []
        for point in each(moves & (self._own[colour] | self._dame)):
            if after := _play(self._grid, stones, colour, point):
                left = sum(self._threats(after, colour, near | point))
                if not left & (chain | ~sum(threats)):
                    is_distant = not point & self._grid.beside(chain)
                    rank = left.bit_count(), bool(point & self._territory), is_distant
                    ranked.append((rank, point, after))
        return [(point, after) for _, point, after in sorted(ranked)]

    def _threats(self, stones: Stones, colour: Colour, near: Points) -> Threats:
        """Return the threats against the chains of `colour` on or next to `near`."""
        if self._fills > MOST_FILLS or self._reader.moves_tried > MOST_READING:
            return {}
        if (key := (stones, colour, near)) not in self._readings:
            self._readings[key] = self._reader.threats(
                stones.of(colour.opponent), stones.of(colour), stones.dead, self._dame, near
            )
        return self._readings[key]

    def _risks(self, stones: Stones, colour: Colour, near: Points, dame: Points) -> Threats:
        """Return the threats against `colour` once its opponent has filled all it can of `dame`."""
        before = None
        while stones != before:
            before = stones
            for point in each(dame & self._free[colour.opponent] & ~stones.occupied):
                stones = self._fill(stones, colour.opponent, point) or stones
        return self._threats(stones, colour, near)

    def _fill(self, stones: Stones, colour: Colour, point: Points) -> Stones | None:
        """Play a move that costs nothing, if it joins living stones and is no self-atari."""
        grid = self._grid
        if not point & self._free[colour] & grid.beside(stones.living(colour)):
            return None
        self._fills += 1
        after = _play(grid, stones, colour, point)
        if after and self._liberties(after, grid.flood(point, after.of(colour))).bit_count() > 1:
            return after
        return None

    def _dame_around(self, stones: Stones, threats: Threats) -> Points:
        """Return the dame and false eyes that bear on these threats."""
        grid, free = self._grid, (self._free[0] | self._free[1]) & ~stones.occupied
        moves = union(threats.values())
        found = free & (moves | grid.beside(sum(threats)))
        found |= free & grid.beside(found)
        chains = [grid.touching(found | moves, stones.living(colour)) for colour in Colour]
        for chain in (*grid.parts(chains[0]), *grid.parts(chains[1])):
            if (liberties := self._liberties(stones, chain)).bit_count() <= FEW_LIBERTIES:
                found |= free & liberties
        return found

    def _liberties(self, stones: Stones, chain: Points) -> Points:
        return self._grid.beside(chain) & ~stones.occupied
