"""Game clocks, and how much of one to spend on a move."""

import math
from dataclasses import dataclass

LAG_SECONDS = 0.1  # lost on every move, between the engine and whoever keeps the real clock
SAFE_SHARE = 0.9  # of an overtime period
FEWEST_MOVES_AHEAD = 0.12  # of the board's points: opponents may play on for a long time
MOVES_PER_EMPTY_POINT = 0.4


@dataclass(frozen=True)
class TimeControl:
    """Main time, then periods in each of which some stones must be played."""

    main_seconds: float
    period_seconds: float = 0
    period_stones: int = 0

    @property
    def is_unlimited(self) -> bool:
        no_time_given = not self.main_seconds and not self.period_seconds
        return no_time_given or (self.period_seconds > 0 and self.period_stones == 0)


class Clock:
    """One player's. It keeps its own account, for clients that never report the time left."""

    def __init__(self, control: TimeControl) -> None:
        self.control = control
        self.seconds = math.inf if control.is_unlimited else control.main_seconds
        self.stones = 0  # still to play in this period; 0 in main time
        self._enter_overtime_if_due()

    def set_remaining(self, seconds: float, stones: int) -> None:
        if self.control.period_seconds and self.control.is_unlimited:
            return  # said outright to have no limit, whatever a client's display reads
        self.seconds, self.stones = seconds, stones
        self._enter_overtime_if_due()

    def charge(self, seconds: float) -> None:
        """Account for one move."""
        self.seconds -= seconds + LAG_SECONDS
        self._enter_overtime_if_due()
        if self.stones:
            self.stones -= 1
            if not self.stones:
                self.seconds, self.stones = self.control.period_seconds, self.control.period_stones

    def budget(self, points: int, empty_points: int) -> float:
        """Seconds to think about the next move."""
        if self.stones:
            seconds = SAFE_SHARE * self.seconds / self.stones
        else:
            moves_ahead = MOVES_PER_EMPTY_POINT * empty_points + FEWEST_MOVES_AHEAD * points + 5
            seconds = self.seconds / moves_ahead
            if self.control.period_stones:
                pace = SAFE_SHARE * self.control.period_seconds / self.control.period_stones
                seconds = max(seconds, pace)
        return max(0, seconds - LAG_SECONDS)

    def _enter_overtime_if_due(self) -> None:
        if not self.stones and self.seconds <= 0 and self.control.period_stones:
            self.seconds += self.control.period_seconds
            self.stones = self.control.period_stones
