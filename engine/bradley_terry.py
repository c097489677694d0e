"""One Elo scale for many players, fitted to their matches by the Bradley-Terry model."""

import itertools
import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from kosumi.engine.rating import Z_95, Tally

ELO_PER_LOGIT = 400 / math.log(10)
RIDGE = 1e-3  # It leaves a player who has no games with a rating that is finite, but very unsure.
NEWTON_STEPS, LONGEST_STEP = 100, 1.0

Player = TypeVar("Player", bound=Hashable)


class Rating(NamedTuple):
    elo: float
    margin: float  # half of the 95% interval

    @property
    def interval(self) -> tuple[float, float]:
        return self.elo - self.margin, self.elo + self.margin


class BradleyTerry(Generic[Player]):
    """As in BayesElo, each player shares an imagined draw among its opponents.

    That keeps the rating of one who has won or lost every game finite.
    """

    def __init__(
        self, players: Iterable[Player], matches: Sequence[tuple[Player, Player, Tally]]
    ) -> None:
        """A tally takes its first player's view. `players` need only name those with no match."""
        names = dict.fromkeys([*players, *(each for match in matches for each in match[:2])])
        self._index = index = {name: place for place, name in enumerate(names)}
        won = np.zeros((len(index), len(index)))
        for first, second, tally in matches:
            won[index[first], index[second]] += tally.wins + tally.draws / 2
            won[index[second], index[first]] += tally.losses + tally.draws / 2
        shares = (won + won.T) / np.maximum((won + won.T).sum(1), 1)
        won += (shares + shares.T) / 4
        self._games = games = won + won.T
        self._strength = strength = np.zeros(len(index))
        for _ in range(NEWTON_STEPS):
            self._chance = chance = 1 / (1 + np.exp(strength - strength[:, None]))
            information = games * chance * chance.T
            self._covariance = np.linalg.inv(np.diag(information.sum(1) + RIDGE) - information)
            step = self._covariance @ ((won - games * chance).sum(1) - RIDGE * strength)
            if (longest := np.abs(step).max()) < 1e-6:
                break
            strength += step * min(1, LONGEST_STEP / longest)

    def ratings(self, zero: Player) -> dict[Player, Rating]:
        """Rate everyone whom some chain of matches links to the player who is put at 0."""
        origin, covariance = self._index[zero], self._covariance
        is_linked = np.arange(len(self._index)) == origin
        for _ in self._index:
            is_linked |= self._games[is_linked].any(0)
        variance = covariance.diagonal() + covariance[origin, origin] - 2 * covariance[origin]
        elos = ELO_PER_LOGIT * (self._strength - self._strength[origin])
        margins = ELO_PER_LOGIT * Z_95 * np.sqrt(np.maximum(variance, 0))
        rated = zip(self._index, map(Rating, elos.tolist(), margins.tolist()), strict=True)
        return dict(itertools.compress(rated, is_linked))

    def most_informative(self, players: Sequence[Player], games: int) -> tuple[Player, Player]:
        """Return the two of these whose next games would take most off their ratings' variance."""
        places = [self._index[player] for player in players]
        among = np.ix_(places, places)
        covariance, chance = self._covariance[among], self._chance[among]
        centred = covariance - covariance.mean(0)  # Only differences of ratings mean anything.
        # Both of these become forms in the difference between the ratings of two players.
        variance, reach = (
            each.diagonal() + each.diagonal()[:, None] - 2 * each
            for each in (covariance, centred.T @ centred)
        )
        information = games * chance * chance.T
        gain = information * reach / (1 + information * variance)
        first, second = max(itertools.combinations(range(len(players)), 2), key=gain.__getitem__)
        return players[first], players[second]
