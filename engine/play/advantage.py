"""Playing on against a handicap, by telling the network that the opponent is the weaker.

KataGo's networks know games in which one side had more playouts. An advantage is the number of
doublings: its playoutDoublingAdvantage.
"""

from dataclasses import dataclass

from kosumi.engine.go.game import Game
from kosumi.native.board.position import Position
from kosumi.native.board.rules import Colour, Scoring

FAIR_KOMI = 7
STONE_VALUES = {Scoring.AREA: 15, Scoring.TERRITORY: 14}  # points
SMALLEST_SIDE = 8  # below it, fair komi varies too much to tell a handicap by
LARGEST, STEP = 2.75, 1 / 8
HOPELESS, HOPEFUL = -0.9, -0.5  # win values, between which the automatic advantage keeps the game


@dataclass(frozen=True)
class AdvantageSettings:
    fixed: float = 0  # for analysis too; other than 0, it takes the automatic one's place
    colour: Colour | None = None  # who has the fixed one; if None, the side to move
    per_point: float = 0.045  # of a handicap, in the most that the automatic one may be

    def blacks_fixed(self, position: Position) -> float:
        return self.fixed * (position.to_move if self.colour is None else self.colour).sign


class Advantage:
    """The automatic one starts at its most, and falls as the game comes within reach."""

    def __init__(self, settings: AdvantageSettings) -> None:
        self.settings = settings
        self._last: tuple[Game, Colour, float] | None = None  # and the mover's next advantage

    def blacks(self, game: Game, colour: Colour) -> float:
        """For a move by `colour`."""
        if self.settings.fixed:
            return self.settings.blacks_fixed(game.position_for(colour))
        return colour.sign * self._automatic(game, colour)

    def note(self, game: Game, colour: Colour, win: float) -> None:
        """What the search for that move found, from the mover's view."""
        if self._most(game, colour):
            change = STEP * ((win < HOPELESS) - (win > HOPEFUL))
            self._last = game.copy(), colour, max(0, self._automatic(game, colour) + change)

    def _automatic(self, game: Game, colour: Colour) -> float:
        most = self._most(game, colour)
        if self._last is None:
            return most
        earlier, mover, advantage = self._last
        goes_on = mover is colour and game.steps[: len(earlier.steps)] == earlier.steps
        return min(advantage, most) if goes_on and len(game.steps) > len(earlier.steps) else most

    def _most(self, game: Game, colour: Colour) -> float:
        position = game.position
        if min(position.width, position.height) < SMALLEST_SIDE:
            return 0
        stones = STONE_VALUES[game.rules.scoring] * max(0, game.handicap - 1)
        given = -colour.sign * (stones + FAIR_KOMI - position.komi)
        scale = (19 * 19 / position.pass_move) ** 0.75  # a point counts for more on a small board
        most = self.settings.per_point * scale * (given - max(2, 4 / scale))
        return STEP * round(min(max(most, 0), LARGEST) / STEP)
