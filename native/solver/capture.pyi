class CaptureReader:
    """A reader of captures. A set of points is an integer with bit `row * (width + 1) + column`."""

    def __init__(self, width: int, height: int) -> None: ...
    @property
    def moves_tried(self) -> int:
        """Count the moves that all its readings have tried."""
    def threats(
        self, attackers: int, defenders: int, dead: int, dame: int, near: int
    ) -> dict[int, int]:
        """Map each chain on or next to `near` that can be attacked to the moves that may defend it.

        The attacker moves first, and wins by capturing any living chain that touches its own living
        stones or the dame. A chain that still has a dame as a liberty is tried only with ataris.
        """
