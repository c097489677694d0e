"""Choosing one move: the search, and the reading around it, within the time that they share."""

import math
import time
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from kosumi.engine.go.points import Mask, even_sided
from kosumi.engine.network.runtime import Network
from kosumi.engine.play.adjudication import MISREAD, Adjudication
from kosumi.engine.play.endgame import Endgame, assess, may_be_ending, sensible_moves
from kosumi.engine.play.ladders import without_futile_runs
from kosumi.engine.play.levels import FULL_STRENGTH, Level
from kosumi.engine.play.passing import pass_or_play
from kosumi.engine.play.style import Style
from kosumi.engine.search.bans import Bans, without_banned
from kosumi.engine.search.choice import choose, rank, selection_values
from kosumi.engine.search.driver import Search
from kosumi.engine.search.stopping import Limits
from kosumi.native.board.position import Position
from kosumi.native.search.statistics import Branch, Statistics

ENDGAME_PASS_PRIOR = 0.01  # so that passing is weighed even by a network that never thinks of it
INSTANT = 0.02  # seconds that any clock can spare, as they are within its allowance for lag
SECOND_OPINION = 200  # visits
SHORTEST_SEARCH = 2  # evaluations: the root, and one move


class Turn:
    def __init__(
        self,
        search: Search,
        position: Position,
        limits: Limits,
        bans: Bans | None,
        style: Style,
        human: Network | None,
    ) -> None:
        self.start, self._style, self._human = time.monotonic(), style, human
        self._search, self._position, self._limits, self._bans = search, position, limits, bans

    def play(self, level: Level, planned: int | None) -> tuple[Branch, Statistics]:
        """A `planned` move is searched only for its value."""
        position = self._position
        if level != FULL_STRENGTH:
            self._search.drop_tree()  # it may hold far more reading than the level allows
        if planned is not None:
            found = self._run(np.arange(position.pass_move + 1) == planned)
            return found.branches[0], found
        endgame = self._endgame()
        allowed = sensible_moves(position, endgame is not None)
        if endgame:
            allowed &= ~endgame.blunders
        allowed = without_banned(allowed, position, self._bans)
        persons_move = self._persons_move(allowed, endgame)
        allowed = without_futile_runs(allowed, position, self._search.settings.ladder_stones)
        candidates = self._candidates(level, allowed, endgame)
        found = self._run(candidates, ENDGAME_PASS_PRIOR)
        best = self._best_of(candidates, found)
        if endgame and allowed[position.pass_move]:
            best = self._pass_or_play(endgame, allowed, best, found)
        if persons_move is None or best.move == position.pass_move:
            return best, found
        # It keeps the values of the search's choice, by which to resign.
        return best._replace(move=persons_move, variation=(persons_move,)), found

    def _pass_or_play(
        self, endgame: Endgame, allowed: Mask, best: Branch, found: Statistics
    ) -> Branch:
        position = self._position

        def choice_in(endgame: Endgame) -> Branch:
            best_of = partial(self._best_of, found=found)
            return pass_or_play(position, endgame.within(allowed), best, found.branches, best_of)

        choice = choice_in(endgame)
        if choice.move == position.pass_move and not self._adjudication.is_read:
            choice = choice_in(self._read_out())
        return choice

    def second_opinion(self) -> Branch | None:
        """From a real search, for a level that reads too little to judge. None if time is short."""
        limits = replace(
            self._limits,
            visits=SECOND_OPINION,
            seconds=self._seconds_left(),
            playouts=SECOND_OPINION,
        )
        found = self._search.run(self._position, limits, bans=self._bans)
        return (
            rank(found.branches, self._search.settings)[0]
            if found.visits > SECOND_OPINION // 4
            else None
        )

    def may_have_misread(self, best: Branch) -> bool:
        """Whether the solver finds enough to make up the deficit that the search sees."""
        at_stake = 2 * self._read_out().unsettled_points
        gain = self._position.to_move.sign * self._adjudication.correction + at_stake
        return gain > max(MISREAD, -best.score)

    def _endgame(self) -> Endgame | None:
        """An estimate on most moves, and proofs too when few are left."""
        position = self._position
        if not may_be_ending(position):
            return None
        endgame = assess(self._adjudication)
        return self._read_out() if position.passes or endgame.is_nearly_over else endgame

    def _read_out(self) -> Endgame:
        self._adjudication.read(self.halfway())
        return assess(self._adjudication, self.halfway())

    @cached_property
    def _adjudication(self) -> Adjudication:
        """By playouts, if the network is too slow for the clock."""
        network = self._search.network
        return Adjudication(self._position, network if network and self._has_time_for(2) else None)

    def _candidates(self, level: Level, allowed: Mask, endgame: Endgame | None) -> Mask:
        """A weak level considers one move, and the pass."""
        position, network = self._position, self._search.network
        points = _worthwhile_points(allowed, endgame)
        may_draw = level.temperature_in(position) and points.any()
        if not (may_draw and network and self._has_time_for(1)):
            return allowed
        policy = network.evaluate(position)["policy"][0]
        drawn = level.pick(position, policy, points, self._search.random)
        candidates: Mask = np.arange(len(allowed)) == drawn
        candidates[position.pass_move] = allowed[position.pass_move]
        return candidates

    def _persons_move(self, allowed: Mask, endgame: Endgame | None) -> int | None:
        """Drawn before the search, which then has only the time that is left."""
        style, position, random = self._style, self._position, self._search.random
        points = np.flatnonzero(_worthwhile_points(allowed, endgame))
        may_draw = style.profile and len(points) and random.random() < style.human_share
        if not (may_draw and self._human):
            return None
        policy = self._human.evaluate(even_sided(position))["policy"][0].astype(float)
        return int(points[style.draw(policy[points] + 1e-30, position, random)])

    def _best_of(self, moves: Mask, found: Statistics) -> Branch:
        branches = [branch for branch in found.branches if moves[branch.move]]
        branches = branches or self._run(moves).branches
        settings, random = self._search.settings, self._search.random
        if self._style.temperature_in(self._position) and branches[0].visits:
            branches = rank(branches, settings)
            return branches[self._style.draw(selection_values(branches), self._position, random)]
        return choose(branches, settings, random)

    def _run(self, moves: Mask, pass_prior: float = 0) -> Statistics:
        limits = replace(self._limits, seconds=self._seconds_left())
        return self._search.run(self._position, limits, moves, pass_prior, self._bans)

    def _has_time_for(self, evaluations: int) -> bool:
        """Besides the search's."""
        if self._limits.seconds == math.inf:
            return True
        deadline = time.monotonic() + max(self._seconds_left(), INSTANT)
        return self._search.leaves_by(self._position, deadline) >= evaluations + SHORTEST_SEARCH

    def _seconds_left(self) -> float:
        return max(0, self.start + self._limits.seconds - time.monotonic())

    def halfway(self) -> float:
        """The deadline for a step that must leave time for the next."""
        return time.monotonic() + max(self._seconds_left() / 2, INSTANT)


def _worthwhile_points(allowed: Mask, endgame: Endgame | None) -> Mask:
    """Neither the pass, nor a move in the mover's own territory."""
    points = allowed & ~endgame.territory if endgame else allowed.copy()
    points[-1] = False
    return points
