"""Playing on against a handicap, by telling the network that the opponent is the weaker.

KataGo's networks know games in which one side had more playouts. An advantage is the number of
doublings: its playoutDoublingAdvantage.
"""

from kosumi.engine.go.game import Game
from kosumi.engine.params import Params
from kosumi.native.board.rules import Colour, Scoring

FAIR_KOMI = 7
STONE_VALUES = {Scoring.AREA: 15, Scoring.TERRITORY: 14}  # points
SMALLEST_SIDE = 8  # below it, fair komi varies too much to tell a handicap by
LARGEST, STEP = 2.75, 1 / 8
HOPELESS, HOPEFUL = -0.9, -0.5  # win values, between which the automatic advantage keeps the game


def fixed_advantage(params: Params, mover: Colour) -> float:
    """Give Black's advantage as the settings fix it."""
    colour = mover if params.advantage_colour is None else params.advantage_colour
    return params.advantage * colour.sign


class AutomaticAdvantage:
    """The advantage starts at its most, and falls as the game comes within reach."""

    def __init__(self) -> None:
        self._last: tuple[Game, Colour, float] | None = None  # with the mover's next advantage

    def blacks(self, game: Game, colour: Colour, params: Params) -> float:
        """Give Black's advantage for a move by `colour`. A fixed advantage takes precedence."""
        if params.advantage:
            return fixed_advantage(params, colour)
        return colour.sign * self._automatic(game, colour, params)

    def note(self, game: Game, colour: Colour, win: float, params: Params) -> None:
        """Note what the search for that move found, from the mover's view."""
        if self._most(game, colour, params):
            change = STEP * ((win < HOPELESS) - (win > HOPEFUL))
            self._last = game.copy(), colour, max(0, self._automatic(game, colour, params) + change)

    def _automatic(self, game: Game, colour: Colour, params: Params) -> float:
        most = self._most(game, colour, params)
        if self._last is None:
            return most
        earlier, mover, advantage = self._last
        goes_on = mover is colour and game.steps[: len(earlier.steps)] == earlier.steps
        return min(advantage, most) if goes_on and len(game.steps) > len(earlier.steps) else most

    def _most(self, game: Game, colour: Colour, params: Params) -> float:
        position = game.position
        if min(position.width, position.height) < SMALLEST_SIDE:
            return 0
        stones = STONE_VALUES[game.rules.scoring] * max(0, game.handicap - 1)
        given = -colour.sign * (stones + FAIR_KOMI - position.komi)
        scale = (19 * 19 / position.pass_move) ** 0.75  # a point counts for more on a small board
        most = params.advantage_per_point * scale * (given - max(2, 4 / scale))
        return STEP * round(min(max(most, 0), LARGEST) / STEP)
