"""Game clocks, and how much of one to spend on a move."""

import math
from dataclasses import dataclass
from typing import NamedTuple

DEFAULT_LAG = 0.1  # seconds lost on every move, between the engine and the real clock
SAFE_SHARE = 0.9  # the share of an overtime period or an increment that may be spent
FEWEST_MOVES_AHEAD = 0.12  # for each point of the board
MOVES_PER_EMPTY_POINT = 0.4
HARD_MOVE_FACTOR = 2.0
# Some opponents play on to the last point, and even an instant answer costs the lag.
RESERVE_MOVES = 0.6  # for each point of the board
LARGEST_RESERVE = 0.05  # as a share of the main time


@dataclass(frozen=True)
class TimeControl:
    """Main time, with or without overtime or an increment. Absolute time is main time alone."""

    main_seconds: float
    period_seconds: float = 0
    period_stones: int = 0  # stones to play in each period
    periods: int = 0  # periods of Japanese byo-yomi; 0 for Canadian overtime
    increment: float = 0  # Fischer seconds added after each move
    main_cap: float = math.inf  # Increments never raise the main time above this cap.
    move_cap: float = math.inf

    @property
    def is_unlimited(self) -> bool:
        no_time_given = not (self.main_seconds or self.period_seconds or self.increment)
        return no_time_given or (self.period_seconds > 0 and self.period_stones == 0)


class Budget(NamedTuple):
    usual: float  # seconds
    longest: float  # seconds for a hard move
    can_save: bool = True  # Unused time carries over to later moves.


class Clock:
    """One player's clock. It keeps its own account, for clients that never report the time left."""

    def __init__(self, control: TimeControl, lag: float = DEFAULT_LAG) -> None:
        self.control, self.lag = control, lag
        self.seconds = math.inf if control.is_unlimited else control.main_seconds
        self.stones = 0  # stones still to play in this period; 0 in main time
        self.periods = control.periods  # periods left, including the current period
        self._enter_overtime_if_due()

    def set_remaining(self, seconds: float, count: int) -> None:
        """Set the time left. `count` is 0 in main time, then periods in byo-yomi or else stones."""
        if self.control.period_seconds and self.control.is_unlimited:
            return  # The time settings gave no limit, whatever the client's clock reads.
        self.seconds, self.stones = seconds, count
        if self.control.periods and count:
            self.stones, self.periods = 1, count
        self._enter_overtime_if_due()

    def charge(self, seconds: float) -> None:
        """Account for one move."""
        control = self.control
        self.seconds -= seconds + self.lag
        self._enter_overtime_if_due()
        if not self.stones:
            self.seconds = min(self.seconds + control.increment, control.main_cap)
            return
        if self.seconds < 0 and control.periods:
            self.periods = max(1, self.periods - math.ceil(-self.seconds / control.period_seconds))
        self.stones -= 1
        if not self.stones and control.period_stones:
            self.seconds, self.stones = control.period_seconds, control.period_stones

    def budget(self, points: int, empty_points: int) -> Budget:
        """Give the seconds to think about the next move."""
        if self.stones:
            usual = SAFE_SHARE * self.seconds / self.stones
            longest = usual * min(HARD_MOVE_FACTOR, (1 + self.stones) / 2)
        else:
            usual, longest = self._main_time_budget(points, empty_points)
        cap = SAFE_SHARE * self.control.move_cap
        usual, longest = (max(0, min(seconds, cap) - self.lag) for seconds in (usual, longest))
        return Budget(usual, longest, can_save=self.stones != 1)

    def _main_time_budget(self, points: int, empty_points: int) -> tuple[float, float]:
        control = self.control
        moves_ahead = MOVES_PER_EMPTY_POINT * empty_points + FEWEST_MOVES_AHEAD * points + 5
        if control.period_stones and control.period_seconds:
            pace = SAFE_SHARE * control.period_seconds / control.period_stones
            usual = max(self.seconds / moves_ahead, pace)
            return usual, min(HARD_MOVE_FACTOR * usual, max(usual, self.seconds / 2))
        unpaid_lag = max(0, self.lag - control.increment)  # The increment pays for the rest.
        reserve = min(RESERVE_MOVES * points * unpaid_lag, LARGEST_RESERVE * control.main_seconds)
        spare = max(0, self.seconds - reserve)
        # An increment comes only after the move, so it cannot pay for this move.
        usual = min(spare / moves_ahead + SAFE_SHARE * control.increment, spare / 2)
        return usual, min(HARD_MOVE_FACTOR * usual, max(usual, spare / 4))

    def _enter_overtime_if_due(self) -> None:
        if not self.stones and self.seconds <= 0 and self.control.period_stones:
            self.seconds += self.control.period_seconds
            self.stones = self.control.period_stones
