"""Which boards self-play uses: small ones first, and then a mix that keeps them in practice."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from kosumi.training.recipes.schema import Recipe

Size = TypeVar("Size", int, NDArray[np.int64])


def game_cost(size: Size) -> Size:
    """A game's moves grow with the area, and so does the work for each."""
    return size**4


class BoardSizes:
    def __init__(self, recipe: Recipe) -> None:
        assert recipe.game and recipe.selfplay
        self._recipe, self._last_size = recipe, recipe.game.size
        self._smaller_games = recipe.selfplay.smaller_games
        first_sizes = recipe.selfplay.first_sizes if recipe.model.kind == "residual" else []
        self._games_due = {size: games for size, games in first_sizes if size < self._last_size}

    def leading(self, played: Mapping[int, int], progress: float) -> int:
        """The board that the run has reached. `played` counts its games on each."""
        if self._recipe.model.start_from:
            return self._last_size
        for size, games in sorted(self._games_due.items()):
            # By then each board has had time for about as many games as the last one will get.
            deadline = game_cost(size) / game_cost(self._last_size)
            is_late = self._recipe.schedule.hours and progress >= deadline
            if size >= max(played, default=0) and played.get(size, 0) < games and not is_late:
                return size
        return self._last_size

    def time_shares(self, leading: int) -> dict[int, float]:
        games = {size: self._smaller_games for size in self._games_due if size < leading}
        costs = {size: count * game_cost(size) for size, count in (games | {leading: 1}).items()}
        return {size: cost / sum(costs.values()) for size, cost in costs.items() if cost}
