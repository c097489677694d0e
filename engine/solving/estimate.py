"""Judging a group by a search of its frame, where the solver does not reach."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from kosumi.engine.engine import Engine
from kosumi.engine.go.points import next_to
from kosumi.engine.go.scoring import stones_in_seki
from kosumi.engine.play.adjudication import BENEFIT_OF_DOUBT, likely_dead
from kosumi.engine.search.avoid_moves import avoid, avoid_nothing
from kosumi.engine.search.limits import Limits
from kosumi.engine.search.result import Detail
from kosumi.engine.solving.answer import LONGEST_LINE, Moves, Reading, Status
from kosumi.engine.solving.board import Ownership, blacks_ownership, is_ko_capture
from kosumi.engine.solving.frame import Frame
from kosumi.native.board.position import MAX_PLIES, Position
from kosumi.native.board.rules import Colour
from kosumi.native.search.statistics import MoveInfo

MOST_VISITS = 20_000
LOCAL_PLIES = 4  # So many of the first moves must be part of the fight.
WIDENING = 0.15  # A vital point is often a move that the network would not think of first.
CLEAR_VISITS, CLEAR_LIFE = 300, 0.85  # A search may stop at so many visits and this ownership.
GOOD_SHARE = 0.15  # Another move is named if it has this share of the best one's visits,
GOOD_LIFE = 0.15  # and the group's ownership after it is no worse than by this.
LINE_VISITS = 2  # A line is shown as far as it has had this many.


class FrameSearch:
    """A search with one side moving first, which can be run on a little at a time."""

    def __init__(
        self, engine: Engine, frame: Frame, first: Colour, refuted: Sequence[int], megabytes: float
    ) -> None:
        self._engine, self._frame, self._first = engine, frame, first
        board, position = frame.board, frame.position(first)
        self._defender, self._stones = board.colour_of(frame.group), board.moves(frame.group)
        avoid_until = avoid_nothing(position)
        for colour in Colour:
            for points, plies in ((frame.kept, MAX_PLIES), (frame.fight, LOCAL_PLIES)):
                moves = (*board.moves(points), position.pass_move)
                avoid(avoid_until, colour, moves, plies, allow=True)
        avoid(avoid_until, first, refuted, 1, allow=False)
        params = replace(engine.params, root_widening=WIDENING, advantage=0.0)
        megabytes = engine.megabytes_needed(position, MOST_VISITS, megabytes)
        self._search = engine.new_search(
            position, params, Limits(MOST_VISITS), megabytes, avoid_until
        )
        self.is_clear = self.is_spent = False

    def run(self, visits: int, seconds: float, is_interrupted: Callable[[], bool]) -> Reading:
        """Search on to so many visits in all, and say what has been found so far."""
        self._search.run(Limits(min(visits, MOST_VISITS), seconds, is_interrupted=is_interrupted))
        result = self._search.result(Detail(1, LONGEST_LINE, moves_ownership=True))
        best, sign, visits = result.moves[0], self._first.sign, result.root.visits
        ownerships = {move: sign * each.mean for move, each in result.moves_ownership.items()}
        life = self._life(ownerships[best.move])
        self.is_clear = visits >= CLEAR_VISITS and abs(life) > CLEAR_LIFE
        self.is_spent = visits >= MOST_VISITS
        wish, no_move = 1 if self._first is self._defender else -1, result.position.pass_move
        moves = tuple(
            info.move
            for info in result.moves
            if info.move != no_move and info.visits >= GOOD_SHARE * best.visits
            if wish * (life - self._life(ownerships[info.move])) < GOOD_LIFE
        )
        line = self._line(best)
        if (ko := self._deciding_ko(line)) is not None:
            return Reading(Status.KO, moves, line[: ko + 1])
        if life < -BENEFIT_OF_DOUBT:
            return Reading(Status.DEAD, moves, line)
        is_seki = self._is_seki(self._frame.position(self._first, line), ownerships[best.move])
        return Reading(Status.SEKI if is_seki else Status.ALIVE, moves, line)

    def _line(self, best: MoveInfo) -> Moves:
        """Follow a variation while it has been read, and stays in the fight."""
        length = max(1, sum(count >= LINE_VISITS for count in best.variation_visits))
        fight = self._frame.board.moves(self._frame.fight)
        return tuple(takewhile(lambda move: move in fight, best.variation[:length]))

    def _life(self, ownership: Ownership) -> float:
        """A group may give up stones to live, so only its safer half counts."""
        life = np.sort(self._defender.sign * ownership[list(self._stones)])
        return float(life[len(life) // 2 :].mean())

    def _deciding_ko(self, line: Moves) -> int | None:
        """Find the first ko capture of a line on which the group's life depends.

        The frame has no ko threats, so the network is shown the ko won by each side in turn.
        """
        for ply, move in enumerate(line):
            position = self._frame.position(self._first, line[:ply])
            if is_ko_capture(position, move):
                taker, stones = position.to_move, position.stones()
                position.play(move)
                retaken = position.copy()
                retaken.play(int((abs(stones) - abs(position.stones())).argmax()), lenient=True)
                position.to_move, retaken.to_move = taker, taker.opponent
                won, lost = (
                    self._life(blacks_ownership(self._engine, each)) for each in (position, retaken)
                )
                if won * lost < 0:
                    return ply
        return None

    def _is_seki(self, position: Position, ownership: Ownership) -> bool:
        """A seki takes two, so the group must touch enemy stones that are in seki as well."""
        dead = likely_dead(position, ownership)
        own, foes = (
            stones_in_seki(position, dead, c) for c in (self._defender, self._defender.opponent)
        )
        stones = list(self._stones)
        return bool(own[stones].mean() >= 0.5 and next_to(foes, position)[stones].any())
