"""A player: searches, and decides when to pass and when to resign."""

import logging
import math
import time
from dataclasses import dataclass, replace

import numpy as np

from engine.coordinates import format_vertex
from engine.endgame import Outlook, may_be_ending, outlook, sensible_moves
from engine.game import Game
from engine.network.runtime import Network
from engine.scoring import FULL_LOOKS, Mask, dead_stones, ownership_by_turn
from engine.search.choice import choose
from engine.search.driver import Search
from engine.search.settings import Limits, SearchSettings
from native.position import Position
from native.rules import Colour
from native.statistics import Branch, Statistics

HOPELESS_WIN = -0.94  # a 3% chance
HOPELESS_TURNS = 3  # in a row
EARLIEST_RESIGNATION = 0.25  # of the board's points, in moves
HANDICAP_PATIENCE = 0.05  # more of the same, for each stone that White gives
ENDGAME_PASS_PRIOR = 0.01  # so that passing is weighed even by a network that never thinks of it
COSTLY_UTILITY = 0.15

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Decision:
    move: int
    resigns: bool
    statistics: Statistics


class Player:
    def __init__(
        self,
        network: Network | None,
        settings: SearchSettings,
        *,
        threads: int = 1,
        megabytes: float = 256,
        seed: int | None = None,
        may_resign: bool = True,
    ) -> None:
        self.network = network
        self._random = np.random.default_rng(seed)
        self._search = Search(
            network, settings, threads=threads, megabytes=megabytes, random=self._random
        )
        self._may_resign = may_resign
        self._hopeless_plies: dict[Colour, list[int]] = {colour: [] for colour in Colour}

    def dead_stones(self, position: Position) -> Mask:
        return dead_stones(position, ownership_by_turn(position, self.network))

    def decide(self, game: Game, colour: Colour, limits: Limits) -> Decision:
        start = time.monotonic()

        def remaining() -> Limits:
            return replace(limits, seconds=max(0, limits.seconds - (time.monotonic() - start)))

        position = game.position.copy()
        position.to_move = colour
        state = self._outlook(position, limits.seconds)
        allowed = sensible_moves(position, may_pass=state is not None)
        statistics = self._search.run(position, remaining(), allowed, ENDGAME_PASS_PRIOR)
        best = self._choose(statistics.branches)
        if state and state.is_over:
            # While a chain is in doubt, the first pass is the search's to make.
            if position.passes or state.is_beyond_doubt:
                best = self._pass_unless_costly(position, best, statistics)
        elif state and (best.move == position.pass_move or position.passes):
            best = self._finish_the_game(position, state, best, statistics, remaining())
        resigns = self._is_hopeless(game, colour, best) and best.move != position.pass_move
        log.info(
            f"{colour.name.title()} {format_vertex(best.move, position)}: "
            f"win rate {(best.win + 1) / 2:.1%}, lead {best.score:+.1f}, "
            f"{statistics.visits} visits, {time.monotonic() - start:.2f} s"
        )
        return Decision(best.move, resigns, statistics)

    def _choose(self, branches: list[Branch]) -> Branch:
        return choose(branches, self._search.settings, self._random)

    def _outlook(self, position: Position, seconds: float) -> Outlook | None:
        """A glance on most moves; a full look when the answer matters and time allows."""
        if not may_be_ending(position):
            return None
        start = time.monotonic()
        state = outlook(position, self.network, looks=1)
        has_time = 2 * FULL_LOOKS * (time.monotonic() - start) < seconds
        if has_time and (state.is_over or position.passes):
            return outlook(position, self.network, FULL_LOOKS)
        return state

    @staticmethod
    def _pass_unless_costly(position: Position, best: Branch, found: Statistics) -> Branch:
        """The count says that the game is over. Only a clear finding of the search overrules it."""
        for branch in found.branches:
            if branch.move == position.pass_move and _is_much_worse(branch, best):
                return best
        return best._replace(move=position.pass_move)

    def _finish_the_game(
        self, position: Position, state: Outlook, best: Branch, found: Statistics, limits: Limits
    ) -> Branch:
        """Someone wants to stop while points are open. Play one of them, unless it does harm."""
        if state.open_moves[best.move]:
            return best
        branches = [branch for branch in found.branches if state.open_moves[branch.move]]
        other = self._choose(
            branches or self._search.run(position, limits, state.open_moves).branches
        )
        throws_the_game = best.move == position.pass_move and state.margin < 0 < best.win
        return best if _is_much_worse(other, best) and not throws_the_game else other

    def _is_hopeless(self, game: Game, colour: Colour, best: Branch) -> bool:
        position = game.position
        patience = EARLIEST_RESIGNATION + HANDICAP_PATIENCE * game.handicap * (
            colour is Colour.WHITE
        )
        has_score = self.network is None or "score" in self.network.outputs
        is_lost = (
            best.win < HOPELESS_WIN
            and (not has_score or best.score < -math.sqrt(position.pass_move) / 2)
            and position.plies >= min(patience, 0.7) * position.pass_move
        )
        # Only the turns just before this one count, whatever was undone or cleared meanwhile.
        streak = self._hopeless_plies[colour]
        recent = range(position.plies - 2 * HOPELESS_TURNS + 1, position.plies)
        streak[:] = [ply for ply in streak if ply in recent] + [position.plies] if is_lost else []
        return self._may_resign and len(streak) >= HOPELESS_TURNS


def _is_much_worse(branch: Branch, than: Branch) -> bool:
    return branch.utility < than.utility - COSTLY_UTILITY
